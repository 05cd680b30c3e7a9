"""Split a text file into one table of numbers, its columns' titles, and all other remarks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ancpkg.errors import InputError
from ancpkg.files.user_files import SPREADSHEET_ERROR, read_text
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.cells import NUMBER, numbers_of, split_cells
from ancpkg.measurement.formats.columns import AXES, Column, Quantity, describe
from ancpkg.measurement.formats.titles import find_titles, has_scaled_unit, names_an_axis
from ancpkg.numerics.arrays import RealArray

# Fewer rows above the titles belong to the preamble.
MIN_ROWS = 8
_MAX_COLUMNS = 1000

_COMMENT_MARKS = ("*", "#", "%", "//")
_ERROR_CELL = re.compile(rf"{SPREADSHEET_ERROR.pattern}(?!\w)")
_ONE_DECIMAL_COMMA = re.compile(r'"?([-+]?\d+(,\d+)?(e[-+]?\d+)?)"?', re.I)
_DECIMALS = re.compile(r"[-+]?\d*[.,]\d")
# The bars of |H| are no delimiters.
_MODULUS = re.compile(r"(?<![\w)\]])\|([A-Za-z]\w{0,2}(\(\w+\))?)\|(?!\w)")


class _Row(NamedTuple):
    number: int
    text: str
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Listing:
    """The content of a text file.

    Attributes
    ----------
    values
        Shape (row, column); complex if any cell is. A cell that holds text is NaN.
    remarks
        All lines outside the table, in lower case.
    lines
        The number and the text of each row's line; empty for a table on its side.
    """

    path: Path
    values: np.ndarray
    columns: tuple[Column, ...]
    remarks: str
    lines: Sequence[tuple[int, str]]

    @property
    def titles(self) -> str:
        """The columns' titles, for a message."""
        return ", ".join(f'"{column.title[:40]}"' for column in self.columns[:8])

    def real(self, column: int) -> RealArray:
        """A column's values, with NaN for a complex one."""
        values = self.values[:, column]
        return np.where(values.imag == 0, values.real, np.nan)

    def refuse_rows(self, wrong: ArrayLike, problem: str) -> None:
        """Raise an `InputError` that quotes the first of the rows that are `wrong`, if any is."""
        if np.any(wrong):
            row = int(np.argmax(wrong))
            if self.lines:
                raise _line_error(self.path, *self.lines[row], problem)
            raise InputError(f"{self.path}: point {row + 1} {problem}")


def read_listing(path: Path) -> Listing:
    """Read a file with one table, whose columns may also lie in rows."""
    above, rows, others = _sort_lines(path)
    if not rows:
        raise InputError(
            f"{path} holds no lines of frequency, magnitude and phase, and no samples; "
            "export a frequency response or an impulse response as a table of numbers"
        )
    if all(_ONE_DECIMAL_COMMA.fullmatch(row.text.strip()) for row in rows):
        rows = [row._replace(cells=[row.text.strip().strip('"')]) for row in rows]
    if _is_numbering(path, rows):
        del rows[0]
    table = [[cell for cell in row.cells if cell] for row in rows]
    width = len(table[0])
    for row, cells in zip(rows, table, strict=True):
        if len(cells) != width:
            raise InputError(
                f"{path}, line {row.number} has {len(cells)} numbers, and line {rows[0].number} "
                f"has {width}; fill every cell, start remarks with #, and do not use commas both "
                "between numbers and within them"
            )
    if above and _is_damaged_row(above[-1], width):
        raise _line_error(path, *above[-1][:2], "is not a row of numbers; correct it")
    values, lines = numbers_of(table), [row[:2] for row in rows]
    positions = [position for position, cell in enumerate(rows[0].cells) if cell]
    titles = find_titles([row.text for row in above], positions[:_MAX_COLUMNS])
    # A heading with a few commas gives titles too, but not for most columns.
    titled = 2 * sum(map(bool, titles)) >= len(titles)
    if not titled and width >= 2 * len(rows):
        labels = min(next(i for i, c in enumerate(cells) if NUMBER.fullmatch(c)) for cells in table)
        values, lines = values[:, labels:].T, []
        titles = [" ".join(cells[:labels]) for cells in table]
    elif not titled and 2 * width > len(rows) >= MIN_ROWS:
        raise InputError(
            f"{path} has {len(rows)} rows of {width} numbers, in which time cannot be told from "
            "channels; put each response in a column with a title"
        )
    if above and not any(titles) and has_scaled_unit(above[-1].text):
        problem = f"does not fit the {len(titles)} columns; put commas or tabs between the titles"
        raise _line_error(path, *above[-1][:2], problem)
    if values.shape[1] > _MAX_COLUMNS or len(values) < MIN_ROWS:
        raise InputError(
            f"{path} has {len(values)} rows of {values.shape[1]} numbers; a response needs "
            f"{MIN_ROWS} rows or more, and a file may have {_MAX_COLUMNS} columns"
        )
    remarks = "\n".join(" ".join(row.text.lower().split())[:500] for row in above + others)
    columns = tuple(map(describe, titles))
    _refuse_unit_in_remarks(path, remarks, columns)
    return Listing(path, values, columns, remarks, lines)


