"""A cache of files' headers, since every start of the workflow lists all files."""

import contextlib
import json
from dataclasses import astuple
from pathlib import Path
from typing import Any

from ancpkg.errors import InputError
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
        self._stored: dict[str, Header | None] = {}
        self._used: dict[str, Header | None] = {}
        if store:
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
                rows = json.loads(store.read_bytes())[self._code]
                self._stored = {key: row and Header(*_tuples(row)) for key, row in rows.items()}

    def read(self, path: Path, hints: Hints = NO_HINTS) -> Header:
        """As `formats.read_header`."""
        key = _key(path, hints)
        header = self._used.get(key) or self._stored.get(key) or formats.read_header(path, hints)
        self._used[key] = header
        return header

    def is_measurement(self, path: Path) -> bool:
        """Whether the file has a header. A "no" is kept too, or a licence would load the reader."""
        key = _key(path, NO_HINTS)
        self._used.setdefault(key, self._stored.get(key))
        if key not in self._stored:
            with contextlib.suppress(InputError):
                self.read(path)
        return self._used[key] is not None

    def save(self) -> None:
        """Store the headers that were asked for, and no others."""
        if self._store and self._used.keys() != self._stored.keys():
            rows = {key: header and astuple(header) for key, header in self._used.items()}
            content = {"format_version": FORMAT_VERSION, self._code: rows}
            with contextlib.suppress(OSError):
                write_text(self._store, json.dumps(content))


def _key(path: Path, hints: Hints) -> str:
    return str((str(path), stamp(path), hints))


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
