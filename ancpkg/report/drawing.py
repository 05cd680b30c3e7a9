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
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ancpkg.files.storage import atomic, write_text
from ancpkg.report.charts import Chart
from ancpkg.report.panels import HEIGHT, WIDTH, draw_panel, legend_key
from ancpkg.report.style import INK, SLATE

_DPI = 180
_LINE = 0.21
_STYLE = {
    "text.parse_math": False,  # A subject may be called $a_b$.
    "font.size": 9.5,
    "text.color": INK,
    "pdf.compression": 1,
}


def save_figure(chart: Chart, device: str, stem: Path) -> dict[str, Any]:
    """Write `stem` with each suffix, and return what the page needs to show the chart."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks is still whole in the page and the CSV file.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure, cells = draw(chart, device)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        image = _with_palette(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        with atomic(stem.with_suffix(".pdf")) as partial:
            figure.savefig(partial, metadata={"CreationDate": None})
    with atomic(stem.with_suffix(".png")) as partial:
        image.save(partial, dpi=(_DPI, _DPI), compress_level=3)
    write_text(stem.with_suffix(".csv"), chart.to_csv())
    return {
        "title": chart.title,
        "origin": chart.origin,
        "caption": chart.caption,
        "columns": _columns(chart),
        "legend": [{"label": label, **look._asdict()} for label, look in chart.legend.items()],
        "panels": [
            {"title": panel.title, "note": panel.note, **_embedded(image.crop(cell))}
            for panel, cell in zip(chart.panels, cells, strict=True)
        ],
    }


def draw(chart: Chart, device: str) -> tuple[Figure, list[tuple[int, int, int, int]]]:
    """The figure, and each panel's cell in pixels from its top left corner."""
    count = len(chart.panels)
    columns = _columns(chart)
    width = columns * WIDTH
    heading = textwrap.wrap(f"{device}: {chart.title}", int(10 * width))
    longest = max(map(len, chart.legend), default=0)
    legend_columns = max(1, int(width / (0.65 + 0.07 * longest)))
    header = 0.2 + _LINE * (len(heading) + 1)
    footer = 0.12 + _LINE * math.ceil(len(chart.legend) / legend_columns)
    height = header + math.ceil(count / columns) * HEIGHT + footer

    figure = Figure(figsize=(width, height), dpi=_DPI)
    inches: dict[str, Any] = {"transform": figure.dpi_scale_trans}
    figure.text(0.12, height - 0.12, "\n".join(heading), va="top", size=11, weight="bold", **inches)
    figure.text(0.12, height - header + 0.09, chart.origin, color=SLATE, **inches)
    cells = []
    for number, panel in enumerate(chart.panels):
        left, top = number % columns * WIDTH, header + number // columns * HEIGHT
        draw_panel(figure, panel, left, height - top - HEIGHT)
        x, y = round(left * _DPI), round(top * _DPI)
        cells.append((x, y, x + round(WIDTH * _DPI), y + round(HEIGHT * _DPI)))
    if chart.legend:
        handles = [legend_key(look) for look in chart.legend.values()]
        figure.legend(
            handles, list(chart.legend), loc="lower center", ncols=legend_columns, frameon=False
        )
    return figure, cells


def _columns(chart: Chart) -> int:
    count = len(chart.panels)
    return chart.columns or (2 if count == 4 else min(count, 3))


def _with_palette(image: Image.Image) -> Image.Image:
    """A third of the size, and faster to compress. The background must stay exactly white."""
    indexed = image.quantize(256, Image.Quantize.FASTOCTREE)
    palette = np.reshape(indexed.getpalette() or [], (-1, 3))
    palette[np.asarray(indexed)[0, 0]] = 255
    indexed.putpalette(palette.ravel().tolist())
    return indexed


def _embedded(cell: Image.Image) -> dict[str, Any]:
    stream = io.BytesIO()
    cell.save(stream, "PNG", compress_level=4)
    png = base64.b64encode(stream.getvalue()).decode()
    return {"png": png, "width": cell.width, "height": cell.height}
