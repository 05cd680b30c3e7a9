"""Text files and file names as people save and type them."""

import codecs
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from ancpkg.errors import InputError

SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|[A-Z/0]+[!?])")
"""A spreadsheet's error value, such as #DIV/0!. It starts like a comment, but is none."""

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_MARKS = {
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
    "utf-8": codecs.BOM_UTF8,
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CODE_PAGE = "cp1252"


@dataclass(frozen=True)
class Text:
    """A text file's content, its encoding, and its byte-order mark if it has one."""

    content: str
    encoding: str = "utf-8"
    mark: bytes = b""

    @property
    def guessed(self) -> bool:
        """Whether letters outside ASCII may be wrong: no file says which code page it has."""
        return self.encoding == _CODE_PAGE


def check_size(path: Path, limit_mb: int) -> None:
    """Refuse a file that is too large, before it is read."""
    try:
        size_mb = path.stat().st_size / 1e6
    except OSError as error:
        raise _unreadable(path, error) from error
    if size_mb > limit_mb:
        raise InputError(
            f"{path} has {size_mb:.1f} MB, and the limit for such a file is {limit_mb} MB; "
            "check that it is the right file, or split it"
        )


def stamp(path: Path) -> tuple[int, ...]:
    """A file's inode, size and times, which even a restored copy changes; () if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def read_text(path: Path, limit_mb: int) -> Text:
    """Decode UTF-8, UTF-16 or UTF-32, and anything else as Western European Windows text."""
    check_size(path, limit_mb)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise _unreadable(path, error) from error
    if raw.startswith(_WORKBOOKS):
        raise InputError(
            f"{path} is a workbook or an archive; save it as text, and a sheet as .csv or .xlsx"
        )
    marked = next((name for name, mark in _MARKS.items() if raw.startswith(mark)), None)
    mark = _MARKS[marked] if marked else b""
    encoding = marked or _unmarked_encoding(path, raw)
    try:
        content = raw[len(mark) :].decode(encoding)
    except UnicodeDecodeError:
        content = None
    if content is None or "\0" in content:
        raise InputError(
            f"{path} holds bytes that are not text, such as zeros; save it as plain text in UTF-8"
        )
    return Text(content.lstrip("\ufeff").rstrip("\x1a"), encoding, mark)


def locate(folder: Path, name: str) -> Path:
    """The file that a typed name means, from a folder.

    A name that exists is taken as it is. Otherwise it is read as Windows and macOS would: with
    backslashes between folders, in any letter case, and with accents composed or not.
    """
    try:
        os.fsencode(name)
    except UnicodeEncodeError as error:
        raise InputError(
            f"this system's locale cannot spell the file name {name!a}; set PYTHONUTF8=1"
        ) from error
    exact = Path(os.path.normpath(folder / name))
    if os.path.exists(exact):  # noqa: PTH110, since Path.exists raises on a name that is too long
        return exact
    typed = Path(os.path.normpath(folder / name.strip('"').replace("\\", "/")))
    found = Path(typed.anchor)
    for part in typed.parts[bool(typed.anchor) :]:
        matches = [found / part] if os.path.exists(found / part) else _alike(found, part)  # noqa: PTH110
        if len(matches) > 1:
            raise InputError(
                f'"{name}" could be {matches[0]} or {matches[1]}; spell it exactly like one of them'
            )
        if not matches:
            return typed
        found = matches[0]
    return found


def folded(text: str) -> str:
    """Text for comparison, with its case, spacing and Unicode form normalised."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path} cannot be read ({error.strerror}); check its name and its permissions"
    )


def _alike(folder: Path, name: str) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if folded(file.name) == folded(name))
    except OSError:
        return []


def _unmarked_encoding(path: Path, raw: bytes) -> str:
    # In UTF-16, every other byte of Latin text is 0.
    for first, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if raw[first:512:2].count(0) > len(raw[:512]) // 4:
            return encoding
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        if raw.decode("utf-8", "ignore").isascii():
            return _CODE_PAGE
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the byte 0x{raw[error.start]:02X} is from an unknown encoding; "
            "correct it, or save the file as UTF-8"
        ) from error
    return "utf-8"
