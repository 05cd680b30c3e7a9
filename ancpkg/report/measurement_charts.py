"""Figures of the paths and the sets round them (paper, sections 3 and 4)."""

import numpy as np

from ancpkg.numerics.arrays import ComplexArray
from ancpkg.report.charts import Axis, Chart, Panel, Series, Style, frequency_axis, plane, span
from ancpkg.report.device_results import REFERENCE_MODEL, DeviceResults
from ancpkg.report.style import FIT_COLOURS, FIT_MARKERS, GREY, INK, model_colour, model_title
from ancpkg.report.text import counted, hertz
from ancpkg.settings.curves import curve_at
from ancpkg.uncertainty.protocol import Shape
from ancpkg.uncertainty.widening import Widening

# Each amount's title and unit, and its name in `Widening` and in the settings.
_AMOUNTS = (
    ("shift of the resonances", "%", "stretch_percent", "stretch_percent"),
    ("spread of the gain", "dB", "gain_db", "gain_spread_db"),
    ("spread of the phase", "degrees", "phase_degrees", "phase_spread_degrees"),
)


def magnitudes(results: DeviceResults) -> Chart:
    """|G| of every path, in a panel for each fit."""
    frequencies, paths = results.frequencies, results.plants.responses(results.frequencies)
    with np.errstate(divide="ignore"):
        levels = 20 * np.log10(np.abs(paths))
        nominal = 20 * np.log10(np.abs(paths[results.plants.normal].mean(axis=0)))
    low, high = span([levels]) or (-1, 1)
    level = Axis("Magnitude (dB)", "magnitude_db", (max(low, high - 70), high))
    panels = []
    for fit, chosen in results.by_fit.items():
        style = Style(FIT_COLOURS[fit], width=0.8, alpha=0.45 if chosen.sum() > 12 else 0.9)
        names = results.path_names[chosen].tolist()
        series = [
            Series(f"{fit} fit", frequencies, levels[chosen], style, names),
            Series("nominal path", frequencies, nominal, Style(INK, "--", 1.3)),
        ]
        title = counted(chosen.sum(), f"{fit} fit")
        panels.append(Panel(title, frequency_axis(*results.range_hz), level, series))
    caption = (
        "Every secondary path. Open cases count as loose and closed ones as tight. The nominal "
        "path is the mean of the normal fits."
    )
    return Chart("Magnitude responses by fit", results.basis, caption, panels)


def observations(results: DeviceResults) -> Chart:
    """The paths in the complex plane, at each chosen frequency."""
    frequencies = results.grid[results.nearest_bins(results.settings.report.frequencies_hz)]
    panels = [
        plane(hertz(frequency), marks(results, points), [points])
        for frequency, points in zip(
            frequencies, results.plants.responses(frequencies).T, strict=True
        )
    ]
    caption = "Each mark is one path's gain and phase. A disk fits an elongated scatter poorly."
    return Chart("Observations in the complex plane", results.basis, caption, panels)


def models(results: DeviceResults) -> Chart:
    """Each model alone at the first chosen frequency, and all together at the others."""
    bins = results.nearest_bins(results.settings.report.frequencies_hz)
    plain_shapes, panels = results.plain_shapes(bins), []
    for number, points in enumerate(results.plants.responses(results.grid[bins]).T):
        index = bins[number]
        sets = {name: outline(each.shape, index) for name, each in results.models.items()}
        plain = {name: outline(shape, number) for name, shape in plain_shapes.items()}
        drawn = {name: [shaded(name, pieces)] for name, pieces in sets.items()}
        for name, pieces in plain.items():
            dashed = Style(model_colour(name), "--", 1)
            drawn[name].append(Series.in_plane(f"{model_title(name)}, plain", pieces, dashed))
        view, title = [points, *sets.values(), *plain.values()], hertz(results.grid[index])
        if number == 0:
            panels += [
                plane(f"{model_title(name)}, {title}", series + marks(results, points), view)
                for name, series in drawn.items()
            ]
        else:
            # Every model's plain set would make these panels unreadable.
            *others, last = drawn.values()
            every = [*(series[0] for series in others), *last, *marks(results, points)]
            panels.append(plane(f"all models, {title}", every, view))
    caption = (
        "Each model encloses every observation. Whatever else it encloses, the controller must "
        "cope with too, at the cost of attenuation."
    )
    if results.widening:
        caption += " The design uses the shaded set, which is widened for ears not measured."
    return Chart("The uncertainty models", results.basis, caption, panels)


