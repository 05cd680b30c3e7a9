"""Levels in bands of 1/6 octave, the smoothing of the paper's figures."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.bands import band_means

_OCTAVES = 1 / 6
_TAPER_SHARE = 0.05

FREQUENCIES: RealArray = np.union1d(1000 * 2 ** (np.arange(-135, 97) / 24), [100.0, 300.0, 500.0])
"""The bands' centres in Hz: 24 to the octave from 20 Hz to 16 kHz, and those of the tables."""


def centres(sampling_rate: float) -> RealArray:
    """Those of `FREQUENCIES` whose band lies below half the sampling rate."""
    return FREQUENCIES[sampling_rate / 2 >= FREQUENCIES * 2 ** (_OCTAVES / 2)]


def smooth_db(power: RealArray, sampling_rate: float, spacing_hz: float) -> RealArray:
    """The mean of a power spectrum in each band around `centres`, in dB.

    Bin k of `power` lies at k `spacing_hz`.
    """
    mean = band_means(power, spacing_hz, centres(sampling_rate), _OCTAVES)
    return 10 * np.log10(np.maximum(mean, 1e-30))


@dataclass(frozen=True, eq=False)
class Levels:
    """A recording's power density in dB, in the first bands of `FREQUENCIES`.

    Subtracting two of them divides the spectra. They are smoothed before the division, because
    single bins of a noise spectrum come close to zero, and their quotient has no finite mean.
    """

    db: RealArray

    @classmethod
    def of(cls, samples: RealArray, sampling_rate: float) -> Self:
        """Analyse a signal of shape (sample,). Its length does not change the levels."""
        position = np.linspace(0, 1, len(samples))
        window = np.ones(len(samples))
        edge = round(_TAPER_SHARE * len(samples))
        window[:edge] = np.sin(np.pi / 2 * position[:edge] / _TAPER_SHARE) ** 2
        window[-edge:] = window[edge - 1 :: -1]
        power = abs(np.fft.rfft(window * (samples - samples.mean()))) ** 2
        density = 2 * power / (sampling_rate * np.sum(window**2))
        return cls(smooth_db(density, sampling_rate, sampling_rate / len(samples)))

    def over(self, other: "Levels") -> RealArray:
        """These levels minus `other`'s, in the bands that both have."""
        count = min(len(self.db), len(other.db))
        return self.db[:count] - other.db[:count]

    def over_in_control_band(self, other: "Levels") -> RealArray:
        """`over`, from 50 Hz to 2 kHz."""
        difference = self.over(other)
        frequencies = FREQUENCIES[: len(difference)]
        return difference[(frequencies >= 50) & (frequencies <= 2000)]
