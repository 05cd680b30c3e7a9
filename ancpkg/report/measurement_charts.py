"""Figures of the paths and the sets round them (paper, sections 3 and 4)."""

import numpy as np

from ancpkg.numerics.arrays import ComplexArray
from ancpkg.report.charts import Axis, Chart, Panel, Series, Style, frequency_axis, plane, span
from ancpkg.report.device_results import REFERENCE_MODEL, DeviceResults
from ancpkg.report.style import FIT_COLOURS, FIT_MARKERS, INK, model_colour, model_title
from ancpkg.report.text import counted, hertz


def magnitudes(results: DeviceResults) -> Chart:
    """|G| of every path, in a panel for each fit."""
    frequencies, paths = results.frequencies, results.paths_at(results.frequencies)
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
        for frequency, points in zip(frequencies, results.paths_at(frequencies).T, strict=True)
    ]
    caption = "Each mark is one path's gain and phase. A disk fits an elongated scatter poorly."
    return Chart("Observations in the complex plane", results.basis, caption, panels)


def models(results: DeviceResults) -> Chart:
    """Each set alone at the first chosen frequency, and all together at the others."""
    bins = results.nearest_bins(results.settings.report.frequencies_hz)
    panels = []
    for index, points in zip(bins, results.paths_at(results.grid[bins]).T, strict=True):
        sets = {name: outline(results, name, index) for name in results.models}
        shapes = {name: shaded(name, pieces) for name, pieces in sets.items()}
        view, title = [points, *sets.values()], hertz(results.grid[index])
        if index == bins[0]:
            panels += [
                plane(f"{model_title(name)}, {title}", [shape, *marks(results, points)], view)
                for name, shape in shapes.items()
            ]
        else:
            every = [*shapes.values(), *marks(results, points)]
            panels.append(plane(f"all models, {title}", every, view))
    caption = (
        "Each model encloses every observation. Whatever else it encloses, the controller must "
        "cope with too, at the cost of attenuation."
    )
    return Chart("The uncertainty models", results.basis, caption, panels)


def areas(results: DeviceResults) -> Chart:
    """The sets' areas over frequency, as they are and relative to the conventional model's."""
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
    return Chart("Area against frequency", results.basis, caption, panels)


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


def outline(results: DeviceResults, model: str, index: int) -> ComplexArray:
    """The borders of a set's pieces at one bin; shape (piece, point), padded with NaN."""
    pieces = results.models[model].shape.outline(index)
    longest = max(map(len, pieces))
    return np.array([np.append(piece, [np.nan] * (longest - len(piece))) for piece in pieces])


def shaded(model: str, pieces: ComplexArray) -> Series:
    """A set in its model's colour."""
    style = Style(model_colour(model), width=1.1, fill=True)
    names = [f"piece {number + 1}" for number in range(len(pieces))]
    return Series.in_plane(model_title(model), pieces, style, names)
