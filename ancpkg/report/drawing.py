"""A chart as PNG, PDF and CSV, and as panels for the page.

Each panel has a cell of one size, with all of its labels inside. So no layout needs solving, and
the page can cut the PNG into cells and stack them on a narrow screen.
"""

import base64
import io
import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis as MplAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as MplPath
from matplotlib.ticker import MaxNLocator, NullLocator
from PIL import Image

from ancpkg.files.storage import atomic, write_text
from ancpkg.report.charts import Axis, Chart, Panel, Series, Style
from ancpkg.report.style import INK, RED
from ancpkg.report.text import hertz, without_folders

_DPI = 180
_WIDTH, _HEIGHT = 4.4, 3.2  # Of a cell, in inches like all lengths here.
_LEFT, _RIGHT, _BOTTOM, _TOP = 0.68, 0.14, 0.52, 0.32
_LETTER, _NAME_LENGTH = 0.068, 27
_LINE = 0.21
_STYLE = {
    "text.parse_math": False,  # A subject may be called $a_b$.
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#aab2bc",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ed",
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.color": "#4a5563",
    "ytick.color": "#4a5563",
}


def save_figure(chart: Chart, device: str, stem: Path) -> dict[str, Any]:
    """Write `stem` with each suffix, and return what the page needs to show the chart."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks is still whole in the page and the CSV file.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure, cells = draw(chart, device)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        with atomic(stem.with_suffix(".pdf")) as partial:
            figure.savefig(partial, metadata={"CreationDate": None})
    with atomic(stem.with_suffix(".png")) as partial:
        image.save(partial, dpi=(_DPI, _DPI), compress_level=3)
    write_text(stem.with_suffix(".csv"), chart.to_csv())
    return {
        "title": chart.title,
        "origin": chart.origin,
        "caption": chart.caption,
        "legend": [{"label": label, **look._asdict()} for label, look in chart.legend.items()],
        "panels": [
            {"title": panel.title, "note": panel.note, **_embedded(image.crop(cell))}
            for panel, cell in zip(chart.panels, cells, strict=True)
        ],
    }


def draw(chart: Chart, device: str) -> tuple[Figure, list[tuple[int, int, int, int]]]:
    """The figure, and each panel's cell in pixels from its top left corner."""
    count = len(chart.panels)
    columns = 3 if count % 3 == 0 or count == 5 else min(count, 2)
    width = columns * _WIDTH
    heading = textwrap.wrap(f"{device}: {chart.title}", int(10 * width))
    longest = max(map(len, chart.legend), default=0)
    legend_columns = max(1, int(width / (0.65 + 0.07 * longest)))
    header = 0.2 + _LINE * (len(heading) + 1)
    footer = 0.12 + _LINE * math.ceil(len(chart.legend) / legend_columns)
    height = header + math.ceil(count / columns) * _HEIGHT + footer

    figure = Figure(figsize=(width, height), dpi=_DPI)
    inches: dict[str, Any] = {"transform": figure.dpi_scale_trans}
    figure.text(0.12, height - 0.12, "\n".join(heading), va="top", size=11, weight="bold", **inches)
    figure.text(0.12, height - header + 0.09, chart.origin, color="#4a5563", **inches)
    cells = []
    for number, panel in enumerate(chart.panels):
        left, top = number % columns * _WIDTH, header + number // columns * _HEIGHT
        letters = min(max(map(len, panel.y.names), default=0), _NAME_LENGTH)
        margin = max(_LEFT, 0.2 + _LETTER * letters)
        size = np.array([_WIDTH - margin - _RIGHT, _HEIGHT - _TOP - _BOTTOM])
        corner = np.array([left + margin, height - top - _HEIGHT + _BOTTOM])
        box = np.append(corner, size) / [width, height, width, height]
        _draw_panel(figure.add_axes(tuple(box)), panel, size)
        figure.text(corner[0], corner[1] + size[1] + 0.1, panel.title, weight="bold", **inches)
        x, y = round(left * _DPI), round(top * _DPI)
        cells.append((x, y, x + round(_WIDTH * _DPI), y + round(_HEIGHT * _DPI)))
    if chart.legend:
        handles = [_handle(look) for look in chart.legend.values()]
        figure.legend(
            handles, list(chart.legend), loc="lower center", ncols=legend_columns, frameon=False
        )
    return figure, cells


