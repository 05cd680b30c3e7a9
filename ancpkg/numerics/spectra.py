"""Frequency responses of FIR filters."""

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray


def uniform_frequencies(bins: int, sampling_rate: float) -> RealArray:
    """`bins` equal steps from 0 Hz to half the sampling rate, with both ends."""
    return np.linspace(0, sampling_rate / 2, bins + 1)


def uniform_response(taps: RealArray, bins: int) -> ComplexArray:
    """The response of filters (..., tap) on `uniform_frequencies`, however long they are."""
    size = 2 * bins
    if taps.shape[-1] > size:
        # The FFT would cut the tail off. Wrapping it round leaves these bins exact.
        taps = _in_blocks(taps, size).sum(axis=-2)
    return np.fft.rfft(taps, size)


def response(taps: RealArray, frequencies: RealArray, sampling_rate: float) -> ComplexArray:
    """The response of filters (..., tap) at any frequencies in Hz, with shape (..., frequency)."""
    bins = len(frequencies) - 1
    if bins > 0 and np.array_equal(frequencies, uniform_frequencies(bins, sampling_rate)):
        return uniform_response(taps, bins)
    # With tap = size * block + offset, exp(-j w tap) is the product of two small tables.
    size = int(np.sqrt(taps.shape[-1])) + 1
    blocks = _in_blocks(taps, size).reshape(int(np.prod(taps.shape[:-1])), -1, size)
    exponents = -2j * np.pi * np.asarray(frequencies) / sampling_rate
    within = np.exp(np.outer(np.arange(size), exponents))
    between = np.exp(np.outer(size * np.arange(blocks.shape[1]), exponents))
    rows = [((row @ within.view(float)).view(complex) * between).sum(axis=0) for row in blocks]
    return np.reshape(rows, (*taps.shape[:-1], len(frequencies)))


def _in_blocks(taps: RealArray, size: int) -> RealArray:
    padding = [(0, 0)] * (taps.ndim - 1) + [(0, -taps.shape[-1] % size)]
    return np.pad(taps, padding).reshape(*taps.shape[:-1], -1, size)
