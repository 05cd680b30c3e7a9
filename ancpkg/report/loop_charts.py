"""Figures of the open loop and the critical point (paper, section 5.2)."""

import numpy as np

from ancpkg.core.response import controller_response
from ancpkg.numerics.arrays import ComplexArray
from ancpkg.report.charts import Chart, Panel, Series, Style, plane
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.filter_result import FilterResult
from ancpkg.report.measurement_charts import marks, outline, shaded
from ancpkg.report.style import FIT_COLOURS, GREY, RED
from ancpkg.report.text import hertz

_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 97))
_CRITICAL = np.array([-1 + 0j])
_CRITICAL_POINT = Series.in_plane("critical point", _CRITICAL, Style(RED, "", marker="x", size=7))
_NYQUIST_VIEW = np.array([-1.9 - 1.2j, 1.2 + 1.2j])
_NYQUIST_REACH, _NYQUIST_STEP = 3.5, 0.06


def open_loop(results: DeviceResults) -> Chart:
    """Each set times its controller, at the first chosen frequency."""
    index = results.nearest_bins(results.settings.report.frequencies_hz)[0]
    frequency = results.grid[[index]]
    points = results.plants.responses(frequency)[:, 0]
    panels = []
    for model, result in results.quantised.items():
        if model not in results.controllers:
            panels.append(_absent(result))
            continue
        k = controller_response(results.controllers[model], frequency)
        pieces = k * outline(results.models[model].shape, index)
        series = [shaded(model, pieces), *marks(results, k * points), _CRITICAL_POINT]
        panels.append(plane(result.title, series, [pieces, _CRITICAL]))
    caption = (
        "The quantised controller K scales and turns the set. The loop is robust at this "
        "frequency if the result leaves out the critical point, \N{MINUS SIGN}1."
    )
    title = f"The open-loop set at {hertz(frequency[0])}"
    return Chart(title, results.predicted, caption, panels)


def nyquist(results: DeviceResults) -> Chart:
    """G K of every path, where it is near the critical point."""
    peaks = [result.outcome.verdict.peak_frequency_hz for result in results.quantised.values()]
    frequencies = np.union1d(np.geomspace(1, results.plants.sampling_rate / 2, 900), peaks)
    paths = results.plants.responses(frequencies)
    limit_db = results.settings.design.peak_limit_db_at(frequencies).max()
    guides = [
        Series.in_plane("unit circle", _CIRCLE, Style(GREY, ":", 1)),
        Series.in_plane(
            f"{limit_db:.3g} dB peak", 10 ** (-limit_db / 20) * _CIRCLE - 1, Style(RED, "--", 1)
        ),
        _CRITICAL_POINT,
    ]
    panels = []
    for model, result in results.quantised.items():
        if model not in results.controllers:
            panels.append(_absent(result))
            continue
        loops = _visible(paths * controller_response(results.controllers[model], frequencies))
        series = [
            Series.in_plane(
                f"{fit} fit",
                loops[chosen],
                Style(FIT_COLOURS[fit], width=0.5, alpha=0.7),
                results.path_names[chosen].tolist(),
            )
            for fit, chosen in results.by_fit.items()
        ]
        panels.append(plane(result.title, series + guides, [_NYQUIST_VIEW]))
    caption = (
        "G K for every path, with the quantised controller, near the origin. A curve inside the "
        "dashed circle amplifies noise by more than the limit. The verdict uses a finer grid."
    )
    return Chart("Nyquist plots", results.predicted, caption, panels)


def _absent(result: FilterResult) -> Panel:
    return plane(result.title, [], [_NYQUIST_VIEW], result.outcome.reason)


def _visible(loops: ComplexArray) -> ComplexArray:
    """Curves (path, point) with fewer points, padded with NaN.

    A point is dropped if it is far out of view or very close to the one before it. The point
    nearest to -1 is always kept.
    """
    near = np.pad(np.abs(loops) < _NYQUIST_REACH, ((0, 0), (1, 1)))
    shown = near[:, :-2] | near[:, 1:-1] | near[:, 2:]
    steps = np.abs(np.diff(loops, axis=1, prepend=0)).cumsum(axis=1) // _NYQUIST_STEP
    kept = (np.diff(steps, axis=1, prepend=-1) > 0) | ~shown
    kept[np.arange(len(loops)), np.abs(1 + loops).argmin(axis=1)] = True
    order = np.argsort(~kept, axis=1, kind="stable")
    return np.take_along_axis(np.where(kept & shown, loops, np.nan), order, axis=1)