def _draw_panel(axes: Axes, panel: Panel, size: np.ndarray) -> None:
    x, y = panel.x, panel.y
    if panel.equal and x.limits and y.limits:
        limits = np.array([x.limits, y.limits])
        reach = size * (np.ptp(limits, axis=1) / size).max() / 2
        low, high = limits.mean(axis=1) - reach, limits.mean(axis=1) + reach
        x, y = x._replace(limits=(low[0], high[0])), y._replace(limits=(low[1], high[1]))
    if x.logarithmic:
        axes.set_xscale("log")
    if y.logarithmic:
        axes.set_yscale("log")
    for layer, series in enumerate(panel.series):
        _draw_series(axes, series, 2 + layer / 100)
    axes.autoscale_view()
    axes.set(xlim=x.limits, ylim=y.limits)
    _label_axis(axes.xaxis, x)
    _label_axis(axes.yaxis, y)
    # With fixed label positions, Matplotlib need not measure every tick label, which is slow.
    axes.xaxis.set_label_coords(0.5, -0.29 / size[1])
    axes.yaxis.set_label_coords(-0.47 / size[0], 0.5)
    axes.set_title("", y=1)
    if panel.note:
        box = {"facecolor": "white", "edgecolor": RED, "boxstyle": "round,pad=0.5"}
        note = textwrap.fill(without_folders(panel.note), int(10 * size[0]), max_lines=8)
        place: dict[str, Any] = {"ha": "center", "va": "center", "transform": axes.transAxes}
        axes.text(0.5, 0.5, note, color=RED, bbox=box, size=9, **place)


def _label_axis(mpl_axis: MplAxis, axis: Axis) -> None:
    low, high = sorted(mpl_axis.get_view_interval())
    mpl_axis.set_label_text(axis.label)
    mpl_axis.set_minor_locator(NullLocator())
    if axis.names:
        labels = [" ".join(name.split()) for name in axis.names]
        half = _NAME_LENGTH // 2
        labels = [s if len(s) <= _NAME_LENGTH else f"{s[:half]}…{s[-half:]}" for s in labels]
        mpl_axis.set_ticks(range(len(labels)), labels, size=8.5)
        mpl_axis.grid(False)
        for row in range(0, len(labels), 2):
            mpl_axis.axes.axhspan(row - 0.5, row + 0.5, color="#f5f7f9", linewidth=0, zorder=0)
        return
    if axis.ticks:
        ticks = np.array(axis.ticks)
    elif axis.logarithmic:
        decades = np.arange(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        ticks = 10.0 ** decades[:: 1 + len(decades) // 8]
    else:
        ticks = np.round(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high), 12) + 0.0
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    name = hertz if axis.column == "frequency_hz" else "{:g}".format
    mpl_axis.set_ticks(ticks, [name(tick).replace("-", "\N{MINUS SIGN}") for tick in ticks])
    if axis.column == "frequency_hz":
        steps = np.outer(10.0 ** np.arange(5), np.arange(2, 10)).ravel()
        lines = [[(step, 0), (step, 1)] for step in steps if low < step < high]
        place = mpl_axis.axes.get_xaxis_transform()
        grid = LineCollection(lines, colors="#f0f2f4", linewidths=0.6, transform=place, zorder=0)
        mpl_axis.axes.add_collection(grid, autolim=False)


def _draw_series(axes: Axes, series: Series, layer: float) -> None:
    look, points = series.style, series.points
    if not points.size:
        return
    if look.fill:
        # One compound border, so that overlapping pieces are shaded once.
        pieces = [MplPath(curve[~np.isnan(curve[:, 0])]) for curve in points]
        axes.add_artist(
            PathPatch(MplPath.make_compound_path(*pieces), zorder=layer, **_shade(look))
        )
        return
    # One line with gaps draws far faster than many lines.
    joined = np.pad(points, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    axes.add_line(_line(look, *joined.T)).set_zorder(layer)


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


def _handle(look: Style) -> Line2D | Patch:
    if look.fill:
        return Patch(**_shade(look))
    return _line(look._replace(width=max(look.width, 1.2), alpha=1.0), [], [])


def _embedded(cell: Image.Image) -> dict[str, Any]:
    """A palette makes a panel a third of the size. The background must stay exactly white."""
    indexed = cell.quantize(128, Image.Quantize.FASTOCTREE)
    palette = np.reshape(indexed.getpalette() or [], (-1, 3))
    palette[np.asarray(indexed)[0, 0]] = 255
    indexed.putpalette(palette.ravel().tolist())
    stream = io.BytesIO()
    indexed.save(stream, "PNG")
    png = base64.b64encode(stream.getvalue()).decode()
    return {"png": png, "width": cell.width, "height": cell.height}
