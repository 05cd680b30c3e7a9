"""The cells of an Excel workbook, as the text that a CSV file of it would hold."""

import datetime
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from ancpkg.errors import InputError

# Packed cells take about a tenth of their size.
_UNPACKED_MB = 50
_MAX_CELLS = 1_000_000
_RANGE = re.compile(rb"<(?:\w+:)?(?:mergeCell|hyperlink)\s[^<>]*?\bref\s*=\s*.([^\"']*)")


def read_worksheets(path: Path) -> dict[str, list[list[str]]]:
    """The rows of each visible worksheet, by its name. A merged cell counts for all its rows."""
    try:
        _check_sizes(path)
        with warnings.catch_warnings(), path.open("rb") as file:
            # openpyxl warns of the styles and extensions that it skips.
            warnings.simplefilter("ignore")
            results = openpyxl.load_workbook(file, data_only=True, keep_links=False)
            formulas = openpyxl.load_workbook(file, keep_links=False)
        return {
            sheet.title: _rows(path, sheet, formulas[sheet.title])
            for sheet in results.worksheets
            if sheet.sheet_state == "visible"
        }
    except InputError:
        raise
    except Exception as error:  # A damaged archive or XML file can raise any type.
        raise InputError(
            f"{path} cannot be read as a workbook ({str(error)[:200] or type(error).__name__}); "
            "save it again as .xlsx without a password, or as CSV"
        ) from error


def _check_sizes(path: Path) -> None:
    """openpyxl unpacks all of a file, and makes an object of each cell in a merged range."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > 1e6 * _UNPACKED_MB:
            raise InputError(
                f"{path} unpacks to more than {_UNPACKED_MB} MB; save the sheet alone, or as CSV"
            )
        ranges = [ref for name in archive.namelist() for ref in _RANGE.findall(archive.read(name))]
    corners = (range_boundaries(ref.decode()) for ref in ranges)
    _check_cells(path, sum((x1 - x0 + 1) * (y1 - y0 + 1) for x0, y0, x1, y1 in corners))


def _check_cells(path: Path, count: int) -> None:
    if count > _MAX_CELLS:
        raise InputError(
            f"{path} spans {count:,} cells, and the limit is {_MAX_CELLS:,}; delete the unused "
            "rows and columns, or save the sheet as CSV"
        )


def _rows(path: Path, sheet: Any, formulas: Any) -> list[list[str]]:
    _check_cells(path, sheet.max_row * sheet.max_column)
    rows = [[_text(cell) for cell in row] for row in sheet.iter_rows()]
    for row in formulas.iter_rows():
        for cell in row:
            result = sheet.cell(cell.row, cell.column)
            # A program other than a spreadsheet stores a formula without its result.
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise InputError(
                    f'{path}: the formula in cell {cell.coordinate} of "{sheet.title}" has no '
                    "stored result; open the workbook in a spreadsheet program, and save it"
                )
    for merged in sheet.merged_cells.ranges:
        column = merged.min_col - 1
        for row in rows[merged.min_row : merged.max_row]:
            row[column] = rows[merged.min_row - 1][column]
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    # The subject 007 is stored as 7, with the format 000.
    if type(value) is int and re.fullmatch("0{1,20}", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"
    return "" if value is None else str(value)
