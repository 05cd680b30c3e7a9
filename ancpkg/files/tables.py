"""Tables as spreadsheets save them and people type them: CSV files and Excel workbooks."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from ancpkg.errors import InputError
from ancpkg.files.storage import atomic
from ancpkg.files.user_files import SPREADSHEET_ERROR, Text, check_size, folded, read_text

SHEET_MB = 10
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


@dataclass(frozen=True)
class Table:
    """A table's cells, as trimmed text.

    Attributes
    ----------
    rows
        By their number in a spreadsheet. Each has every required and optional column; a missing
        cell is empty. Empty rows and comments are left out.
    notes
        What was ignored or assumed.
    """

    path: Path
    rows: dict[int, dict[str, str]]
    notes: tuple[str, ...]

    @contextmanager
    def blame(self, number: int) -> Iterator[None]:
        """Put the table's name and a row's number before any `InputError` of the block."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}, row {number}: {error}") from error


@dataclass(frozen=True)
class _Layout:
    """A table as it is stored: all records, and which of them names the columns."""

    text: Text
    delimiter: str
    records: list[list[str]]
    header: int

    @property
    def columns(self) -> list[str]:
        return [_column_name(cell) for cell in self.records[self.header]]


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read a table in any common encoding and delimiter, below any title.

    The header is the first row that names all `required` columns, in any case, and with spaces or
    hyphens for underscores.
    """
    layout = _read_layout(path, required)
    columns, known = layout.columns, [*required, *optional]
    notes = []
    if layout.text.guessed:
        notes.append(
            f"{path} is not UTF-8, and is read as Western European Windows text; "
            "save it as CSV UTF-8 if a name looks wrong"
        )
    for name in filter(None, dict.fromkeys(columns)):
        if name in known and columns.count(name) > 1:
            raise InputError(f'{path} has the column "{name}" twice; remove one')
        if name not in known:
            close = get_close_matches(name, [n for n in known if n not in columns], 1, 0.85)
            if close:
                raise InputError(
                    f'{path}: the column "{name}" is unknown; rename it to "{close[0]}", '
                    "or to something unlike that if it is your own"
                )
            notes.append(f'{path}: the column "{name}" is unknown, and ignored')
    table = Table(path, {}, tuple(notes))
    for number, record in enumerate(layout.records[layout.header + 1 :], layout.header + 2):
        cells = [_trimmed(cell) for cell in record]
        marked = bool(cells) and cells[0].startswith("#") and columns[0] in ("", "file")
        comment = marked and not SPREADSHEET_ERROR.fullmatch(cells[0])
        if not any(cells) or comment or list(map(_column_name, cells)) == columns:
            continue
        if any(cells[len(columns) :]):
            raise InputError(
                f"{path}, row {number}: there are {len(cells)} cells for {len(columns)} columns; "
                f"put quotes round text that holds {layout.delimiter!r}"
            )
        row = dict(zip(columns, cells, strict=False))
        table.rows[number] = {name: row.get(name, "") for name in known}
    return table


def append_row(path: Path, row: Mapping[str, str], required: Sequence[str]) -> None:
    """Add a row atomically, in the table's own delimiter, line ending and encoding.

    A missing table is created, and a missing column is added. Text that the table's code page
    cannot hold turns it into UTF-8.
    """
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        raise InputError(f"{path} is a workbook, which is only read; save it as CSV to add rows")
    layout = _Layout(Text(""), ",", [list(row)], 0)
    if path.exists() and path.stat().st_size:
        layout = _read_layout(path, required)
    records = list(layout.records)
    while not any(map(_trimmed, records[-1])):
        records.pop()
    added = [name for name, cell in row.items() if cell and name not in layout.columns]
    records[layout.header] = records[layout.header] + added
    records.append([row.get(name, "") for name in layout.columns + added])
    ending = re.search(r"\r\n|\n|\r", layout.text.content)
    stream = io.StringIO()
    writer = csv.writer(
        stream, delimiter=layout.delimiter, lineterminator=ending[0] if ending else "\n"
    )
    writer.writerows(records)
    try:
        raw = layout.text.mark + stream.getvalue().encode(layout.text.encoding)
    except UnicodeEncodeError:
        raw = stream.getvalue().encode("utf-8-sig")
    with atomic(path) as partial:
        partial.write_bytes(raw)


def number_in(row: Mapping[str, str], column: str) -> float | None:
    """A cell's number, with a decimal point or comma; None if the cell is empty."""
    cell = row[column]
    if not cell:
        return None
    text = re.sub(r"[\s']", "", cell).replace("\u2212", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f'{column} "{cell}" has a comma that may mark decimals or thousands; '
            "write it with a decimal point, or with neither"
        )
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f'{column} "{cell}" is not a number; write digits alone, without a unit')
    return number


def _read_layout(path: Path, required: Sequence[str]) -> _Layout:
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _workbook_layout(path, required)
    text = read_text(path, SHEET_MB)
    try:
        readings = {mark: _records(text, mark) for mark in _DELIMITERS}
        delimiter, header = _find_headers(path, readings, required)[0]
        return _Layout(text, delimiter, _all_records(path, text, delimiter), header)
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as a table ({error}); save it as CSV") from error


def _workbook_layout(path: Path, required: Sequence[str]) -> _Layout:
    # Importing openpyxl takes 0.13 s, which every start with a CSV sheet would pay.
    from ancpkg.files.workbooks import read_worksheets

    check_size(path, SHEET_MB)
    worksheets = read_worksheets(path)
    (name, header), *others = _find_headers(path, worksheets, required)
    if others:
        raise InputError(
            f'{path} has a table in both "{name}" and "{others[0][0]}"; '
            "put all rows in one worksheet, or hide the other"
        )
    return _Layout(Text(""), ",", worksheets[name], header)


def _find_headers(
    path: Path, candidates: Mapping[str, Iterable[list[str]]], required: Sequence[str]
) -> list[tuple[str, int]]:
    """The candidates that have a row with all required columns, each with its first such row."""
    found = []
    best: set[str] = set()
    for key, records in candidates.items():
        for header, record in enumerate(islice(records, _TITLE_ROWS)):
            names = set(map(_column_name, record))
            if names >= set(required):
                found.append((key, header))
                break
            best = max(best, names & set(required), key=len)
    if not found:
        missing = next(name for name in required if name not in best)
        raise InputError(
            f'{path} has no column "{missing}"; start it with the row {",".join(required)}'
        )
    return found


def _records(text: Text, delimiter: str) -> Iterator[list[str]]:
    lines = io.StringIO(text.content, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _all_records(path: Path, text: Text, delimiter: str) -> list[list[str]]:
    """Parse the table. An unclosed quote is refused, since its cell would hold the rows below."""
    records = list(_records(text, delimiter))
    for number, record in enumerate(records, start=1):
        later_lines = (line for cell in record for line in cell.splitlines()[1:])
        if any(line.count(delimiter) >= max(2, len(record) - 1) for line in later_lines):
            raise InputError(f"{path}, row {number}: a quote is not closed in its row; remove it")
    return records


def _trimmed(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def _column_name(cell: str) -> str:
    return re.sub(r"[ -]", "_", folded(_trimmed(cell)).lstrip("# "))
