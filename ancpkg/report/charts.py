"""A figure as plain data. Its drawing and its CSV file both come from this, so they agree."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ancpkg.numerics.arrays import ComplexArray
from ancpkg.report.style import GREY, MODEL_COLOURS
from ancpkg.report.text import plain_cell

Line = Literal["-", "--", ":", ""]


class Axis(NamedTuple):
    """An axis's label, and its column in the CSV file. `names` label the positions 0, 1, 2..."""

    label: str
    column: str
    limits: tuple[float, float] | None = None
    logarithmic: bool = False
    names: tuple[str, ...] = ()
    ticks: tuple[float, ...] = ()


class Style(NamedTuple):
    """How a series looks, in Matplotlib's terms. With `fill`, its curves are closed and shaded."""

    colour: str
    line: Line = "-"
    width: float = 1.6
    marker: str = ""
    size: float = 4.5
    alpha: float = 1.0
    fill: bool = False


@dataclass(frozen=True, eq=False)
class Series:
    """Curves or marks in one style. `x` and `y` broadcast to (curve, point); NaN is a gap.

    `label` stands in the legend, unless `listed` is off, and `names` tell the curves apart.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Style
    names: Sequence[str] = ()
    listed: bool = True

    @classmethod
    def in_plane(
        cls, label: str, points: ComplexArray, style: Style, names: Sequence[str] = ()
    ) -> Self:
        """Complex values as their real and imaginary parts."""
        return cls(label, points.real, points.imag, style, names)

    @property
    def points(self) -> np.ndarray:
        """Shape (curve, point, 2)."""
        pairs = np.stack(np.broadcast_arrays(np.atleast_2d(self.x), self.y), axis=-1).astype(float)
        return np.where(np.isfinite(pairs).all(axis=-1, keepdims=True), pairs, np.nan)


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes. A `note` is written across it, to say why something is missing."""

    title: str
    x: Axis
    y: Axis
    series: list[Series] = field(default_factory=list)
    equal: bool = False
    note: str = ""


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels under one title and legend. `origin` says where their data comes from."""

    title: str
    origin: str
    caption: str
    panels: list[Panel]
    columns: int = 0
    """How many panels stand side by side; by default as many as fill the rows best."""

    @property
    def legend(self) -> dict[str, Style]:
        """Each label once, in the order of its first use, but with the models first."""
        every = [series for panel in self.panels for series in panel.series if series.listed]
        every.sort(key=lambda series: series.style.colour not in MODEL_COLOURS)
        first = {series.label: series.style for series in reversed(every)}
        return {series.label: first[series.label] for series in every}

    def to_csv(self) -> str:
        """A row for each point, with a column for each kind of axis."""
        axes = [panel.x for panel in self.panels] + [panel.y for panel in self.panels]
        columns = list(dict.fromkeys(axis.column for axis in axes))
        text = io.StringIO()
        text.write(",".join(["origin", "panel", "series", "name", *columns]) + "\n")
        for panel in self.panels:
            places = {panel.x.column: "{0}", panel.y.column: "{1}"}
            pattern = "".join(f",{places.get(column, '')}" for column in columns) + "\n"
            for series in panel.series:
                for number, curve in enumerate(series.points):
                    name = series.names[number] if series.names else ""
                    start = _cells(self.origin, panel.title, series.label, name)
                    x, y = curve[~np.isnan(curve[:, 0])].T.tolist()
                    pairs = zip(_values(panel.x, x), _values(panel.y, y), strict=True)
                    text.writelines([start + pattern.format(*pair) for pair in pairs])
        return text.getvalue()


def _cells(*values: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(plain_cell, values))
    return line.getvalue().removesuffix("\r\n")


def _values(axis: Axis, values: list[float]) -> list[str]:
    if axis.names:
        return [_cells(axis.names[round(value)]) for value in values]
    return [f"{value:.6g}" for value in values]


def frequency_axis(low: float, high: float) -> Axis:
    """Logarithmic from `low` to `high` Hz, labelled in Hz and kHz."""
    return Axis("Frequency", "frequency_hz", (low, high), logarithmic=True)


def zero_line(x: Axis) -> Series:
    """A thin line at 0 dB across a panel."""
    return Series("0 dB", x.limits or (), 0.0, Style(GREY, width=0.8), listed=False)


def span(values: Sequence[ArrayLike], margin: float = 0.06) -> tuple[float, float] | None:
    """Limits that hold all finite values, so that several panels can share them."""
    flat = np.concatenate([np.zeros(0), *(np.ravel(part) for part in values)])
    flat = flat[np.isfinite(flat)]
    if not flat.size:
        return None
    room = margin * float(np.ptp(flat)) or 0.1 * abs(flat[0]) or 1.0
    return float(flat.min() - room), float(flat.max() + room)


def plane(title: str, series: list[Series], view: Sequence[ComplexArray], note: str = "") -> Panel:
    """A part of the complex plane that holds the points in `view`."""
    real = Axis("Real part", "real", span([part.real for part in view], 0.08))
    imaginary = Axis("Imaginary part", "imaginary", span([part.imag for part in view], 0.08))
    return Panel(title, real, imaginary, series, equal=True, note=note)
