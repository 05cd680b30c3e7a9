"""Why a job failed, in a sentence."""

import shutil
import signal
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ancpkg.errors import InputError
from ancpkg.files.storage import is_disk_full

MARK = "Error: "
"""Starts the last entry in the log of a job that failed."""

FULL_DISK = "the disk is full; free some space and run again"

_LEAST_ROOM = 1 << 20


def explain(error: Exception, log: Path) -> str:
    """What the user should know of an error inside a job."""
    if isinstance(error, MemoryError):
        return "it ran out of memory; run fewer jobs at once with --cores, or give it more"
    if is_disk_full(error):
        return FULL_DISK
    if isinstance(error, InputError | OSError):
        return str(error)
    return f"{error!r}; this is a bug, see {log}"


def cause_of_failure(logs: Iterable[str], status: int | None) -> str:
    """The cause that a job left in its log, or else what its exit status, if known, tells."""
    if status == -signal.SIGINT:
        return "it was interrupted"
    if status is not None and status < 0:
        hint = "; the system does that when memory runs out" if status == -9 else ""
        return f"it was ended by signal {-status} ({signal.strsignal(-status)}){hint}"
    for log in logs:
        with suppress(OSError):
            text = "\n" + Path(log).read_text(encoding="utf-8", errors="replace")
            _, found, cause = text.rpartition("\n" + MARK)
            if found:
                return cause.strip()
    if shutil.disk_usage(".").free < _LEAST_ROOM:
        return FULL_DISK
    if status is not None:
        return f"it ended with status {status} and wrote no cause to its log; see further up"
    return (
        "it stopped without a word; on a cluster, that usually means it was cancelled or ran over "
        "its memory or time"
    )
