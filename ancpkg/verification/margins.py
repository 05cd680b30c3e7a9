"""The margins of a stable loop and the ceilings on its gain, each where it is tightest."""

import re
from collections.abc import Callable

import numpy as np

from ancpkg.core.above_band import STABLE_LOOP_GAIN
from ancpkg.core.margins import MarginLimits
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Margin
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.margins import Ceiling, MarginSettings
from ancpkg.verification.controller import ControllerBounds
from ancpkg.verification.geometry import gains_within, leftmost_on_axis, turns_to_critical
from ancpkg.verification.limits import Limit, corners_of
from ancpkg.verification.nyquist import LoopTube, NyquistCurve
from ancpkg.verification.open_loop import AboveBand
from ancpkg.verification.worst_case import WorstCase

_ZERO = Limit.at_least(0.0)


class MarginSearch:
    """Takes the paths' curves one at a time, and keeps the worst case of each margin.

    Attributes
    ----------
    least_gain_margin, least_phase_margin
        These ignore the limits, which may be lower at some frequencies than at others.
    """

    def __init__(self, plants: Plants, settings: MarginSettings, peak_limit: Limit) -> None:
        self._plants, self._settings, self._peak_limit = plants, settings, peak_limit
        self._gains = plants.gains
        self._gain = WorstCase(self._gain_margin_db, Limit.at_least(settings.gain_db))
        self._phase = WorstCase(self._phase_degrees, Limit.at_least(settings.phase_degrees))
        self.least_gain_margin, self.least_phase_margin = (
            WorstCase(case.measure, _ZERO) if case.limit.corners else case
            for case in (self._gain, self._phase)
        )
        delay = Limit.at_least(settings.delay_us)
        self._later = WorstCase(lambda tube: self._delay_us(tube)[0], delay)
        self._earlier = WorstCase(lambda tube: self._delay_us(tube)[1], delay)
        # A ceiling that is not in force is still reported, over the same band.
        flat = {key: 0.0 for key, level in settings if level == "none"}
        self._ceilings = MarginLimits.of(settings.model_copy(update=flat), plants)
        ceiling = _ceiling(
            self._ceilings.loop_gain_db, settings.loop_gain_db, settings.loop_gain_from_hz
        )
        self._loop_gain = WorstCase(lambda tube: _db(self._gains[-1] * tube.ceiling), ceiling)
        self._trim_up = WorstCase(lambda tube: self._trim_db(tube)[0], _ZERO)
        self._trim_down = WorstCase(lambda tube: self._trim_db(tube)[1], _ZERO)

    def add(self, curve: NyquistCurve, observation: int) -> None:
        """Search the curve of a stable loop."""
        cases = [*self._gain_cases(), self._phase, self._later, self._earlier, self._loop_gain]
        if self.least_phase_margin is not self._phase:
            cases.append(self.least_phase_margin)
        for case in (*cases, self._trim_up, self._trim_down):
            case.search(curve, observation)

    def add_above_band(self, above: AboveBand) -> None:
        """Count the frequencies at which the loop may have any phase."""
        for case in self._gain_cases():
            case.add(-_db(above.worst), above.cells)
        self._loop_gain.add(_db(above.likely), above.cells)
        for_peak = (1 - 10 ** (-self._peak_limit.tightest(above.cells) / 20)) / above.likely
        self._trim_up.add(_db(np.minimum(for_peak, STABLE_LOOP_GAIN / above.worst)), above.cells)

    def of_the_loop(self) -> list[Margin]:
        """The margins, and the ceiling on the loop gain."""
        settings = self._settings
        loop_gain = f"loop gain from {settings.loop_gain_from_hz:g} Hz"
        rows = [
            ("gain margin", "dB", self._gain, settings.gain_db),
            ("phase margin", "degrees", self._phase, settings.phase_degrees),
            ("margin for more delay", "µs", self._later, settings.delay_us),
            ("margin for less delay", "µs", self._earlier, settings.delay_us),
            (loop_gain, "dB", self._loop_gain, settings.loop_gain_db != "none"),
        ]
        return [self._margin(name, unit, case, bool(asked)) for name, unit, case, asked in rows]

    def of_the_controller(self, k: ControllerBounds) -> list[Margin]:
        """The two ceilings on |K|, in absolute dB."""
        settings, limits = self._settings, self._ceilings
        curve = NyquistCurve(LoopTube.exact(k.tube), lambda at: LoopTube.exact(k.form.enclose(at)))
        margins = []
        for band, at, level, edge in [
            ("from", limits.treble_gain_db, settings.treble_gain_db, settings.treble_from_hz),
            (
                "up to",
                limits.infrasound_gain_db,
                settings.infrasound_gain_db,
                settings.infrasound_below_hz,
            ),
        ]:
            case = WorstCase(lambda tube: _db(tube.ceiling), _ceiling(at, level, edge))
            case.search(curve, None)
            name = f"controller's gain {band} {edge:g} Hz"
            margins.append(self._margin(name, "dB", case, level != "none"))
        return margins

    @property
    def trim_window_db(self) -> tuple[float, float] | None:
        """As in `Verdict`."""
        down, up = self._trim_down.value, self._trim_up.value
        return (-down, up) if min(down, up) >= 0 else None

    def _gain_cases(self) -> list[WorstCase]:
        same = self.least_gain_margin is self._gain
        return [self._gain] if same else [self._gain, self.least_gain_margin]

    def _margin(self, name: str, unit: str, case: WorstCase, in_force: bool) -> Margin:
        level = case.level
        if level is None:  # The value is infinite, so it has no frequency to take the limit at.
            levels = case.limit.at(np.array([1.0, *case.limit.corners]))
            level = levels.min() if case.limit.is_ceiling else levels.max()
        return Margin.of(
            name,
            case.value,
            level if in_force else None,
            unit,
            case.limit.is_ceiling,
            observation=case.observation,
            path=short_name(self._plants, case.observation),
            frequency_hz=case.frequency,
        )

    def _gain_margin_db(self, tube: LoopTube) -> RealArray:
        return -_db(self._gains[-1] * np.maximum(-leftmost_on_axis(tube, tube.radius), 0))

    def _phase_degrees(self, tube: LoopTube) -> RealArray:
        return np.degrees(self._turns(tube).min(axis=0))

    def _delay_us(self, tube: LoopTube) -> RealArray:
        return 1e6 * self._turns(tube) / (2 * np.pi * tube.high)

    def _turns(self, tube: LoopTube) -> RealArray:
        turns = np.full((2, len(tube.low)), np.inf)
        large = self._gains[-1] * tube.ceiling >= 1
        near = np.flatnonzero(
            large & (self._gains[0] * (tube.reach - tube.length - tube.radius) <= 1)
        )
        if len(near):
            turns[:, near] = turns_to_critical(tube[near], self._gains)
        return turns

    def _trim_db(self, tube: LoopTube) -> tuple[RealArray, RealArray]:
        """How far the gain may rise, and how far it may fall, before a cell breaks the limit."""
        least, greatest = gains_within(tube, 10 ** (-self._peak_limit.tightest(tube) / 20))
        lowest, highest = self._gains[0], self._gains[-1]
        up = np.where(greatest >= lowest, _db(least / highest), np.inf)
        return up, np.where(least <= highest, _db(lowest / greatest), np.inf)


def short_name(plants: Plants, observation: int | None) -> str:
    """`Plants.describe` without the file's folders, to fit a table; empty for None."""
    return "" if observation is None else re.sub(r"\(.*[/\\]", "(", plants.describe(observation))


def _ceiling(at: Callable[[RealArray], RealArray], level: Ceiling, edge_hz: float) -> Limit:
    return Limit(at, is_ceiling=True, corners=(edge_hz, *corners_of(level)))


def _db(ratio: RealArray) -> RealArray:
    return 20 * np.log10(ratio)
