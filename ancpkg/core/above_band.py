"""What is assumed where the paths were not measured.

Near half their sampling rate, measured paths show where the sweep ended, and converter filters that
the chip's loop does not have. So they are trusted only in a share of their band. Above it the phase
is unknown, and |G| is bounded by what the paths reach at the top of the band.
"""

from typing import NamedTuple, Self

import numpy as np

from ancpkg.core.plants import TRUSTED_BAND
from ancpkg.numerics.arrays import RealArray

WIDER_BAND = 2 / 3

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

    def largest_controller_gain(self, peak_limit_db: RealArray) -> RealArray:
        """The largest |K| allowed. A loop gain x of unknown phase may amplify by 1 / (1 - x)."""
        for_peak = (1 - 10 ** (-peak_limit_db / 20)) / (self.likely + 1e-100)
        return np.minimum(for_peak, STABLE_LOOP_GAIN / (self.worst + 1e-100))
