"""What is assumed where the paths were not measured.

Near half their sampling rate, measured paths show where the sweep ended, and converter filters that
the chip's loop does not have. So they are trusted only in a share of their band. Above it the phase
is unknown, and |G| is bounded by what the paths reach at the top of the band. Where a faster
measurement shows more gain higher up, the bound rises to that gain and stays there.
"""

from typing import NamedTuple, Self

import numpy as np

from ancpkg.core.error_bounds import NODES_HZ
from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.numerics.arrays import RealArray

WIDER_BAND = 2 / 3

# A resonance that was measured above the band may lie this much lower on another ear.
_RESONANCE_SHIFT = 2 ** (1 / 6)

STABLE_LOOP_GAIN = 0.9
"""The largest |G K| that counts as stable where the phase of G is unknown."""


class PathBounds(NamedTuple):
    """Bounds on |G| above the trusted band.

    The peak limit must hold for `likely`, the largest |G| above `TRUSTED_BAND`. Stability must
    hold for `worst`, the largest above `WIDER_BAND`, in case such a resonance recurs higher up.
    """

    likely: float
    worst: float

    @classmethod
    def from_gains(cls, frequencies: RealArray, gains: RealArray, sampling_rate: float) -> Self:
        """From |G| at `frequencies` in Hz."""
        share = frequencies / (sampling_rate / 2)
        return cls(*(float(gains[share >= start].max()) for start in (TRUSTED_BAND, WIDER_BAND)))

    def at(
        self, plants: Plants, frequencies: RealArray, controller_rate: float = np.inf
    ) -> "BoundCurves":
        """The bounds at frequencies in Hz, raised to the gain that `plants.bounds` record.

        Gain above half the `controller_rate` is added at the frequency of its alias.
        """
        recorded = aliased = np.zeros(len(frequencies))
        if plants.bounds is not None:
            rising = plants.gains[-1] * np.maximum.accumulate(plants.bounds.gains.max(axis=0))
            recorded = np.interp(_RESONANCE_SHIFT * frequencies, NODES_HZ, rising)
            aliases = plants.bounds.aliased_gains(frequencies, controller_rate)
            aliased = plants.gains[-1] * aliases.max(axis=0)
        return BoundCurves(*(np.maximum(bound, recorded) + aliased for bound in self))

    def largest_controller_gain(self, peak_limit_db: RealArray) -> RealArray:
        """As that of `BoundCurves`."""
        return BoundCurves(*map(np.asarray, self)).largest_controller_gain(peak_limit_db)


class BoundCurves(NamedTuple):
    """The two `PathBounds`, at each of some frequencies."""

    likely: RealArray
    worst: RealArray

    def largest_controller_gain(self, peak_limit_db: RealArray) -> RealArray:
        """The largest |K| allowed. A loop gain x of unknown phase may amplify by 1 / (1 - x)."""
        for_peak = (1 - 10 ** (-peak_limit_db / 20)) / (self.likely + 1e-100)
        return np.minimum(for_peak, STABLE_LOOP_GAIN / (self.worst + 1e-100))
