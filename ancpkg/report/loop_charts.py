"""Figures of the open loop and the critical point (paper, section 5.2)."""

import numpy as np

from ancpkg.core.response import controller_response
from ancpkg.numerics.arrays import ComplexArray
from ancpkg.report.charts import Chart, Panel, Series, Style, plane
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.measurement_charts import marks, outline, shaded
from ancpkg.report.results import Result
from ancpkg.report.style import FIT_COLOURS, GREY, RED
from ancpkg.report.text import hertz

_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 97))
_CRITICAL = np.array([-1 + 0j])
_CRITICAL_POINT = Series.in_plane("critical point", _CRITICAL, Style(RED, "", marker="x", size=7))
_NYQUIST_VIEW = np.array([-1.9 - 1.2j, 1.2 + 1.2j])
_NYQUIST_REACH, _NYQUIST_STEP = 3.5, 0.06


def open_loop(evidence: DeviceResults) -> Chart:
    """Each set times its controller, at the first chosen frequency."""
    index = evidence.nearest_bins(evidence.settings.report.frequencies_hz)[0]
    frequency = evidence.grid[[index]]
    points = evidence.paths_at(frequency)[:, 0]
    panels = []
    for model, result in evidence.quantised.items():
        if model not in evidence.controllers:
            panels.append(_absent(result))
            continue
        k = controller_response(evidence.controllers[model], frequency)
        pieces = k * outline(evidence, model, index)
        series = [shaded(model, pieces), *marks(evidence, k * points), _CRITICAL_POINT]
        panels.append(plane(result.title, series, [pieces, _CRITICAL]))
    caption = (
        "The quantised controller K scales and turns the set. The loop is robust at this "
        "frequency if the result leaves out the critical point, \N{MINUS SIGN}1."
    )
    title = f"The open-loop set at {hertz(frequency[0])}"
    return Chart(title, evidence.predicted, caption, panels)


def nyquist(evidence: DeviceResults) -> Chart:
    """G K of every path, where it is near the critical point."""
    peaks = [result.outcome.verdict.peak_frequency_hz for result in evidence.quantised.values()]
    frequencies = np.union1d(np.geomspace(1, evidence.plants.sampling_rate / 2, 900), peaks)
    paths = evidence.paths_at(frequencies)
    limit_db = evidence.settings.design.peak_limit_db_at(frequencies).max()
    guides = [
        Series.in_plane("unit circle", _CIRCLE, Style(GREY, ":", 1)),
        Series.in_plane(
            f"{limit_db:.3g} dB peak", 10 ** (-limit_db / 20) * _CIRCLE - 1, Style(RED, "--", 1)
        ),
        _CRITICAL_POINT,
    ]
    panels = []
    for model, result in evidence.quantised.items():
        if model not in evidence.controllers:
            panels.append(_absent(result))
            continue
        loops = _visible(paths * controller_response(evidence.controllers[model], frequencies))
        series = [
            Series.in_plane(
                f"{fit} fit",
                loops[chosen],
                Style(FIT_COLOURS[fit], width=0.5, alpha=0.7),
                evidence.path_names[chosen].tolist(),
            )
            for fit, chosen in evidence.by_fit.items()
        ]
        panels.append(plane(result.title, series + guides, [_NYQUIST_VIEW]))
    caption = (
        "G K for every path, with the quantised controller, near the origin. A curve inside the "
        "dashed circle amplifies noise by more than the limit. The verdict uses a finer grid."
    )
    return Chart("Nyquist plots", evidence.predicted, caption, panels)


def _absent(result: Result) -> Panel:
    return plane(result.title, [], [_NYQUIST_VIEW], result.outcome.reason)


def _visible(loops: ComplexArray) -> ComplexArray:
    """Curves (path, point) without the points that no one would see, filled up with NaN.

    Those lie far out of view, or hardly beyond the point before. The nearest to -1 always stays.
    """
    near = np.pad(np.abs(loops) < _NYQUIST_REACH, ((0, 0), (1, 1)))
    shown = near[:, :-2] | near[:, 1:-1] | near[:, 2:]
    steps = np.abs(np.diff(loops, axis=1, prepend=0)).cumsum(axis=1) // _NYQUIST_STEP
    kept = (np.diff(steps, axis=1, prepend=-1) > 0) | ~shown
    kept[np.arange(len(loops)), np.abs(1 + loops).argmin(axis=1)] = True
    order = np.argsort(~kept, axis=1, kind="stable")
    return np.take_along_axis(np.where(kept & shown, loops, np.nan), order, axis=1)
