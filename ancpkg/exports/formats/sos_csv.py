"""`sos.csv`: SciPy's rows as text. Reading also takes what spreadsheets and MATLAB save."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ancpkg.errors import InputError
from ancpkg.exports.formats.protocol import COEFFICIENTS, Cascade, Format, Source, number
from ancpkg.files.user_files import SPREADSHEET_ERROR

_COLUMNS = ["b0", "b1", "b2", "a0", "a1", "a2"]
_COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR.pattern}$)[#%]|sep=")


def write(source: Source) -> str:
    """Always K, with enough digits to read back exactly."""
    lines = [f"# {note}" for note in source.notes(minus_sign=False)]
    lines += [",".join(map(repr, row)) for row in source.controller.sos.tolist()]
    return "\n".join(lines) + "\n"


def read(text: str) -> Cascade:
    """Rows of six numbers, or of five without a0; a header may name them in any order."""
    columns: Sequence[str] | None = None
    rows = []
    for line_number, line in enumerate(text.split("\n"), start=1):
        cells = _cells(line)
        names = [cell.lower() for cell in _cells(line.lstrip('#% "'))]
        if set(names) >= set(COEFFICIENTS) and len(set(names)) == len(names):
            if len(names) <= len(_COLUMNS) or not line.lstrip(' "').startswith(("#", "%")):
                columns = names
            continue
        if not cells or _COMMENT.match(cells[0]):
            continue
        columns = columns or (COEFFICIENTS if len(cells) == len(COEFFICIENTS) else _COLUMNS)
        try:
            if len(cells) != len(columns):
                raise InputError(
                    f"there are {len(cells)} values for {', '.join(columns)}; give one biquad a "
                    "line, and start any other line with #"
                )
            row = {"a0": "1"} | dict(zip(columns, cells, strict=True))
            rows.append([number(row[name]) for name in _COLUMNS])
        except InputError as error:
            raise InputError(f"line {line_number}: {error}") from error
    if columns is None or not rows:
        raise InputError(f"there is no biquad; give lines of {', '.join(_COLUMNS)}")
    return replace(Cascade.stated_in(text, np.array(rows)), feedback_in_doubt="a0" not in columns)


def _cells(line: str) -> list[str]:
    """Split at commas only if there is no other separator, since they may be decimal commas."""
    line = re.sub(r"(?<=\d)\s+[#%].*", "", line).strip().rstrip(",;|\t ")
    mark = next((mark for mark in ";\t|," if mark in line), r"\s")
    cells = re.findall(rf'\s*("[^"]*"|[^{mark}]*)\s*(?:[{mark}]|$)', line)[:-1]
    return [cell.strip().strip('"').strip() for cell in cells]


FORMAT = Format("sos.csv", "decimal", "", write, read)
