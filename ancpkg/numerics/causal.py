"""Impulse responses that start at tap 0 and still have the right frequency response.

A band-limited response rings before its onset. A headphone's onset is about two samples after
tap 0, so cutting the ringing off would spread an error over all frequencies. A weighted fit moves
that error to the top of the band, where a headphone's loop has the least gain.
"""

import numpy as np
from scipy.fft import next_fast_len
from scipy.sparse.linalg import LinearOperator, cg

from ancpkg.numerics.arrays import ComplexArray, RealArray

_HEAD_TAPS = 256


def accuracy_weight(length: int) -> RealArray:
    """The weight of squared errors on the bins of a real FFT of this length.

    It is 1 up to half of the band, and falls to 0.001 at its top.
    """
    band = 2 * np.fft.rfftfreq(length)
    return 1e-3 + (1 - 1e-3) / (1 + (band / 0.7) ** 32)


def weighted_fit(target: ComplexArray, weight: RealArray, length: int, taps: int) -> RealArray:
    """The FIR filter H, shape (tap,), with the least sum of weight |target - H|^2.

    Both arrays lie on the bins of a real FFT of `length`. The normal equations are a Toeplitz
    system, which conjugate gradients solve in a few dozen FFTs.
    """
    size = next_fast_len(2 * taps, real=True)

    def toeplitz(spectrum: RealArray) -> LinearOperator:
        column = np.fft.irfft(spectrum, length)[:taps]
        kernel = np.fft.rfft(np.r_[column, np.zeros(size - 2 * taps + 1), column[:0:-1]]).real
        return LinearOperator(
            (taps, taps),
            lambda x: np.fft.irfft(kernel * np.fft.rfft(x, size), size)[:taps],
            dtype=float,
        )

    right = np.fft.irfft(weight * target, length)[:taps]
    return cg(toeplitz(weight), right, rtol=1e-12, M=toeplitz(1 / weight))[0]


def causal_response(
    spectra: ComplexArray, length: int, taps: int, weight: RealArray | None = None
) -> RealArray:
    """The FIR filters, shape (path, tap), that fit spectra of shape (path, bin).

    The spectra lie on the bins of a real FFT of `length`, which is at least twice `taps`. The
    `weight` of the squared errors on those bins is `accuracy_weight` unless it is given.
    """
    responses = np.fft.irfft(spectra, length)
    ringing = responses.copy()
    ringing[:, : (length + taps) // 2] = 0
    # The weight is smooth, so only the first taps can make up for what is cut off before them.
    head = np.arange(min(taps, _HEAD_TAPS))
    weight = accuracy_weight(length) if weight is None else weight
    gram = np.fft.irfft(weight, length)[abs(head[:, None] - head)]
    missing = np.fft.irfft(weight * np.fft.rfft(ringing), length)[:, head]
    responses[:, head] += np.linalg.solve(gram, missing.T).T
    return responses[:, :taps].copy()
