"""From an open loop to its verdict."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ancpkg.core.above_band import STABLE_LOOP_GAIN
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Margin, Verdict
from ancpkg.numerics.tubes import Tube
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import MarginSettings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import reasons
from ancpkg.verification.geometry import gains_within
from ancpkg.verification.limits import Limit
from ancpkg.verification.loop import LoopAnalysis, analyse_loop
from ancpkg.verification.margins import MarginSearch, short_name
from ancpkg.verification.noise import NoiseLevels
from ancpkg.verification.open_loop import Branch, OpenLoop
from ancpkg.verification.set_distance import least_set_distance

_FILTER_NAMES = ("controller", "feedforward filter")
_MIN_SET_DISTANCE = 1e-9


class Judgement:
    """The analysis of every path, one at a time. The first branch is G K; a second one is F W."""

    def __init__(
        self, branches: Sequence[Branch], design: DesignSettings, margins: MarginSettings
    ) -> None:
        self._controller, self._plants = branches[0]
        self._open_loop = OpenLoop(branches)
        self._peak_limit = Limit.on_peaks(design)
        counts = [each.unstable_poles for each in self._open_loop.filters]
        self._poles = None if None in counts else sum(filter(None, counts))
        self._margins = MarginSearch(self._plants, margins, self._peak_limit)
        self._noise = NoiseLevels(self._open_loop.in_band[0], design.weight)
        self._loops: list[LoopAnalysis] = []
        self._unstable: list[int] = []
        self._leak_reasons: list[str] = []
        for number in range(len(self._plants.impulse_responses)):
            self._add_path(number)

    def _add_path(self, number: int) -> None:
        curve, (feedback, *leaks) = self._open_loop.curve(number)
        gains = tuple(sorted({1.0, *self._plants.gains}))
        loop = analyse_loop(curve, gains, self._poles, self._peak_limit)
        self._loops.append(loop)
        if not loop.stable_at_full_gain or (self._poles == 0 and loop.crossing is not None):
            self._unstable.append(number)
        elif leaks and (reason := _leak_too_strong(feedback, leaks[0], self._plants, number)):
            self._unstable.append(number)
            self._leak_reasons.append(reason)
        elif self._poles == 0 and not self._unstable:
            self._margins.add(curve, number)
            self._noise.add(feedback)

    def verdict(
        self, model: UncertaintyModel | None, as_measured: bool, enforce_margins: bool
    ) -> Verdict:
        """The arguments are those of `verify`."""
        verdict = self._in_band()
        if not (as_measured and self._controller.sampling_rate == self._plants.sampling_rate):
            verdict = self._with_above_band(verdict)
        if model is not None:
            verdict = self._with_set(verdict, model)
        if self._poles == 0 and not verdict.unstable_observations:
            verdict = self._with_margins(verdict, enforce_margins)
        return replace(verdict, passed=verdict.stable and not verdict.reasons)

    def _in_band(self) -> Verdict:
        loops, filters = self._loops, self._open_loop.filters
        found = []
        for name, each in zip(_FILTER_NAMES, filters, strict=False):
            found += reasons.of_a_filter(name, each)
        if self._poles is not None:
            found += self._leak_reasons + reasons.of_the_paths(loops, self._plants, not self._poles)
        worst = int(np.argmax([loop.peak.level_db for loop in loops]))
        return Verdict(
            controller_stable=self._poles == 0,
            reasons=tuple(found),
            unstable_observations=tuple(self._unstable),
            unstable_at_full_gain=tuple(
                number for number, loop in enumerate(loops) if not loop.stable_at_full_gain
            ),
            observation_peaks_db=tuple(loop.peak.level_db for loop in loops),
            peak_db=loops[worst].peak.level_db,
            peak_frequency_hz=loops[worst].peak.frequency,
            peak_observation=worst,
            controller_gain_db=float(20 * np.log10(filters[-1].tube.ceiling.max())),
        )

    def _with_above_band(self, verdict: Verdict) -> Verdict:
        above = self._open_loop.above_band()
        self._margins.add_above_band(above)
        if above.worst.max() > STABLE_LOOP_GAIN:
            every = tuple(range(len(self._loops)))
            verdict = replace(verdict, unstable_observations=every, unstable_at_full_gain=every)
        found = tuple(reasons.above_the_band(above, self._peak_limit))
        return replace(
            verdict,
            reasons=verdict.reasons + found if self._poles != 0 else found + verdict.reasons,
            assumed_path_gain=float(self._open_loop.path_bounds().worst),
            out_of_band_loop_gain=float(above.worst.max()),
        )

    def _with_set(self, verdict: Verdict, model: UncertaintyModel) -> Verdict:
        peak_frequencies = np.array([loop.peak.frequency for loop in self._loops])
        distance, frequency = least_set_distance(
            self._controller, self._plants, model, self._open_loop.in_band[0], peak_frequencies
        )
        if distance < _MIN_SET_DISTANCE:
            reason = f"The {model.name} model's set reaches -1 at {frequency:.1f} Hz."
            verdict = replace(verdict, reasons=(*verdict.reasons, reason))
        return replace(verdict, set_distance=distance, set_frequency_hz=frequency)

    def _with_margins(self, verdict: Verdict, enforce: bool) -> Verdict:
        """All that has a meaning only for a stable loop."""
        search, noise, filters = self._margins, self._noise, self._open_loop.filters
        margins = search.of_the_loop()
        # These figures describe K alone, and would mislead in the verdict on W.
        if len(filters) == 1:
            margins += search.of_the_controller(filters[0])
            verdict = replace(
                verdict,
                hiss_dba=noise.hiss_dba,
                infrasound_drive_db=noise.infrasound_drive_db,
                noise_reductions_dba=noise.reductions_dba(self._plants.normal),
            )
        missed = tuple(margin.shortfall for margin in margins if not margin.kept)
        return replace(
            verdict,
            stable=True,
            reasons=verdict.reasons + missed if enforce else verdict.reasons,
            warnings=() if enforce else missed,
            peak_at_any_gain_db=max(loop.peak_at_any_gain_db for loop in self._loops),
            gain_margin_db=search.least_gain_margin.value,
            phase_margin_degrees=search.least_phase_margin.value,
            modulus_margin=10 ** (-verdict.peak_db / 20),
            margins=(self._peak_margin(), *margins),
            trim_window_db=search.trim_window_db,
        )

    def _peak_margin(self) -> Margin:
        """The peak that is furthest above the limit, or else the highest one."""
        peaks = [loop.violation or loop.peak for loop in self._loops]
        ranks = [(max(peak.excess_db, 0), peak.level_db) for peak in peaks]
        number = ranks.index(max(ranks))
        return Margin.of(
            "peak",
            peaks[number].level_db,
            peaks[number].limit_db,
            "dB",
            is_ceiling=True,
            observation=number,
            path=short_name(self._plants, number),
            frequency_hz=peaks[number].frequency,
        )


def _leak_too_strong(feedback: Tube, leak: Tube, plants: Plants, number: int) -> str:
    """K and W may each be at any gain. That is stable if |1 + g G K| exceeds |F W| for all g."""
    highest = plants.gains[-1]
    room = gains_within(feedback, highest * leak.ceiling)[0] - highest
    if (room > 0).all():
        return ""
    cell = int(np.argmax(np.where(room > 0, 0, leak.ceiling)))
    return (
        f"The loop on {plants.describe(number)} may be unstable while a filter fades in: through "
        f"the leak, |F W| reaches {highest * leak.ceiling[cell]:.3g} at {leak.low[cell]:.1f} Hz, "
        "which is more than the distance of G K from -1."
    )
