"""Numbers, names and rows as text."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ancpkg.files.storage import FORMAT_VERSION

Row = Mapping[str, Any]


def hertz(frequency: float) -> str:
    """Three digits at most, in Hz or kHz."""
    rounded = float(f"{frequency:.3g}")
    return f"{rounded:g} Hz" if rounded < 1000 else f"{rounded / 1000:g} kHz"


def number(value: float | None, digits: str = ".1f", unit: str = "") -> str:
    """For print, with a true minus sign, and a dash for what does not exist."""
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    return true_minus(f"{value:z{digits}}") + unit


def true_minus(text: str) -> str:
    """With a minus sign in place of each hyphen that starts a number."""
    return re.sub(r"-(?=\d)", "\N{MINUS SIGN}", text)


def band_name(band_hz: Sequence[float]) -> str:
    """Such as "100 Hz to 1 kHz"."""
    return " to ".join(map(hertz, band_hz))


def counted(count: int, noun: str) -> str:
    """Such as "1 path" or "3 paths"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def percent_above(share: float) -> str:
    """A bound as a percentage, rounded up so that it stays a bound."""
    return f"{math.ceil(round(1000 * share, 6)) / 10:g}%"


def without_folders(reason: str) -> str:
    """A verdict's sentence with only the name of the file that it gives in brackets."""
    return re.sub(r"(?<= fit \()[^()]*[/\\]", "", reason)


def plain_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value


def csv_text(origin: str, rows: Sequence[Row]) -> str:
    """Every row also names the origin, so that a copied row still says it."""
    text = io.StringIO()
    writer = csv.DictWriter(text, ["origin", *(rows[0] if rows else ())], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({"origin": origin} | {key: plain_cell(cell) for key, cell in row.items()})
    return text.getvalue()


def json_text(content: Row, indent: int | None = 2) -> str:
    """Strict JSON, with null for what does not exist."""
    stored = {"format_version": FORMAT_VERSION, **content}
    return json.dumps(stored, indent=indent, allow_nan=False) + "\n"


def aligned(rows: Iterable[Row], columns: Mapping[str, tuple[str, str]]) -> list[str]:
    """Lines for the terminal. `columns` gives each key's heading and the format of its numbers."""
    rows, table = list(rows), []
    for key, (heading, digits) in columns.items():
        cells = [heading, *("-" if row[key] is None else f"{row[key]:{digits}}" for row in rows)]
        width = max(map(len, cells))
        table.append([cell.rjust(width) if digits else cell.ljust(width) for cell in cells])
    return ["  ".join(cells).rstrip() for cells in zip(*table, strict=True)]
