"""The outer paths as the feedforward filter's design and its judge both see them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.bands import THIRD_OCTAVES, band_means
from ancpkg.numerics.spectra import uniform_frequencies, uniform_response
from ancpkg.settings.curves import curve_at
from ancpkg.settings.hybrid import FeedforwardSettings

_WIDEST_BIN_HZ = 6.0
_REFERENCE_BANDS = THIRD_OCTAVES[7:18]  # 100 Hz to 1 kHz.


@dataclass(frozen=True, eq=False)
class OuterSpectra:
    """P, G and F on the bins of the primary paths' own DFT, each with the shape (primary, bin).

    A primary path is a quotient of two microphones' spectra, so it means nothing between its bins.

    Attributes
    ----------
    frequencies
        In Hz, from 0 to half the sampling rate.
    shares
        Each primary path's weight in a mean over the normal fits. Each wearing counts once,
        however many directions it has; other fits have 0.
    """

    frequencies: RealArray
    primary: ComplexArray
    secondary: ComplexArray
    leak: ComplexArray
    shares: RealArray

    @classmethod
    def of(cls, outer: OuterPaths) -> Self:
        """The spectra of every primary path, and of its wearing's other paths."""
        rate, rows = outer.plants.sampling_rate, outer.wearings
        taps = outer.primaries.shape[1]
        bins = int(np.ceil(max(taps, rate / _WIDEST_BIN_HZ) / 2))
        # A short response resolves no low band unless it is padded. Its end is negative time.
        early, late = np.split(_without_gaps(outer.primaries), [taps - taps // 4], axis=1)
        padded = np.hstack([early, np.zeros((len(early), 2 * bins - taps)), late])
        shares = outer.plants.normal[rows] / np.bincount(rows)[rows]
        return cls(
            uniform_frequencies(bins, rate),
            np.fft.rfft(padded),
            uniform_response(outer.plants.impulse_responses, bins)[rows],
            uniform_response(outer.leaks.impulse_responses, bins)[rows],
            shares / (shares.sum() or 1),
        )

    @property
    def bands(self) -> RealArray:
        """The centres of the thirds of an octave in which the paths are trusted, in Hz."""
        return THIRD_OCTAVES[TRUSTED_BAND * self.frequencies[-1] >= THIRD_OCTAVES * 2 ** (1 / 6)]

    def power(self, spectra: ComplexArray, centres: RealArray) -> RealArray:
        """The mean of |spectra|^2 in the third of an octave around each centre; never 0."""
        return np.maximum(band_means(np.abs(spectra) ** 2, self.frequencies[1], centres), 1e-30)

    def ceiling_db(self, settings: FeedforwardSettings, frequencies: RealArray) -> RealArray:
        """The most |W| at frequencies in Hz, in absolute dB."""
        primary, secondary = (
            self.power(each, _REFERENCE_BANDS) for each in (self.primary, self.secondary)
        )
        reference_db = self.shares @ (10 * np.log10(primary / secondary)).mean(axis=1)
        return curve_at(settings.gain_limit_db, frequencies) + reference_db


def _without_gaps(primaries: RealArray) -> RealArray:
    """Fill the bins that were not measured, which are 0, with the level of those beside them.

    Their phase turns from bin to bin, so that W can cancel nothing there, and what it adds counts.
    """
    spectra = np.fft.rfft(primaries)
    bins = np.arange(spectra.shape[1])
    for spectrum, size in zip(spectra, np.abs(spectra), strict=True):
        gaps = size < 1e-12 * size.max()
        spectrum[gaps] = np.interp(bins[gaps], bins[~gaps], size[~gaps]) * 1j ** (bins[gaps] % 4)
    return np.fft.irfft(spectra, primaries.shape[1])


def leaks_of(plants: Plants, outer: OuterPaths) -> Plants:
    """A leak path for each of `plants`: its own, or else the strongest that was measured."""
    measured = np.flatnonzero(outer.has_leak)
    own = {(outer.plants.subjects[row], outer.plants.sources[row]): row for row in measured}
    strongest = np.linalg.norm(outer.leaks.impulse_responses, axis=1).argmax()
    names = zip(plants.subjects, plants.sources, strict=True)
    return outer.leaks.select(np.array([own.get(name, strongest) for name in names]))
