"""Frequency responses as text, as REW writes them: frequency in Hz, dB and degrees."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ancpkg.core.plants import TRUSTED_BAND
from ancpkg.errors import InputError
from ancpkg.files.user_files import SPREADSHEET_ERROR, read_text
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.header import Header, Hints
from ancpkg.measurement.tabulated import impulse_response
from ancpkg.numerics.arrays import RealArray

_NOMINAL_TAPS = 8192
_SAFE_START_HZ, _HIGHEST_START_HZ = 10.0, 25.0
_FEWEST_POINTS = 50
_COARSEST_SMOOTHING = 24

_COMMENT_MARKS = ("*", "#", "%", "//")
_ERROR_CELL = re.compile(rf"{SPREADSHEET_ERROR.pattern}(?!\w)")
_SEPARATOR = re.compile(r" *[;\t|] *| *, +| +")
_TITLES = re.compile(r"(?!.*(:|response|\d)).*\b(freq|f\b|k?hz\b).*")
_OTHER_UNITS = re.compile(r"\b(ohms?|rad|radians?|real|imag\w*|khz|thd|linear)\b", re.IGNORECASE)
_UNTIMED = (
    "timing",
    'it is marked "no timing reference", so its delay is arbitrary and no verdict on it can be '
    "trusted (a response that started before time zero was moved to it); measure it again with "
    "a loopback as the timing reference",
)


@dataclass(frozen=True, eq=False)
class _Listing:
    """The numbers of a file, shape (point, 3), and all its other lines in lower case."""

    points: RealArray
    remarks: str

    @property
    def untimed(self) -> bool:
        return "no timing reference" in self.remarks


def read_header(path: Path, hints: Hints) -> Header:
    """Describe the impulse response that the file will give."""
    listing = _read(path, hints)
    caveats = [_UNTIMED] if listing.untimed else []
    smoothing = re.search(r"smoothing: *(1/(\d+) octave|var\w*|psy\w*|erb)", listing.remarks)
    if smoothing and int(smoothing[2] or 0) < _COARSEST_SMOOTHING:
        message = f"it is smoothed ({smoothing[1]}), which hides peaks; export it without smoothing"
        caveats.append(("smoothing", message))
    lowest = listing.points[0, 0]
    if lowest > _SAFE_START_HZ:
        message = (
            f"it starts at {lowest:.0f} Hz and is extrapolated below, where a controller has much "
            f"of its gain; measure and export it from {_SAFE_START_HZ:g} Hz or less"
        )
        caveats.append(("band", message))
    return replace(Header.unnamed(_rate(hints), 1, _NOMINAL_TAPS), caveats=tuple(caveats))


def read_samples(path: Path, hints: Hints) -> RealArray:
    """The causal impulse response that fits the file, shape (1, sample)."""
    listing = _read(path, hints)
    frequencies, levels, phases = listing.points.T
    values = 10 ** (levels / 20) * np.exp(1j * np.radians(phases))
    rate = _rate(hints)
    try:
        return impulse_response(frequencies, values, rate, listing.untimed)[None]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _rate(hints: Hints) -> float:
    return hints.sampling_rate or size_limits.HIGHEST_RATE


def _read(path: Path, hints: Hints) -> _Listing:
    rows: dict[int, list[float]] = {}
    remarks = []
    titles = ""
    content = read_text(path, size_limits.TEXT_RESPONSE_MB).content
    for number, line in enumerate(content.splitlines(), start=1):
        line = line.replace('"', "").replace("\xa0", " ").strip(" \t;,|")
        numbers = _numbers(line)
        if len(numbers) > 1:
            rows[number] = numbers
        elif line and _is_spoilt(line, bool(rows), titles):
            raise InputError(
                f'{path}, line {number}: "{line[:60]}" is not frequency, dB and degrees; '
                "correct it, and keep one response in each file"
            )
        elif line:
            remarks.append(" ".join(line.lower().split()))
            if not rows and _TITLES.fullmatch(remarks[-1]):
                titles = remarks[-1]
    listing = _Listing(_points(path, rows, titles), "\n".join(remarks))
    _check_band(path, listing.points[:, 0], min(_rate(hints), size_limits.HIGHEST_RATE))
    return listing


def _numbers(line: str) -> list[float]:
    """A line's numbers, or none. Beside another separator, a comma is the decimal mark."""
    cells = _SEPARATOR.split(line.replace("\u2212", "-"))
    if len(cells) == 1:
        cells = cells[0].split(",")
    try:
        return [float(_with_decimal_point(cell) if "," in cell else cell) for cell in cells]
    except ValueError:
        return []


