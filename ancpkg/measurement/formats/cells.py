"""The cells of a line of text, and their numbers in any common locale."""

import math
import re

import numpy as np

_UNSIGNED = r"(?:(?:\d+(?:[.,]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
NUMBER = re.compile(rf"[-+]?{_UNSIGNED}|\(?[-+]?{_UNSIGNED}[-+]{_UNSIGNED}[ij]\)?", re.I | re.A)
_THOUSANDS = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_GROUPING_SPACE = re.compile(r"(?<=\d)[\xa0\u202f'\u2019](?=\d{3}(?!\d))")
_PLAIN = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2212": "-", "∞": "inf", '"': None})
_LONG_ROW = 8


def split_cells(line: str) -> list[str]:
    """Split a line. Beside another separator, a comma is a decimal mark."""
    if "," not in line and NUMBER.fullmatch(line):
        return [line]
    if re.search('",|,"', line) and not re.search("[;\t|]", line):
        line = re.sub(r'"[^"]*"|,', lambda part: "\t" if part[0] == "," else part[0], line)
    delimited = re.search("[;\t|]", line.strip(" \t;|"))
    line = (_GROUPING_SPACE.sub("", line) if delimited else line).translate(_PLAIN)
    if delimited:
        cells = [cell.strip().removesuffix(",") for cell in re.split("[;\t|]", line)]
        parts = " ".join(cells).split()
        mixed = len(parts) > sum(map(bool, cells)) and all(map(NUMBER.fullmatch, parts))
        return parts if mixed else cells
    cells = [cell.removesuffix(",") for cell in line.strip(" \t;|").split() if cell != ","]
    first = next((i for i, cell in enumerate(cells) if NUMBER.fullmatch(cell)), len(cells))
    if len(cells) - first >= _LONG_ROW and all(map(NUMBER.fullmatch, cells[first:])):
        # A table on its side has a title of any number of words before each row.
        return [" ".join(cells[:first]), *cells[first:]] if first else cells
    if "," not in line or (len(cells) > 1 and all(map(NUMBER.fullmatch, cells))):
        return cells
    return [cell.strip() for cell in line.strip(" \t;|").split(",")]


def numbers_of(table: list[list[str]]) -> np.ndarray:
    """Convert the cells. One decimal mark holds for all, which settles what 1,000 means."""
    cells = [cell for row in table for cell in row]
    commas = [cell for cell in cells if "," in cell and NUMBER.fullmatch(cell)]
    decimal_comma = bool(commas) and (
        not all(map(_THOUSANDS[","].fullmatch, commas)) or not any("." in cell for cell in cells)
    )
    grouping = "." if decimal_comma else ","

    def number(cell: str) -> complex:
        if grouping in cell and _THOUSANDS[grouping].fullmatch(cell):
            cell = cell.replace(grouping, "")
        cell = cell.replace(",", ".").lower()
        if not NUMBER.fullmatch(cell):
            return math.nan
        try:
            return complex(cell.strip("()")[:-1] + "j") if cell[-1] in "ij)" else float(cell)
        except ValueError:
            return math.nan

    return np.array([number(cell) for cell in cells]).reshape(len(table), -1)
