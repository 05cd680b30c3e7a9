"""One panel of a chart, drawn straight onto a Matplotlib figure.

Matplotlib's Axes are not used: making and measuring their ticks took half of the time to draw.
"""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, TransformedBbox

from ancpkg.numerics.arrays import RealArray
from ancpkg.report.charts import Axis, Panel, Style, span
from ancpkg.report.style import RED, SLATE
from ancpkg.report.text import hertz, true_minus, without_folders

WIDTH, HEIGHT = 4.4, 3.2
"""Of a panel with all of its labels, in inches like all lengths here."""

_LEFT, _RIGHT, _BOTTOM, _TOP = 0.68, 0.14, 0.52, 0.32
_LETTER, _NAME_LENGTH = 0.068, 27
_MINOR_FREQUENCIES = np.outer(10.0 ** np.arange(5), np.arange(2, 10)).ravel()


class _Scale(NamedTuple):
    """Maps the values between `limits` onto the lengths from `start` to `end`."""

    axis: Axis
    limits: tuple[float, float]
    start: float
    end: float

    def __call__(self, values: Any) -> RealArray:
        with np.errstate(all="ignore"):
            warp = np.log10 if self.axis.logarithmic else np.asarray
            (first, last), warped = warp(self.limits), warp(values)
        return self.start + (self.end - self.start) * (warped - first) / (last - first)

    def inside(self, values: RealArray) -> RealArray:
        return values[(min(self.limits) <= values) & (values <= max(self.limits))]

    def ticks(self) -> dict[float, str]:
        """The label for each value that has one."""
        axis, (low, high) = self.axis, sorted(self.limits)
        if axis.names:
            return {place: _shortened(name) for place, name in enumerate(axis.names)}
        if axis.ticks:
            ticks = np.array(axis.ticks)
        elif axis.logarithmic:
            decades = np.arange(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
            ticks = 10.0 ** decades[:: 1 + len(decades) // 8]
        else:
            ticks = np.round(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high), 12) + 0.0
        name = hertz if axis.column == "frequency_hz" else "{:g}".format
        return {tick: true_minus(name(tick)) for tick in self.inside(ticks)}


def draw_panel(figure: Figure, panel: Panel, left: float, bottom: float) -> None:
    """Draw into the rectangle of `WIDTH` by `HEIGHT` that has this corner."""
    letters = min(max(map(len, panel.y.names), default=0), _NAME_LENGTH)
    margin = max(_LEFT, 0.2 + _LETTER * letters)
    box = Bbox.from_extents(
        left + margin, bottom + _BOTTOM, left + WIDTH - _RIGHT, bottom + HEIGHT - _TOP
    )
    curves = [series.points for series in panel.series]
    x_limits, y_limits = _limits(panel, curves, box)
    x, y = _Scale(panel.x, x_limits, box.x0, box.x1), _Scale(panel.y, y_limits, box.y0, box.y1)
    inches: dict[str, Any] = {"transform": figure.dpi_scale_trans}
    _draw_frame(figure, x, y)
    for series, points in zip(panel.series, curves, strict=True):
        if points.size:
            artist = _curves(series.style, np.stack([x(points[..., 0]), y(points[..., 1])], -1))
            artist.set(zorder=2, clip_box=TransformedBbox(box, figure.dpi_scale_trans), **inches)
            figure.add_artist(artist)
    figure.text(box.x0, box.y1 + 0.1, panel.title, weight="bold", **inches)
    if panel.note:
        note = textwrap.fill(without_folders(panel.note), int(10 * box.width), max_lines=8)
        frame = {"facecolor": "white", "edgecolor": RED, "boxstyle": "round,pad=0.5"}
        place = {"ha": "center", "va": "center", **inches}
        figure.text(
            box.x0 + box.width / 2,
            box.y0 + box.height / 2,
            note,
            color=RED,
            bbox=frame,
            size=9,
            **place,
        )


def legend_key(look: Style) -> Line2D | Patch:
    """What stands for a series in the legend."""
    if look.fill:
        return Patch(**_shade(look))
    return _line(look._replace(width=max(look.width, 1.2), alpha=1.0), [], [])


def _limits(panel: Panel, curves: list[RealArray], box: Bbox) -> list[tuple[float, float]]:
    limits = []
    for index, axis in enumerate((panel.x, panel.y)):
        values = [points[..., index] for points in curves]
        if axis.logarithmic:
            low, high = span([np.log10(part[part > 0]) for part in values]) or (0, 1)
            limits.append(axis.limits or (10**low, 10**high))
        else:
            limits.append(axis.limits or span(values) or (0, 1))
    if not panel.equal:
        return limits
    reach = box.size * (np.ptp(limits, axis=1) / box.size).max() / 2
    return [(mid - half, mid + half) for mid, half in zip(np.mean(limits, 1), reach, strict=True)]


def _draw_frame(figure: Figure, x: _Scale, y: _Scale) -> None:
    """The grid, the two axes and their labels."""
    inches: dict[str, Any] = {"transform": figure.dpi_scale_trans}

    def lines(xs: Any, ys: Any, colour: str, width: float = 0.8) -> None:
        upright = [[(place, y.start), (place, y.end)] for place in xs]
        level = [[(x.start, place), (x.end, place)] for place in ys]
        figure.add_artist(
            LineCollection(upright + level, colors=colour, linewidths=width, zorder=1, **inches)
        )

    x_ticks, y_ticks = x.ticks(), y.ticks()
    for row in range(0, len(y.axis.names), 2):
        low, high = y([row - 0.5, row + 0.5])
        stripe = Rectangle((x.start, low), x.end - x.start, high - low, **inches)
        stripe.set(color="#edf0f3", linewidth=0, zorder=0)
        figure.add_artist(stripe)
    if x.axis.column == "frequency_hz":
        lines(x(x.inside(_MINOR_FREQUENCIES)), [], "#e9ecef", 0.7)
    lines(x(list(x_ticks)), [] if y.axis.names else y(list(y_ticks)), "#d9dee4")
    lines([x.start], [y.start], "#aab2bc")

    for tick, label in x_ticks.items():
        figure.text(float(x(tick)), y.start - 0.19, label, ha="center", color=SLATE, **inches)
    look = {"ha": "right", "color": SLATE, "size": 8.5 if y.axis.names else None, **inches}
    for tick, label in y_ticks.items():
        figure.text(x.start - 0.07, float(y(tick)) - 0.045, label, **look)
    figure.text((x.start + x.end) / 2, y.start - 0.41, x.axis.label, ha="center", **inches)
    look = {"ha": "right", "va": "center", "rotation": 90, **inches}
    figure.text(x.start - 0.47, (y.start + y.end) / 2, y.axis.label, **look)


def _shortened(name: str) -> str:
    name, half = " ".join(name.split()), _NAME_LENGTH // 2
    return name if len(name) <= _NAME_LENGTH else f"{name[:half]}…{name[-half:]}"


def _curves(look: Style, points: RealArray) -> Line2D | Patch:
    if look.fill:
        # One compound path, so that overlapping pieces are shaded once.
        pieces = [Path(curve[~np.isnan(curve[:, 0])]) for curve in points]
        return PathPatch(Path.make_compound_path(*pieces), **_shade(look))
    # One line with gaps draws far faster than many lines.
    joined = np.pad(points, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    return _line(look, *joined.T)


def _line(look: Style, x: Any, y: Any) -> Line2D:
    return Line2D(
        x,
        y,
        color=look.colour,
        linestyle=look.line,
        linewidth=look.width,
        marker=look.marker,
        markersize=look.size,
        markeredgewidth=1.6 if look.marker in ("x", "+") else 0,
        alpha=look.alpha,
        solid_capstyle="butt",
    )


def _shade(look: Style) -> dict[str, Any]:
    face = to_rgba(look.colour, 0.14)
    return {"facecolor": face, "edgecolor": look.colour, "linewidth": look.width}
