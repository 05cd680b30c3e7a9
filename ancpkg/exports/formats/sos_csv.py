"""`sos.csv`: SciPy's rows as text. Reading also takes what spreadsheets and MATLAB save."""

import re
from dataclasses import dataclass, field

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.errors import InputError
from ancpkg.exports.formats import statements
from ancpkg.exports.formats.parsing import (
    COEFFICIENTS,
    MAX_SECTIONS,
    SCIPY_COLUMNS,
    Reading,
    from_db,
)
from ancpkg.exports.formats.protocol import Format, Reader, Source
from ancpkg.exports.formats.statements import number, shortened
from ancpkg.files.user_files import SPREADSHEET_ERROR
from ancpkg.numerics.arrays import RealArray

_COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR.pattern}$)[#%]|//|sep=")
_NAMED_VALUE = re.compile(r'"?([a-z_ ]{1,30}?)[" :=,;\t]+([-+.\d][^;\t"]{0,40}?)[",;\t]*', re.I)
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d+(,\d+)?(e[-+]?\d+)?", re.I)

_FACTORS = ("g", "scale", "gain_linear", "gain_db")
_COUNTERS = ("", "#", "n", "no", "nr", "index", "section", "stage", "biquad")
_GROUPS = ("ear", "side", "channel", "cascade")
_LABELS = ("name", "label", "filter", "type", "comment", "note", "notes", "description")
_SUMMARIES = {"total", "sum", "mean", "average"}


class NotATableError(InputError):
    """Not even the first line is a biquad, so the file may be of any other kind."""


@dataclass
class _Block:
    """The rows under one header, or from one row numbered first to the next."""

    columns: list[str] | None
    rows: list[dict[str, str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def write(source: Source) -> str:
    """Always K, with enough digits to read back exactly."""
    return _table(source.notes(minus_sign=False), source.controller.sos)


def write_companion(source: Source, role: str, companion: IirController) -> str:
    """The feedforward or the playback filter, laid out like K, and likewise without a sign."""
    notes = [
        source.notes()[0],
        "minus_sign: not included, so u = m - W x - K (e - M m)",
        source.title,
        f"filter_role: {role}",
    ]
    return _table(notes, companion.sos)


def _table(notes: list[str], sos: RealArray) -> str:
    lines = [f"# {note}" for note in notes] + [",".join(map(repr, row)) for row in sos.tolist()]
    return "\n".join(lines) + "\n"


def parse(reading: Reading) -> RealArray:
    """Rows of six numbers, or of five without a0; a header may name them in any order."""
    cascades: dict[str, RealArray] = {}
    blocks = _blocks(reading)
    for count, block in enumerate(blocks, start=1):
        sos = _sections(block, reading)
        names = np.array(_cascade_names(block, reading))
        for name in dict.fromkeys(names.tolist()):
            parts = [str(count)] * (len(blocks) > 1) + [name] * bool(name)
            cascades["/".join(parts)] = sos[names == name]
    return reading.choose(cascades)


def _blocks(reading: Reading) -> list[_Block]:
    blocks, count, has_index = [_Block(None)], 0, False
    for line_number, line in enumerate(reading.text.split("\n"), start=1):
        cells = _cells(line)
        try:
            if columns := _header(line, cells):
                blocks.append(_Block(columns))
                has_index = False
            elif not cells or _COMMENT.match(cells[0]):
                continue
            elif not count and blocks[-1].columns is None and _numbers_the_columns(cells):
                has_index = not cells[0]
            elif not count and blocks[-1].columns is None and not re.search(r"\d", line):
                continue  # A title.
            elif (named := _NAMED_VALUE.fullmatch(line.strip())) and len(cells) < 5:
                if not (statements.GAIN.fullmatch(named[1]) or statements.RATE.fullmatch(named[1])):
                    raise InputError(f'"{shortened(line)}" is no biquad, gain or sampling rate')
                reading.assign(named[1], [named[2]])
            elif (count := count + 1) > 8 * MAX_SECTIONS:
                raise InputError(f"there are over {8 * MAX_SECTIONS} rows; keep one cascade")
            else:
                blocks[-1].rows.append(_row(cells[has_index:], blocks[-1]))
                blocks[-1].lines.append(line_number)
        except InputError as error:
            started = any(block.rows for block in blocks) or len(cells) in (5, 6, 7)
            kind = InputError if started or blocks[-1].columns else NotATableError
            raise kind(f"line {line_number}: {error}") from error
    if not (blocks := [block for block in blocks if block.rows]):
        start = f' in "{shortened(reading.text)}"' if reading.text.strip() else ""
        raise NotATableError(f"there is no biquad{start}")
    return blocks


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether this is the header that pandas, R or MATLAB give a matrix, such as `,0,1,2,3,4,5`."""
    stem = cells[-1].rstrip("0123456789")
    names = cells if cells[0] else cells[1:]
    return len(names) in (5, 6) and any(
        names == [f"{stem}{first + n}" for n in range(len(names))] for first in (0, 1)
    )


def _header(line: str, cells: list[str]) -> list[str] | None:
    commented = line.lstrip(' "').startswith(("#", "%", "//")) and cells[0] != "#"
    names = [
        re.sub(r"^-(?=a)|[\s_](?=\d$)", "", cell.lower())
        for cell in (_cells(line.lstrip('#%/ "')) if commented else cells)
    ]
    if not set(names) >= set(COEFFICIENTS):
        if not commented and {"a1", "b1"} <= set(names):
            raise InputError(
                f"the header has {shortened(', '.join(names))}; name the numerator b0, b1, b2, "
                "and the denominator a0, a1, a2"
            )
        return None
    known = (*SCIPY_COLUMNS, *_FACTORS, *_COUNTERS, *_GROUPS, *_LABELS)
    unknown = [name for name in names if name not in known and not statements.RATE.fullmatch(name)]
    if unknown and (commented or line.lstrip().startswith("# ")):
        return None
    if unknown:
        cure = "remove it, after multiplying it into the coefficients if it changes the filter"
        if unknown[0] == "gain":
            cure = "name it gain_linear or gain_db, or remove it if the coefficients include it"
        raise InputError(f'the meaning of the column "{shortened(unknown[0])}" is unclear; {cure}')
    if len(set(names)) < len(names):
        raise InputError("the header names a column twice; keep one cascade's columns")
    if sum(cell.startswith("-") for cell in cells) == 1:
        raise InputError("the header negates only one of a1 and a2; negate both or neither")
    return names


def _row(cells: list[str], block: _Block) -> dict[str, str]:
    usual = COEFFICIENTS if len(cells) == 5 else SCIPY_COLUMNS
    columns = block.columns or list(block.rows[0] if block.rows else usual)
    # A header's leading "#" is a column of numbers, or else NumPy's mark of a comment.
    if columns[0] == "#" and len(cells) == len(columns) - 1 and not block.rows:
        columns = block.columns = columns[1:]
    elif columns[0] == "#" and not cells[0].isdecimal():
        raise InputError(f'"{shortened(cells[0])}" stands under "#"; name each column, or none')
    # A last cell that is empty has no separator to show it.
    if len(cells) == len(columns) - 1 and columns[-1] in _LABELS:
        cells = [*cells, ""]
    if len(cells) != len(columns):
        found = "is 1 value" if len(cells) == 1 else f"are {len(cells)} values"
        raise InputError(
            f'there {found} ("{shortened(" ".join(cells))}"), and a row needs {", ".join(columns)}'
        )
    row = dict(zip(columns, cells, strict=True))
    if summary := _SUMMARIES.intersection(map(str.lower, cells)):
        raise InputError(f'a row named "{summary.pop()}" is no biquad; remove it')
    for name in row.keys() & {*SCIPY_COLUMNS, *_FACTORS}:
        number(row[name])
    return row


def _sections(block: _Block, reading: Reading) -> RealArray:
    def column(name: str) -> list[float]:
        return [number(row[name]) for row in block.rows]

    names = block.rows[0].keys()
    rows = np.column_stack([column(name) for name in SCIPY_COLUMNS if name in names])
    if block.columns is None:
        rows = reading.ordered(rows)
    for name in names:
        if name in _FACTORS:
            factors = [from_db(value) if name == "gain_db" else value for value in column(name)]
            rows[:, :3] *= np.array(factors)[:, None]
            reading.notes.append(f"Each biquad was multiplied by its {name}.")
        elif statements.RATE.fullmatch(name):
            for row in block.rows:
                reading.set_rate(statements.rate_in_hz(row[name]))
    return reading.signed(rows, "scipy" if "a0" in names else None, fixed=False)


def _cascade_names(block: _Block, reading: Reading) -> list[str]:
    """For each row, the cascade that it belongs to: by its ear, its label or its number."""
    parts: list[list[str]] = []
    for name in block.rows[0]:
        cells = [row[name] for row in block.rows]
        if name in _GROUPS:
            if any(cells) and not all(cells):
                raise InputError(f"some rows have no {name}; give it in every row")
            parts.append(cells)
        elif name in _COUNTERS and all(cell.isdecimal() for cell in cells):
            counts = [number(cell) for cell in cells]
            if (np.diff(counts) > 0).all() or {*_GROUPS} & block.rows[0].keys():
                continue
            # A number that comes again belongs to the next cascade.
            parts.append([str(counts[: row + 1].count(n)) for row, n in enumerate(counts)])
        elif name in (*_COUNTERS, *_LABELS):
            sides = [statements.side(cell) or "" for cell in cells]
            if len(set(sides) - {""}) > 1:
                if not all(sides):
                    raise InputError(f'only some rows name an ear under "{name}"; name it in all')
                parts.append(sides)
            elif name == "filter" and len(set(cells)) not in (1, len(cells)):
                parts.append(cells)
    parts = [part for part in parts if len(set(part)) > 1]
    if not parts:
        _check_empty_lines(block, reading)
    return ["/".join(part[row] for part in parts) for row in range(len(block.rows))]


def _check_empty_lines(block: _Block, reading: Reading) -> None:
    """Refuse two halves with an empty line between them, which are likely to be two ears."""
    lines, half = reading.text.split("\n"), len(block.lines) // 2
    gaps = [
        row
        for row in range(1, len(block.lines))
        if not all(map(_cells, lines[block.lines[row - 1] : block.lines[row] - 1]))
    ]
    if gaps == [half] and len(block.lines) == 2 * half:
        raise InputError(
            f"an empty line before line {block.lines[half]} parts it into equal halves; remove "
            "that line if they are one cascade, or else keep one half"
        )
    if 0 < len(gaps) < len(block.lines) - 1:
        reading.notes.append("The rows on both sides of its empty lines were read as one cascade.")


def _cells(line: str) -> list[str]:
    """Split at commas only if there is no other separator, since they may be decimal commas."""
    line = re.split(r"(?<=[\d\],;])\s+(?:[#%](?![A-Z/0]+[!?])|//)", line, maxsplit=1)[0]
    line = line.strip(" []").rstrip(",;|\t ]")
    words = line.split()
    if len(words) > 1 and all(map(_DECIMAL_COMMA.fullmatch, words)):
        return words
    mark = next((mark for mark in ";\t|," if mark in line.strip()), None)
    if mark is None:
        return [word.strip('"') for word in words]
    cells = re.findall(rf' *("[^"]*" *|[^{mark}]*)(?:[{mark}]|$)', line)[:-1]
    return [cell.strip().strip('"').strip() for cell in cells]


FORMAT = Format("sos.csv", "decimal", write, Reader("table", "", parse))
