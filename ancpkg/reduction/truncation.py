"""Frequency-weighted balanced truncation of the FIR controller.

K's impulse response k is realised as a delay line. Its observability Gramian is H'H, with the
Hankel matrix H[i, j] = k[i + j + 1]. With the weight at its input (Enns's method), its
controllability Gramian is the Toeplitz matrix P of the weight's autocorrelation. If U holds the
leading eigenvectors of H P H', the truncated balanced system is, up to a scaling of its states,

    a = U' (U shifted up one row),   b = U' k[1:],   c = U[0],   d = k[0].

Since `a` is the shift compressed onto a subspace, its poles lie inside the unit circle.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, eigsh

from ancpkg.core.controllers import FirController
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.numerics.arrays import RealArray
from ancpkg.reduction.state_space import StateSpace

_MOST_STATES = 2**15
_NEGLIGIBLE_TAIL = 1e-16
_NEGLIGIBLE_SINGULAR_VALUE = 1e-7


@dataclass(frozen=True, eq=False)
class Truncation:
    """A reduced controller before it is split into biquads.

    Attributes
    ----------
    system
        Its states come in the order of `singular_values`, so `leading` gives every lower order.
    singular_values
        The weighted Hankel singular values of the states that were kept, largest first.
    next_singular_value
        That of the first state left out. It indicates the size of the error in G K S, but
        weighted truncation has no simple error bound: only the verifier can judge the result.
    """

    system: StateSpace
    singular_values: RealArray
    next_singular_value: float


def balanced_truncation(
    controller: FirController, plants: Plants, order: int, length: int | None = None
) -> Truncation:
    """Reduce a stable K to `order` states, or to fewer if it has no more.

    The weight is the largest |G S| over the paths, which turns an error in K into a relative error
    in 1 + G K. The result is a stable filter, but its loop need not be stable. K is
    represented by `length` samples of its impulse response; by default, all that matter.

    Raises
    ------
    InputError
        If the order is below 1, or the sampling rates differ.
    """
    _check(controller, plants, order)
    taps = max(len(controller.q), len(controller.nominal), plants.impulse_responses.shape[1])
    longest = length or max(_MOST_STATES, 2 * taps)
    size = 4 * fft.next_fast_len(max(longest, taps), real=True)
    q = fft.rfft(controller.q, size)
    spectrum = q / (1 - fft.rfft(controller.nominal, size) * q)
    weight = np.zeros(len(spectrum))
    for path in plants.impulse_responses:
        g = fft.rfft(path, size)
        np.maximum(weight, np.abs(g / (1 + g * spectrum)), out=weight)
    if not np.isfinite(weight).all():
        raise InputError("|G S| is not finite on some path; verify the FIR controller first")

    k = _without_tail(fft.irfft(spectrum, size))[: longest + 1]
    values, basis = _leading_states(k, fft.irfft(weight**2, size), order + 1)
    kept = min(order, int(np.sum(values > _NEGLIGIBLE_SINGULAR_VALUE * values[0])))
    u = basis[:, :kept]
    system = StateSpace(u[:-1].T @ u[1:], k[1:] @ u, u[0].copy(), float(k[0]))
    left_out = float(values[kept]) if kept < len(values) else 0.0
    return Truncation(system, values[:kept], left_out)


def _check(controller: FirController, plants: Plants, order: int) -> None:
    if order < 1:
        raise InputError(f"reduction.order is {order}; use at least 1")
    if controller.sampling_rate != plants.sampling_rate:
        raise InputError(
            f"the controller runs at {controller.sampling_rate:g} Hz and the paths are sampled at "
            f"{plants.sampling_rate:g} Hz; truncate with the paths that it was designed on"
        )


def _without_tail(k: RealArray) -> RealArray:
    remaining = np.cumsum(k[::-1] ** 2)
    length = int(np.sum(remaining > _NEGLIGIBLE_TAIL * remaining[-1]))
    return np.append(k[:length], np.zeros(max(0, 2 - length)))


def _leading_states(
    k: RealArray, autocorrelation: RealArray, count: int
) -> tuple[RealArray, RealArray]:
    """Roots of the `count` largest eigenvalues of H P H', and their eigenvectors as columns."""
    states = len(k) - 1
    product = _gramian_product(k, autocorrelation)
    if states <= max(512, 4 * count):
        values, vectors = np.linalg.eigh(product(np.eye(states)))
    else:
        operator = LinearOperator((states, states), matvec=product, dtype=float)
        start = np.random.default_rng(0).standard_normal(states)
        values, vectors = eigsh(operator, count, v0=start, tol=1e-4)
    largest = np.argsort(-values)[:count]
    return np.sqrt(np.maximum(values[largest], 0)), vectors[:, largest]


def _gramian_product(k: RealArray, autocorrelation: RealArray) -> Callable[[RealArray], RealArray]:
    """x -> H P H' x along the last axis, by FFT."""
    states = len(k) - 1
    size = fft.next_fast_len(2 * states, real=True)
    hankel = fft.rfft(k[1:], size)
    lags = np.arange(size)
    toeplitz = fft.rfft(autocorrelation[np.minimum(lags, size - lags)]).real

    def times_hankel(x: RealArray) -> RealArray:
        return fft.irfft(hankel * fft.rfft(x, size).conj(), size)[..., :states]

    def product(x: RealArray) -> RealArray:
        weighted = fft.irfft(toeplitz * fft.rfft(times_hankel(x), size), size)[..., :states]
        return times_hankel(weighted)

    return product
