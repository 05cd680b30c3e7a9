"""The margins and ceilings that the settings ask for, as levels over frequency."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.curves import curve_at
from ancpkg.settings.margins import Ceiling, MarginSettings

REFERENCE_FREQUENCIES = np.linspace(100, 1000, 181)


@dataclass(frozen=True)
class MarginLimits:
    """Each method takes frequencies in Hz. A margin that is not asked for is 0, a ceiling infinite.

    With `skirt_db`, a ceiling goes on outside its band, and rises by that much in each octave.

    Attributes
    ----------
    reference_db
        The median over the paths of their RMS gain from 100 Hz to 1 kHz. The settings give the
        ceilings on |K| relative to its reciprocal.
    """

    settings: MarginSettings
    reference_db: float

    @classmethod
    def of(cls, margins: MarginSettings, plants: Plants) -> Self:
        """The limits for one device."""
        paths = plants.responses(REFERENCE_FREQUENCIES)
        power = np.median(np.mean(np.abs(paths) ** 2, axis=1))
        return cls(margins, float(10 * np.log10(power + 1e-300)))

    def gain_margin_db(self, frequencies: RealArray) -> RealArray:
        """The least gain margin where the phase of G K is 180 degrees."""
        return curve_at(self.settings.gain_db, frequencies)

    def phase_margin_degrees(self, frequencies: RealArray) -> RealArray:
        """The least phase margin where |G K| is 1."""
        return curve_at(self.settings.phase_degrees, frequencies)

    def delay_margin_degrees(self, frequencies: RealArray) -> RealArray:
        """The phase margin that the delay margin needs where |G K| is 1."""
        return 360e-6 * self.settings.delay_us * frequencies

    def loop_gain_db(self, frequencies: RealArray, skirt_db: float = np.inf) -> RealArray:
        """The most |G K|."""
        outside = self.settings.loop_gain_from_hz / np.maximum(frequencies, 1e-9)
        return _ceiling(self.settings.loop_gain_db, frequencies, outside, skirt_db)

    def treble_gain_db(self, frequencies: RealArray, skirt_db: float = np.inf) -> RealArray:
        """The most |K| at the top, in absolute dB."""
        outside = self.settings.treble_from_hz / np.maximum(frequencies, 1e-9)
        level = _ceiling(self.settings.treble_gain_db, frequencies, outside, skirt_db)
        return level - self.reference_db

    def infrasound_gain_db(self, frequencies: RealArray, skirt_db: float = np.inf) -> RealArray:
        """The most |K| at the bottom, in absolute dB."""
        outside = frequencies / self.settings.infrasound_below_hz
        level = _ceiling(self.settings.infrasound_gain_db, frequencies, outside, skirt_db)
        return level - self.reference_db


def _ceiling(
    curve: Ceiling, frequencies: RealArray, outside: RealArray, skirt_db: float
) -> RealArray:
    """`outside` is the ratio by which each frequency lies outside the band; at most 1 inside."""
    if curve == "none":
        return np.full(np.shape(frequencies), np.inf)
    rise = np.where(outside > 1, skirt_db * np.log2(np.maximum(outside, 1 + 1e-15)), 0)
    return curve_at(curve, frequencies) + rise