def _refuse_unit_in_remarks(path: Path, remarks: str, columns: Sequence[Column]) -> None:
    """A line such as "Unit: mV" does not say which columns it means, and must not be overlooked."""
    levels = [column for column in columns if column.quantity not in (*AXES, Quantity.PHASE)]
    if any(column.scale or column.in_db for column in levels):
        return
    for line in re.finditer(r"^.*\bunits?\b[ \"]*[:=,;](.*)", remarks, re.MULTILINE):
        for unit in map(describe, re.split("[,;]", line[1])):
            if unit.quantity is Quantity.MAGNITUDE and unit.scale not in (None, 1):
                raise InputError(
                    f'{path} says "{line[0][:60]}", and no column\'s title has that unit; '
                    'put it there, as in "Amplitude (mV)"'
                )


def _sort_lines(path: Path) -> tuple[list[_Row], list[_Row], list[_Row]]:
    """The lines above the table, its rows, and the comments within it and the lines below it."""
    lines = read_text(path, size_limits.TEXT_RESPONSE_MB).content.splitlines()
    if len(lines) > size_limits.TEXT_LINES:
        raise InputError(
            f"{path} has {len(lines):,} lines, and the limit is {size_limits.TEXT_LINES:,}; "
            "export a shorter response, or a WAV file"
        )
    above: list[_Row] = []
    rows: list[_Row] = []
    comments: list[_Row] = []
    footer: list[_Row] = []
    for number, text in enumerate(lines, start=1):
        if "|" in text:
            text = _MODULUS.sub(r"abs(\1)", text)
        bare = text.strip(' \t;,|"\xa0')
        if not bare:
            continue
        comment = bare.startswith(_COMMENT_MARKS) and not _ERROR_CELL.match(bare)
        row = _Row(number, text, [] if comment else split_cells(text))
        if _is_row(row, rows[-1] if len(rows) >= MIN_ROWS else None):
            if footer:
                problem = "is not a row of numbers; correct it, and keep one table in each file"
                raise _line_error(path, *footer[0][:2], problem)
            # Above a table, a line such as "Sweep 20 20000 48000" or "479" is no part of it.
            if len(rows) == 1 and _is_preamble(rows[0], row):
                above.append(rows.pop())
            rows.append(row)
        elif len(rows) < MIN_ROWS and (not rows or names_an_axis(bare)):
            above += [*rows, *comments, *footer, row]
            rows, comments, footer = [], [], []
        else:
            (comments if comment else footer).append(row)
    if footer and (_starts_with_number(footer[0]) or _ERROR_CELL.match(footer[0].text.strip())):
        raise _line_error(path, *footer[0][:2], "is not a row of numbers; correct or remove it")
    return above, rows, comments + footer


def _is_row(row: _Row, previous: _Row | None) -> bool:
    """Whether a line holds numbers only, or more numbers than cells of text."""
    cells = [cell for cell in row.cells if cell]
    numbers = sum(1 for cell in cells if NUMBER.fullmatch(cell))
    if numbers == len(cells):
        return numbers > 0
    alike = previous is None or _starts_with_number(row) == _starts_with_number(previous)
    return alike and numbers >= (2 if _starts_with_number(row) else 3) and 2 * numbers > len(cells)


def _starts_with_number(row: _Row) -> bool:
    return bool(NUMBER.fullmatch(next(filter(None, row.cells), "")))


def _is_preamble(first: _Row, second: _Row) -> bool:
    widths = [sum(map(bool, row.cells)) for row in (first, second)]
    labelled = _starts_with_number(second) and not _starts_with_number(first)
    return (labelled and widths[0] != widths[1]) or (widths[0] == 1 and widths[1] >= 3)


def _is_numbering(path: Path, rows: Sequence[_Row]) -> bool:
    """Whether the first row numbers the columns from 0, as pandas does without titles."""
    first = [cell for cell in rows[0].cells if cell]
    if len(rows) < MIN_ROWS or first != [str(number) for number in range(len(first))]:
        return False
    later = {cell for row in rows[1:] for cell in row.cells}
    if "0" in later:
        return False
    if len(first) > 1 or "0.0" in later:
        return True
    # pandas writes up to 17 digits, and MATLAB, whose first sample may be 0, up to 15.
    if any(re.search(r"[1-9]\.?\d{15}", cell) for cell in later):
        problem = "may be a title or a sample; remove it, or write it as 0.0"
        raise _line_error(path, *rows[0][:2], problem)
    return False


def _is_damaged_row(line: _Row, width: int) -> bool:
    """Whether the line above the table is its first row, whose loss would change the delay."""
    cells = " ".join(line.cells).split()
    if any(map(_ERROR_CELL.fullmatch, cells)):
        return all(_ERROR_CELL.fullmatch(cell) or NUMBER.fullmatch(cell) for cell in cells)
    decimals = sum(1 for cell in cells if _DECIMALS.match(cell))
    return width in (len(cells), sum(map(bool, line.cells))) and decimals >= max(1, width - 1)


def _line_error(path: Path, number: int, text: str, problem: str) -> InputError:
    return InputError(f'{path}, line {number}: "{" ".join(text.split())[:60]}" {problem}')