def areas(results: DeviceResults) -> Chart:
    """The sets' areas over frequency, and the amounts by which the sets are widened."""
    bins = results.nearest_bins(results.frequencies)
    frequencies, absolute, relative = results.grid[bins], [], []
    for name, stored in results.sets.items():
        label, style = model_title(name), Style(model_colour(name), width=1.3)
        area = stored["area"].values[bins]
        absolute.append(Series(label, frequencies, np.where(area > 0, area, np.nan), style))
        relative.append(Series(label, frequencies, 100 * results.area_ratios[name][bins], style))
    x, reference = frequency_axis(*results.range_hz), model_title(REFERENCE_MODEL)
    flat = not any(np.isfinite(series.points).any() for series in absolute)
    note = "The paths do not differ enough to enclose an area." if flat else ""
    top = (span([100, *(series.y for series in relative)]) or (0, 100))[1]
    share = Axis("Relative area (%)", "relative_area_percent", (0, top))
    panels = [
        Panel("area", x, Axis("Area", "area", logarithmic=not flat), absolute, note=note),
        Panel(f"relative to the {reference}", x, share, relative),
    ]
    caption = "A smaller set assumes less beyond what was observed."
    if results.widening:
        panels += _widening_panels(results, results.widening, bins[::4])
        caption += " A spread rises above its setting where this device's wearers differ more."
    return Chart("Area against frequency", results.basis, caption, panels)


def _widening_panels(results: DeviceResults, widening: Widening, bins: list[int]) -> list[Panel]:
    x, frequencies = frequency_axis(*results.range_hz), results.grid[bins]
    shares = []
    for name, shape in results.plain_shapes(bins).items():
        widened = results.sets[name]["area"].values[bins]
        percent = 100 * shape.area() / np.where(widened > 0, widened, np.nan)
        shares.append(Series(model_title(name), frequencies, percent, Style(model_colour(name))))
    share = Axis("Plain area (%)", "plain_area_percent", span([0, 100, *(s.y for s in shares)]))
    panels = [Panel("plain set, relative to the widened", x, share, shares)]
    amounts = widening.at(results.frequencies)
    for title, unit, column, setting in _AMOUNTS:
        asked = curve_at(getattr(results.settings.margins, setting), results.frequencies)
        used = getattr(amounts, column)
        series = [
            Series("amount used", results.frequencies, used, Style(INK)),
            Series("its setting", results.frequencies, asked, Style(GREY, "--", 1.1)),
        ]
        axis = Axis(f"Either way ({unit})", setting, span([0, used]))
        panels.append(Panel(title, x, axis, series))
    return panels


def marks(results: DeviceResults, points: ComplexArray) -> list[Series]:
    """One point for each path, marked by its fit."""
    return [
        Series.in_plane(
            f"{fit} fit",
            points[chosen, None],
            fit_marks(fit),
            results.path_names[chosen].tolist(),
        )
        for fit, chosen in results.by_fit.items()
    ]


def fit_marks(fit: str) -> Style:
    """How an observation of this fit is marked."""
    return Style(FIT_COLOURS[fit], "", marker=FIT_MARKERS[fit], alpha=0.9)


def outline(shape: Shape, index: int) -> ComplexArray:
    """The borders of a set's pieces at one bin; shape (piece, point), padded with NaN."""
    pieces = shape.outline(index)
    longest = max(map(len, pieces))
    return np.array([np.append(piece, [np.nan] * (longest - len(piece))) for piece in pieces])


def shaded(model: str, pieces: ComplexArray) -> Series:
    """A set in its model's colour."""
    style = Style(model_colour(model), width=1.1, fill=True)
    names = [f"piece {number + 1}" for number in range(len(pieces))]
    return Series.in_plane(model_title(model), pieces, style, names)
