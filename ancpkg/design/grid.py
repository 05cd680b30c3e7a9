"""The frequencies at which the design's objective and limits are evaluated."""

from scipy.fft import next_fast_len

from ancpkg.core.plants import Plants
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.spectra import uniform_frequencies
from ancpkg.settings.design import DesignSettings

FEWEST_BINS = 4096


def design_frequencies(plants: Plants, settings: DesignSettings) -> RealArray:
    """A uniform grid in Hz, from `formulation`, `taps` and `bins` alone.

    The paper has one bin a tap, which lets the loop go round -1 between bins. The robust
    formulation takes four, at least two for each tap of the paths, and `FEWEST_BINS`.
    """
    bins = settings.bins
    if bins is None and settings.formulation == "paper":
        bins = settings.taps
    elif bins is None:
        bins = next_fast_len(
            max(4 * settings.taps, 2 * len(plants.nominal), FEWEST_BINS), real=True
        )
    return uniform_frequencies(bins, plants.sampling_rate)