def _is_spoilt(line: str, among_numbers: bool, titles: str) -> bool:
    """Whether a line that is not numbers was meant to be, and so is no comment or preamble."""
    if _ERROR_CELL.match(line):
        return among_numbers or bool(_numbers(_ERROR_CELL.sub("0", line)))
    if line.startswith(_COMMENT_MARKS):
        return False
    has_decimals = ":" not in line and len(re.findall(r"\d[.,]\d", line)) > 1
    return among_numbers or (bool(titles) and has_decimals)


def _with_decimal_point(cell: str) -> str:
    if cell.rfind(".") > cell.rfind(","):
        return cell.replace(",", "")
    return cell.replace(".", "").replace(",", ".")


def _points(path: Path, rows: dict[int, list[float]], titles: str) -> RealArray:
    if not rows:
        raise InputError(
            f"{path} holds no lines of frequency, dB and degrees; export the frequency response "
            "as text, or an impulse response as WAV"
        )
    if unit := _OTHER_UNITS.search(titles):
        raise InputError(f'{path} has a column in "{unit[0]}"; export Hz, dB and degrees')
    if re.search(r"pha.*(spl|mag|db)|(pha|spl|mag|db).*(freq|hz)", titles):
        raise InputError(f'{path} has the columns "{titles}"; order them as frequency, dB, degrees')
    lines, width = list(rows), len(next(iter(rows.values())))
    for number, row in rows.items():
        if len(row) != width or (width > 3 and "phase" not in titles):
            raise InputError(
                f"{path}, line {number} has {len(row)} numbers; give frequency, dB and degrees on "
                "every line, and do not use commas both between numbers and within them"
            )
    points = np.array(list(rows.values()))[:, :3]
    named_otherwise = re.search(r"spl|mag|db", titles) and not re.search(r"pha|deg|ang|°", titles)
    if width < 3 or not points[:, 2].any() or named_otherwise:
        raise InputError(
            f"{path} holds a magnitude only, and the phase is needed, since it decides on "
            "stability; export it with phase, measured with a timing reference"
        )
    # A gain of 0, as at 0 Hz, is written as minus infinity.
    points[:, 1] = points[:, 1].clip(min=-300)
    wrong = ~np.isfinite(points).all(axis=1) | (points[:, 0] < 0) | (points[:, 1] > 300)
    wrong[1:] |= points[1:, 0] <= points[:-1, 0]
    if wrong.any():
        first = int(wrong.argmax())
        raise InputError(
            f"{path}, line {lines[first]}: {rows[lines[first]]} holds NaN, an absurd value, or a "
            "frequency that does not rise; export it again"
        )
    if np.pi / 2 < abs(points[:, 2]).max() < 3.15:
        raise InputError(f"{path} has phases within 3.15, which must be radians; export degrees")
    return points


def _check_band(path: Path, frequencies: RealArray, rate: float) -> None:
    """Refuse a response that misses part of the band, as a sweep would be."""
    lowest, highest = frequencies[[0, -1]]
    top = TRUSTED_BAND * rate / 2
    if len(frequencies) < _FEWEST_POINTS:
        raise InputError(
            f"{path} has {len(frequencies)} frequencies, too few to follow the phase; "
            "export at least 24 for each octave"
        )
    only_zero_missing = abs(frequencies[1] - 2 * lowest) < 0.01 * lowest
    if (lowest > _HIGHEST_START_HZ and not only_zero_missing) or highest < 0.99 * top:
        raise InputError(
            f"{path} covers {lowest:g} to {highest:g} Hz, and the path is unknown beyond; export "
            f"at least 20 to {top:.0f} Hz, or give a lower sampling_rate if it was measured so"
        )
