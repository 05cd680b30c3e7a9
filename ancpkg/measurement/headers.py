"""A cache of files' headers, since every start of the workflow lists all files."""

import contextlib
import json
from dataclasses import astuple
from pathlib import Path
from typing import Any

from ancpkg.files.storage import FORMAT_VERSION, write_text
from ancpkg.files.user_files import stamp
from ancpkg.measurement import formats
from ancpkg.measurement.formats.header import NO_HINTS, Header, Hints


class HeaderCache:
    """Reads each header once, for as long as its file and the readers' code stay the same.

    With a `store`, a JSON file, headers are kept between runs. A store that is missing, damaged
    or read-only costs time, and changes no result.
    """

    def __init__(self, store: Path | None = None) -> None:
        self._store = store
        self._code = str([stamp(file) for file in sorted(Path(__file__).parent.rglob("*.py"))])
        self._stored: dict[str, Header] = {}
        self._used: dict[str, Header] = {}
        if store:
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
                rows = json.loads(store.read_bytes())[self._code]
                self._stored = {key: Header(*_tuples(row)) for key, row in rows.items()}

    def read(self, path: Path, hints: Hints = NO_HINTS) -> Header:
        """As `formats.read_header`."""
        key = str((str(path), stamp(path), hints))
        if key not in self._used:
            self._used[key] = self._stored.get(key) or formats.read_header(path, hints)
        return self._used[key]

    def save(self) -> None:
        """Store the headers that were asked for, and no others."""
        if self._store and self._used.keys() != self._stored.keys():
            rows = {key: astuple(header) for key, header in self._used.items()}
            content = {"format_version": FORMAT_VERSION, self._code: rows}
            with contextlib.suppress(OSError):
                write_text(self._store, json.dumps(content))


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
