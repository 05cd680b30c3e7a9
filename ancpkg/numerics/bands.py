"""Means of a spectrum in bands of frequency."""

import numpy as np

from ancpkg.numerics.arrays import RealArray

THIRD_OCTAVES: RealArray = 1000 * 2 ** (np.arange(-17, 13) / 3)
"""The centres in Hz, from 20 Hz to 16 kHz."""


def band_means(
    spectra: np.ndarray, spacing_hz: float, centres: RealArray, octaves: float = 1 / 3
) -> np.ndarray:
    """The mean of spectra (..., bin) in each band of this width, with the shape (..., band).

    Bin k lies at k `spacing_hz`. One on a band's edge counts in part.
    """
    # Summed from the top, where the power is least, so that rounding cannot swamp a quiet band.
    above = np.cumsum(spectra[..., ::-1], axis=-1)[..., ::-1]
    edges = np.outer(2.0 ** np.array([-octaves / 2, octaves / 2]), centres) / spacing_hz + 0.5
    bins = np.minimum(edges.astype(int), spectra.shape[-1] - 1)
    sums = above[..., bins] - (edges - bins) * spectra[..., bins]
    return (sums[..., 0, :] - sums[..., 1, :]) / (edges[1] - edges[0])
