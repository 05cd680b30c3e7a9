"""The bounds of a path that was fitted to a table of frequencies."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ancpkg.core.plants import Plants
from ancpkg.measurement.bounds.spectrum import (
    Caveats,
    bands_in_words,
    bounds_of,
    fine_grid,
    significant,
)
from ancpkg.measurement.quality.metrics import NEGLIGIBLE_NOISE_DB
from ancpkg.measurement.tabulated import EARLY_S, step_errors
from ancpkg.numerics.arrays import ComplexArray, RealArray

# The error of the continuation at 0 Hz, as a share of the gain at the table's first frequency.
_EXTRAPOLATION_SHARE = 1 / 3
# Steps get a finding where the error may exceed this share of the gain.
_NAMED_SHARE = 0.1
_TOP_OCTAVES = 1 / 6
_OVERSAMPLING = 16


def bound_table(
    path: Plants, frequencies: RealArray, values: ComplexArray
) -> tuple[Plants, Caveats]:
    """One path with bounds for what lies between, below and above the table's frequencies in Hz.

    A resonance so narrow that it moves no point of the table escapes the bounds.
    """
    response, rate = path.impulse_responses[0], path.sampling_rate
    grid, length = fine_grid(len(response), rate)
    gains = abs(np.fft.rfft(response, length))
    steps = step_errors(frequencies, values)
    between = np.interp(grid, frequencies, steps)
    errors = between + np.interp(grid, frequencies, _misfit(path, frequencies, values))
    first, last = frequencies[[0, -1]]
    if first > 0:
        errors += _EXTRAPOLATION_SHARE * abs(values[0]) * (1 - grid / first).clip(min=0)
    at_top = abs(values[frequencies >= last / 2**_TOP_OCTAVES]).max()
    errors = significant(np.where(grid > last, at_top + gains, errors), gains)

    # Only the largest gain above the band counts, so the table's own points are fine enough.
    above = abs(values) + steps
    bounds = bounds_of(grid, errors, at_top * (grid > last), path.trusted_hz, rate / 2)
    bounds += bounds_of(frequencies, np.zeros(len(values)), above, path.trusted_hz, np.inf)

    negligible = gains.max() * 10 ** (-NEGLIGIBLE_NOISE_DB / 20)
    coarse = (between > _NAMED_SHARE * gains + negligible) & (grid >= first)
    coarse &= grid <= min(last, path.trusted_hz)
    if not coarse.any():
        return path.with_bounds(bounds), ()
    message = (
        f"its steps are too coarse to follow it {bands_in_words(grid, coarse)}, where it may be "
        f"wrong by {between[coarse].max():.2g}; the design and the verdict allow for that, so "
        "linear steps or the impulse response may gain attenuation"
    )
    return path.with_bounds(bounds), (("band", message),)


def _misfit(path: Plants, frequencies: RealArray, values: ComplexArray) -> RealArray:
    """How far the stored path lies from each point."""
    rate = path.sampling_rate
    grid, length = fine_grid(_OVERSAMPLING * path.impulse_responses.size, rate)
    fitted = np.interp(frequencies, grid, np.fft.rfft(path.impulse_responses[0], length))
    # A response without a timing reference may have been moved by whole samples.
    products = np.zeros(len(grid), complex)
    np.add.at(
        products,
        np.searchsorted(grid[:-1], frequencies),
        fitted * values.conj() * (frequencies < path.trusted_hz),
    )
    moved = int(np.fft.irfft(products, length)[: round(EARLY_S * rate) + 1].argmax())
    fitted *= np.exp(2j * np.pi * frequencies * moved / rate)
    return maximum_filter1d(abs(fitted - values) * (frequencies < rate / 2), 3)
