"""Makes the manual's pictures from the finished study in the current folder: `make docs`."""

import io
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from PIL import Image
from playwright.sync_api import sync_playwright

from ancpkg.files.layout import StudyFiles
from ancpkg.report import measurement_charts
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.drawing import save_figure
from ancpkg.report.style import INK, SLATE
from ancpkg.settings.reading import load_devices

FIGURES = Path(__file__).with_name("figures")

_FILTER, _PATH = "#d9eaf4", "#eceef1"
_BLOCKS = {
    "P": (7.2, 6.0, "primary path", _PATH),
    "F": (4.8, 4.5, "leak path", _PATH),
    "G": (9.2, 3.0, "secondary path", _PATH),
    "W": (3.0, 3.0, "feedforward", _FILTER),
    "K": (8.2, 1.5, "feedback", _FILTER),
    "M": (8.2, 0.0, "playback", _FILTER),
}
_SUMS = [(1.2, 4.5), (4.8, 3.0), (6.2, 3.0), (11.0, 3.0), (11.0, 1.5)]
_BRANCHES = [(1.2, 6.0), (7.4, 3.0), (12.0, 3.0), (4.8, 0.0)]
# Each wire's corners, from centre to centre, and the sign with which it enters a sum.
_WIRES = [
    ([(-0.8, 6.0), (7.2, 6.0)], ""),
    ([(7.2, 6.0), (11.0, 6.0), (11.0, 3.0)], "+"),
    ([(1.2, 6.0), (1.2, 4.5)], "+"),
    ([(7.4, 3.0), (7.4, 4.5), (4.8, 4.5)], ""),
    ([(4.8, 4.5), (1.2, 4.5)], "+"),
    ([(1.2, 4.5), (1.2, 3.0), (3.0, 3.0)], ""),
    ([(3.0, 3.0), (4.8, 3.0)], "-"),
    ([(4.8, 0.0), (4.8, 3.0)], "+"),
    ([(4.8, 3.0), (6.2, 3.0)], "+"),
    ([(6.2, 3.0), (9.2, 3.0)], ""),
    ([(9.2, 3.0), (11.0, 3.0)], "+"),
    ([(11.0, 3.0), (14.2, 3.0)], ""),
    ([(12.0, 3.0), (12.0, 1.5), (11.0, 1.5)], "+"),
    ([(11.0, 1.5), (8.2, 1.5)], ""),
    ([(8.2, 1.5), (6.2, 1.5), (6.2, 3.0)], "-"),
    ([(-0.8, 0.0), (8.2, 0.0)], ""),
    ([(8.2, 0.0), (11.0, 0.0), (11.0, 1.5)], "-"),
]
_SIGNALS = [
    (-0.8, 6.15, "x0: noise outside"),
    (-0.4, 3.3, "x: outer\nmicrophone"),
    (-0.8, 0.15, "m: music"),
    (6.9, 2.5, "u: drive"),
    (11.7, 3.15, "e: inner microphone"),
]
_HALF_WIDTH, _HALF_HEIGHT, _RADIUS = 0.9, 0.48, 0.2


def draw_loop(file: Path) -> None:
    """The block diagram of u = m - W x - K (e - M m)."""
    with style.context(["default", {"svg.hashsalt": "loop", "text.color": INK, "font.size": 9}]):
        figure = Figure(figsize=(8.6, 4.2))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-1, 14.4), ylim=(-0.75, 6.75), aspect="equal")
        axes.set_axis_off()
        for corners, sign in _WIRES:
            _draw_wire(axes, [complex(*corner) for corner in corners], sign)
        for symbol, (x, y, name, colour) in _BLOCKS.items():
            corner, size = (x - _HALF_WIDTH, y - _HALF_HEIGHT), (2 * _HALF_WIDTH, 2 * _HALF_HEIGHT)
            axes.add_patch(Rectangle(corner, *size, fc=colour, ec=INK, zorder=3))
            axes.text(x, y + 0.02, symbol, ha="center", size=13, weight="bold")
            axes.text(x, y - 0.32, name, ha="center", size=8.5, color=SLATE)
        for centre in _SUMS:
            axes.add_patch(Circle(centre, _RADIUS, fc="white", ec=INK, zorder=3))
        for centre in _BRANCHES:
            axes.add_patch(Circle(centre, 0.06, color=INK))
        for x, y, name in _SIGNALS:
            axes.text(x, y, name, va="bottom")
        figure.savefig(file, metadata={"Date": None, "Creator": None})


def _draw_wire(axes: Axes, corners: list[complex], sign: str) -> None:
    """A line whose arrow ends at the border of the block or the sum that it enters."""
    direction = (corners[-1] - corners[-2]) / abs(corners[-1] - corners[-2])
    tip = corners[-1] - direction * (_RADIUS if sign else _HALF_WIDTH)
    line = [*corners[:-1], tip - 0.2 * direction]
    axes.plot([z.real for z in line], [z.imag for z in line], color=INK, linewidth=1.1)
    head = [tip, tip - (0.24 + 0.08j) * direction, tip - (0.24 - 0.08j) * direction]
    axes.fill([z.real for z in head], [z.imag for z in head], color=INK, linewidth=0)
    label = tip - (0.2 - 0.3j) * direction
    text = sign.replace("-", "\N{MINUS SIGN}")
    axes.text(label.real, label.imag, text, ha="center", va="center", size=12)


def draw_sets(results: DeviceResults, file: Path) -> None:
    """The first panels of the report's figure of the models, which show one set each."""
    chart = measurement_charts.models(results)
    chart = replace(chart, panels=chart.panels[: len(results.models)])
    with tempfile.TemporaryDirectory() as folder:
        save_figure(chart, results.device, Path(folder, "sets"))
        shutil.copyfile(Path(folder, "sets.png"), file)


def photograph_report(report: Path, chromium: str, file: Path) -> None:
    """A screenshot of the report's answer."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        tab = browser.new_page(viewport={"width": 1100, "height": 900}, offline=True)
        tab.goto(report.resolve().as_uri())
        screenshot = tab.locator(".answer").first.screenshot()
    with Image.open(io.BytesIO(screenshot)) as image:
        image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(file, optimize=True)


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        sys.exit("chromium is not on the PATH; install it for the screenshot of the report")
    study = StudyFiles()
    name, device = next(iter(load_devices([Path("config.yaml")]).items()))
    draw_loop(FIGURES / "loop.svg")
    draw_sets(DeviceResults.read(study.device(name), device), FIGURES / "sets.png")
    photograph_report(study.report, chromium, FIGURES / "report.png")


if __name__ == "__main__":
    main()
