"""Limits over frequency, as they apply to whole cells."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.tubes import Tube
from ancpkg.settings.curves import curve_at
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import Ceiling

PEAK_ALLOWANCE_DB = 0.5
"""How far a peak may exceed the design's limit, which the solver holds only at its bins."""


@dataclass(frozen=True)
class Limit:
    """The least value at each frequency in Hz, or the most if `is_ceiling`.

    `at` is monotonic between its `corners`, which are in Hz.
    """

    at: Callable[[RealArray], RealArray]
    is_ceiling: bool = False
    corners: tuple[float, ...] = ()

    @classmethod
    def at_least(cls, curve: float | tuple[tuple[float, float], ...]) -> Self:
        """From a number, or pairs of Hz and level."""
        return cls(lambda hz: curve_at(curve, hz), False, corners_of(curve))

    @classmethod
    def on_peaks(cls, design: DesignSettings) -> Self:
        """The highest |S| in dB that passes."""
        corners = corners_of(design.peak_limit_db)
        return cls(lambda hz: design.peak_limit_db_at(hz) + PEAK_ALLOWANCE_DB, True, corners)

    def tightest(self, tube: Tube) -> RealArray:
        """The strictest level anywhere in each cell."""
        inside = [np.clip(corner, tube.low, tube.high) for corner in self.corners]
        levels = self.at(np.array([tube.low, tube.high, *inside]))
        return levels.min(axis=0) if self.is_ceiling else levels.max(axis=0)


def corners_of(curve: Ceiling) -> tuple[float, ...]:
    """The frequencies of a curve's pairs; none for a number."""
    return tuple(hz for hz, _ in curve) if isinstance(curve, tuple) else ()
