"""Tells by their content whether code and input files have changed. Their dates may lie."""

import hashlib
import json
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from ancpkg.files.storage import FORMAT_VERSION, write_text

# A file could change again within the tick of the clock that stamped it, which is 2 s on FAT.
_SETTLED_NS = 2 * 10**9


@cache
def package_digest() -> str:
    """A digest of this package's files, as they were when it was first asked for."""
    return folder_digest(Path(__file__).parents[1])


def folder_digest(folder: Path) -> str:
    """A digest of the names and contents of the files below a folder, without caches or backups."""
    digest = hashlib.sha256()
    for file in _files_below(folder):
        digest.update(f"{file.relative_to(folder).as_posix()} {_file_digest(file)}\n".encode())
    return digest.hexdigest()[:16]


def content_digests(paths: Iterable[str], memory: Path) -> dict[str, str]:
    """A digest of each file or folder that exists.

    The file `memory` spares reading a file again while its size, inode and times are the same.
    Among those is the time of its last change of status, which no copy can carry over.
    """
    try:
        known = json.loads(memory.read_bytes())["files"]
    except (OSError, ValueError, KeyError):
        known = {}
    digests, learnt = {}, {}
    for name in paths:
        path = Path(name)
        if path.is_dir():
            digests[name] = folder_digest(path)
        elif path.is_file():
            status = path.stat()
            stamp = [status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns]
            if known.get(name, [])[:-1] == stamp:
                digests[name] = known[name][-1]
                continue
            settled = time.time_ns() - status.st_ctime_ns > _SETTLED_NS
            digests[name] = _file_digest(path)
            if settled:
                learnt[name] = [*stamp, digests[name]]
    if learnt:
        with suppress(OSError):  # Only time is lost without it.
            files = known | learnt
            write_text(memory, json.dumps({"format_version": FORMAT_VERSION, "files": files}))
    return digests


def _file_digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()[:16]


def _files_below(folder: Path) -> list[Path]:
    files = []
    for path in sorted(folder.iterdir()):
        if not path.name.startswith((".", "__pycache__", "_bundled")) and path.name[-1] not in "~#":
            files += _files_below(path) if path.is_dir() else [path]
    return files
