"""Find the columns' titles among the lines of text above a table of numbers."""

import re
from collections.abc import Iterator, Sequence

from ancpkg.measurement.formats.columns import AXES, Quantity, describe, is_unit

_SEARCHED_LINES = 6
_LONGEST_LINE = 100_000
_QUOTED_OR_COMMA = re.compile(r'"[^"]*"|\([^()]*\)|\[[^\[\]]*\]|,')
# A quoted title, or a word with the unit that follows it: "Mag (dB)", "f / Hz", "Phase in rad".
_SPACED_TITLE = re.compile(r'"[^"]*"|[^\s"(\[]+(?: *[(\[][^()\[\]]*[)\]]| +(?:/|in) +\S+)?|\S+')


def find_titles(lines: Sequence[str], positions: Sequence[int]) -> list[str]:
    """A title for each column; empty where there is none.

    `lines` stand above the numbers. `positions` are the cells of a row that hold a column.
    """
    bare = [re.sub(r"^ *([*#%]|//)+ *", "", line) for line in lines if re.search(r"\w", line)]
    upwards = [line for line in bare[::-1][:_SEARCHED_LINES] if len(line) < _LONGEST_LINE]
    for index, line in enumerate(upwards):
        titles = _aligned(line, positions) or _spaced(line, len(positions)) or []
        if len(titles) > 1 and all(map(is_unit, titles)):
            return _with_names(titles, upwards[index + 1 : index + 4], positions)
        has_axis = ":" not in line and any(describe(title).quantity in AXES for title in titles)
        if has_axis and len(titles) > 1:
            return titles
        if names_an_axis(line):
            break
    # Without an axis, only the last line counts: an earlier one may be a sentence with commas.
    nearest = upwards[0] if upwards else ""
    return _aligned(nearest, positions) or _spaced(nearest, len(positions)) or [""] * len(positions)


def has_scaled_unit(line: str) -> bool:
    """Whether a line has a unit such as (mV) or (kHz), which must not be overlooked."""
    units = [describe(part) for part in re.findall(r"[(\[]([^()\[\]]*)", line) if is_unit(part)]
    scales = {unit.scale for unit in units if unit.quantity is not Quantity.PHASE}
    return ":" not in line and not scales <= {None, 1.0}


def names_an_axis(line: str) -> bool:
    """Whether a line could be the titles, because it starts with frequency or time."""
    first = re.search(r"[^\W\d]+", line)
    return first is not None and ":" not in line and describe(first[0]).quantity in AXES


def _with_names(units: list[str], upwards: Sequence[str], positions: Sequence[int]) -> list[str]:
    """Put the rows of names before a row of units. A name also covers empty cells to its right."""
    titles = units
    for line in upwards:
        names = _aligned(line, positions) or _spaced(line, len(positions))
        if not names or sum(map(bool, names)) < 2:
            break
        for index in range(1, len(names)):
            names[index] = names[index] or names[index - 1]
        titles = [f"{name} {title}".strip() for name, title in zip(names, titles, strict=True)]
    return titles


def _aligned(line: str, positions: Sequence[int]) -> list[str] | None:
    """The titles of a line with delimiters, if they fit the columns."""
    if not re.search("[;\t|]", line):
        line = _QUOTED_OR_COMMA.sub(lambda part: "\t" if part[0] == "," else part[0], line)
    cells = [cell.strip(' ",') for cell in re.split("[;\t|]", line)]
    filled = [cell for cell in cells if cell]
    if len(filled) == len(positions):
        return filled
    titles = [cells[position] if position < len(cells) else "" for position in positions]
    return titles if sum(map(bool, titles)) == len(filled) > 1 else None


def _spaced(line: str, count: int) -> list[str] | None:
    """The titles of a line with spaces. A sentence must not pass for them."""
    if ":" in line:
        return None
    for cells in _splits(line.strip()):
        if len(cells) == count:
            quantities = [describe(cell).quantity for cell in cells]
            if quantities[0] in AXES and set(quantities) - {*AXES, Quantity.UNKNOWN}:
                return [cell.strip('"') for cell in cells]
            if quantities[0] is Quantity.TIME or Quantity.UNKNOWN not in quantities:
                return cells
    return None


def _splits(line: str) -> Iterator[list[str]]:
    yield re.split(r"\s{2,}", line)
    words = _SPACED_TITLE.findall(line)
    yield words
    yield re.split(r"(?<=[)\]])\s+", line)
    # As in "Frequency Hz Level dB Phase deg".
    joined = words[:1]
    for word in words[1:]:
        if is_unit(word) and not word.lower().startswith("spl"):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    yield joined
