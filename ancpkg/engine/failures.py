"""What a job's log tells, and why a job failed, in a sentence."""

import re
import shutil
import signal
from pathlib import Path

from ancpkg.errors import InputError
from ancpkg.files.storage import is_disk_full

LOG_FORMAT = "%(levelname)s: %(message)s"

FULL_DISK = "the disk is full; free some space and run again"
NO_CAUSE = (
    "its log gives no cause; see further up. On a cluster, it was most likely cancelled, or ran "
    "over its memory or time"
)

_MIN_FREE_BYTES = 1 << 20


def explain(error: Exception, log: Path) -> str:
    """What the user should know of an error inside a job."""
    if isinstance(error, MemoryError):
        return "it ran out of memory; run fewer jobs at once with --cores, or give it more"
    if is_disk_full(error):
        return FULL_DISK
    if isinstance(error, InputError | OSError):
        return str(error)
    return f"{error!r}; this is a bug, see {log}"


def messages_in(log: Path) -> list[tuple[str, str]]:
    """The level and the text of each entry in a job's log, if there is one."""
    try:
        text = log.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return []
    parts = re.split(r"^(DEBUG|INFO|WARNING|ERROR): ", text, flags=re.MULTILINE)
    return list(zip(parts[1::2], map(str.strip, parts[2::2]), strict=True))


def cause_of_failure(log: Path, status: int | None) -> str | None:
    """The cause that a job left in its log, or else what its exit status, if known, tells."""
    if status == -signal.SIGINT:
        return "it was interrupted"
    if status is not None and status < 0:
        hint = "; the system does that when memory runs out" if status == -9 else ""
        return f"it was ended by signal {-status} ({signal.strsignal(-status)}){hint}"
    if errors := [text for level, text in messages_in(log) if level == "ERROR"]:
        return errors[-1]
    if shutil.disk_usage(".").free < _MIN_FREE_BYTES:
        return FULL_DISK
    return None
