"""The Bode plot of each loop, with the margins' limits drawn in."""

from dataclasses import replace

import numpy as np

from ancpkg.core.margins import MarginLimits
from ancpkg.core.response import controller_response
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.report.charts import Axis, Chart, Panel, Series, Style, frequency_axis, zero_line
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.style import FIT_COLOURS, INK, RED
from ancpkg.report.text import true_minus

_POINTS_PER_OCTAVE = 192  # For finding the crossovers. The curves show every `_STRIDE`th.
_STRIDE = 8
_LOWEST_DB, _PHASE_FROM_DB = -40.0, -15.0
_PHASE = Axis("Phase (degrees)", "phase_degrees", (-195, 195), ticks=(-180, -90, 0, 90, 180))
_CROSSOVER = Style(INK, "", marker="o", size=3)
_MARGIN = Style(RED, "--", 1)


def bode(results: DeviceResults) -> Chart:
    """For each model, the magnitude and the phase of G K on every path, at full gain."""
    low, high = results.range_hz
    frequencies = np.geomspace(low, high, round(_POINTS_PER_OCTAVE * np.log2(high / low)))
    paths = results.plants.gains[-1] * results.plants.responses(frequencies)
    loops = {
        model: paths * controller_response(controller, frequencies)
        for model, controller in results.controllers.items()
    }
    top_db = max((np.nanmax(_decibels(loop)) for loop in loops.values()), default=0.0)
    x = frequency_axis(low, high)
    level = Axis("Loop gain (dB)", "loop_gain_db", (_LOWEST_DB, np.clip(top_db, 5, 80) + 4))
    level_limits, phase_limits = _limits(results.margin_limits, frequencies[::_STRIDE])
    panels = []
    for model, result in results.quantised.items():
        levels = Panel(f"{result.title}: magnitude", x, level)
        phases = Panel(f"{result.title}: phase", x, _PHASE)
        if model not in loops:
            panels += [replace(levels, note=result.outcome.reason), phases]
            continue
        level_curves, phase_curves = _curves(results, frequencies, loops[model])
        panels += [
            replace(levels, series=[zero_line(x), *level_curves, *level_limits]),
            replace(phases, series=[*phase_curves, *phase_limits]),
        ]
    caption = true_minus(
        "G K on every path, with the quantised controller. A dot on the magnitude is where the "
        "phase is 180 degrees, and must lie below the dashed line. A dot on the phase is where the "
        "magnitude is 0 dB, and must lie between the dashed lines, which allow for the phase and "
        f"delay margins. The phase is drawn where the loop gain is above {_PHASE_FROM_DB:g} dB."
    )
    return Chart("Bode plot of the loop", results.predicted, caption, panels, columns=2)


def _curves(
    results: DeviceResults, frequencies: RealArray, loops: ComplexArray
) -> tuple[list[Series], list[Series]]:
    """The series of the magnitude's panel, and those of the phase's."""
    levels_db, drawn = _decibels(loops), frequencies[::_STRIDE]
    degrees = np.where(levels_db > _PHASE_FROM_DB, np.angle(loops, deg=True), np.nan)[:, ::_STRIDE]
    degrees[:, 1:][np.abs(np.diff(degrees)) > 180] = np.nan  # No line across a wrap.
    levels, phases = [], []
    for fit, chosen in results.by_fit.items():
        style = Style(FIT_COLOURS[fit], width=0.5, alpha=0.45 if chosen.sum() > 12 else 0.8)
        names = results.path_names[chosen].tolist()
        levels.append(Series(f"{fit} fit", drawn, levels_db[chosen, ::_STRIDE], style, names))
        phases.append(Series(f"{fit} fit", drawn, degrees[chosen], style, names))
    where, values = _zero_crossings(loops.imag, frequencies, loops)
    near = (values.real < 0) & (_decibels(values) > _PHASE_FROM_DB)
    levels.append(Series("crossover", where[near], _decibels(values[near]), _CROSSOVER))
    where, values = _zero_crossings(np.abs(loops) - 1, frequencies, loops)
    phases.append(Series("crossover", where, np.angle(values, deg=True), _CROSSOVER))
    return levels, phases


def _limits(limits: MarginLimits, frequencies: RealArray) -> tuple[list[Series], list[Series]]:
    """The limits on the magnitude, and those on the phase. A margin of 0 is the edge of howling."""
    turn = np.maximum(
        limits.phase_margin_degrees(frequencies), limits.delay_margin_degrees(frequencies)
    )
    levels = [Series("margin", frequencies, -limits.gain_margin_db(frequencies), _MARGIN)]
    if np.isfinite(ceiling := limits.loop_gain_db(frequencies)).any():
        levels.append(Series("ceiling for every curve", frequencies, ceiling, Style(RED, width=2)))
    return levels, [Series("margin", frequencies, np.outer([1, -1], 180 - turn), _MARGIN)]


def _zero_crossings(
    levels: RealArray, frequencies: RealArray, loops: ComplexArray
) -> tuple[RealArray, ComplexArray]:
    """The frequencies at which `levels` (path, frequency) change sign, and the loop there."""
    path, index = np.nonzero(levels[:, :-1] * levels[:, 1:] < 0)
    share = levels[path, index] / (levels[path, index] - levels[path, index + 1])
    return (
        frequencies[index] + share * np.diff(frequencies)[index],
        loops[path, index] + share * (loops[path, index + 1] - loops[path, index]),
    )


def _decibels(values: ComplexArray) -> RealArray:
    return 20 * np.log10(np.abs(values) + 1e-30)
