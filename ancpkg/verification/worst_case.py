"""The search for the point, over all paths and frequencies, where a margin is least."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.tubes import Mask
from ancpkg.verification.limits import Limit
from ancpkg.verification.nyquist import LoopTube, NyquistCurve

_RADIUS = 2e-4
"""An accurate cell's radius over |L|: 0.002 dB, or 0.01 degrees."""

_LENGTH = 0.02
"""Its chord's length over |L|."""

_WIDTH = 2e-4
"""Its width over its frequency, so that a limit or a delay hardly changes across it."""

_RESOLUTION = 5e-4
"""In the value's own unit."""

_LOWEST_HZ = 1.0
_NEGLIGIBLE_GAIN = 1e-6


@dataclass
class WorstCase:
    """The value that leaves the least room to its limit, among all that have been added.

    `measure` bounds the value in each cell from the unsafe side, so the result is a bound too,
    however far the cells were split.
    """

    measure: Callable[[LoopTube], RealArray]
    limit: Limit
    room: float = np.inf
    value: float = np.inf
    level: float | None = None
    observation: int | None = None
    frequency: float | None = None

    def __post_init__(self) -> None:
        self.value = -np.inf if self.limit.is_ceiling else np.inf

    def search(self, curve: NyquistCurve, observation: int | None) -> None:
        """Add one curve. Only cells that could be worse than the worst known point are split."""
        known, improves = self.room, False

        def matters(tube: LoopTube) -> Mask:
            nonlocal known, improves
            room = self._room_in(tube)
            if (cells := np.flatnonzero(room < known)).size:
                improves, some = True, tube[cells]
                points = LoopTube(some.low, some.low, some.start, some.start, *[some.error] * 2)
                known = room[cells][_accurate(some)].min(initial=known)
                known = self._room_in(points).min(initial=known)
            return room < known - _RESOLUTION

        tube = curve.refined(matters, _accurate)
        if improves:
            self.add(self.measure(tube), tube, observation)

    def add(self, values: RealArray, tube: LoopTube, observation: int | None = None) -> None:
        """Add a bound for each cell of `tube`."""
        levels = self.limit.tightest(tube)
        room = self._room(values, levels)
        cell = int(np.argmin(room))
        if room[cell] < self.room:
            self.room, self.observation = float(room[cell]), observation
            self.value, self.level = float(values[cell]), float(levels[cell])
            self.frequency = float(tube.low[cell] + tube.high[cell]) / 2

    def _room_in(self, tube: LoopTube) -> RealArray:
        return self._room(self.measure(tube), self.limit.tightest(tube))

    def _room(self, values: RealArray, levels: RealArray) -> RealArray:
        room = levels - values if self.limit.is_ceiling else values - levels
        return np.where(np.isinf(levels), np.inf, np.where(np.isnan(room), -np.inf, room))


def _accurate(tube: LoopTube) -> Mask:
    size = np.maximum(tube.reach + tube.error, _NEGLIGIBLE_GAIN)
    narrow = tube.high - tube.low <= _WIDTH * np.maximum(tube.high, _LOWEST_HZ)
    return narrow & (tube.slack <= _RADIUS * size) & (tube.length <= _LENGTH * size)
