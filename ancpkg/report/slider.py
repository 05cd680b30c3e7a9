"""The data behind the page's frequency slider."""

from typing import Any

import numpy as np

from ancpkg.core.response import controller_response
from ancpkg.numerics.arrays import ComplexArray
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.measurement_charts import fit_marks
from ancpkg.report.style import model_colour
from ancpkg.report.text import hertz, number
from ancpkg.uncertainty.protocol import Shape

_STEPS_PER_OCTAVE = 12
_UNITS = 4000  # Coordinates are whole numbers, in this many parts of the largest observation.
_CURVE_POINTS = 45


def slider_data(results: DeviceResults) -> dict[str, Any]:
    """At each step the observations and, for each model, its sets and the point -1/K.

    A list of points alternates real and imaginary parts, as multiples of the step's `unit`.
    `keep_out` is the radius round -1/K within which a plant would break the peak limit. The
    `readings` are the relative area, |K| in dB, and the least |1 + G K| over the set.
    """
    low, high = results.range_hz
    first = results.settings.report.frequencies_hz[0]
    wanted = np.geomspace(low, high, round(_STEPS_PER_OCTAVE * np.log2(high / low)))
    bins = np.sort(results.nearest_bins([first, *wanted]))
    frequencies = results.grid[bins]
    paths = results.plants.responses(frequencies).T
    units = np.maximum(np.abs(paths).max(axis=1), 1e-30) / _UNITS
    steps: list[dict[str, Any]] = [
        {"label": hertz(frequency), "unit": float(unit), "paths": _flat(points / unit), "sets": []}
        for frequency, unit, points in zip(frequencies, units, paths, strict=True)
    ]
    least = 10 ** (-results.settings.design.peak_limit_db_at(frequencies) / 20)
    plain = results.plain_shapes(bins)
    for name, model in results.models.items():
        shape = model.select(bins).shape
        k = np.zeros(len(bins), complex)
        if name in results.controllers:
            k = controller_response(results.controllers[name], frequencies)
        known = np.isfinite(k) & (k != 0)
        critical = (-1 / np.where(known, k, 1)).astype(complex)
        gains = np.where(known, np.abs(k), np.nan)
        distances = gains * np.maximum(shape.clearance(critical).distance.min(axis=1), 0)
        for index, (step, unit) in enumerate(zip(steps, units, strict=True)):
            entry: dict[str, Any] = {
                "pieces": _pieces(shape, index, unit),
                "plain": _pieces(plain[name], index, unit) if plain else [],
                "readings": [
                    number(results.area_ratios[name][bins[index]], ".0%"),
                    number(20 * np.log10(gains[index])),
                    number(distances[index], ".2f"),
                ],
            }
            if known[index]:
                entry["critical"] = _flat(critical[[index]] / unit)
                entry["keep_out"] = round(least[index] / gains[index] / unit)
            step["sets"].append(entry)
    return {
        "start": int(np.abs(frequencies - first).argmin()),
        "fits": results.plants.fits,
        "fit_styles": {fit: fit_marks(fit)._asdict() for fit in results.by_fit},
        "names": results.path_names.tolist(),
        "colours": [model_colour(name) for name in results.models],
        "steps": steps,
    }


def _pieces(shape: Shape, index: int, unit: float) -> list[list[int]]:
    return [_flat(_thinned(piece) / unit) for piece in shape.outline(index)]


def _thinned(border: ComplexArray) -> ComplexArray:
    """Fewer points for a smooth curve. A polygon keeps every corner."""
    sides = np.abs(np.diff(border))
    smooth = sides.size > 2 * _CURVE_POINTS and sides.max() < 5 * np.median(sides)
    return border[:: len(border) // _CURVE_POINTS] if smooth else border


def _flat(points: ComplexArray) -> list[int]:
    return [round(part) for part in np.column_stack([points.real, points.imag]).ravel().tolist()]
