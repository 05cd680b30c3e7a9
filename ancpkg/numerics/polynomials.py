"""The response of an FIR filter at any frequency, with bounds on what lies between."""

from math import comb

import numpy as np
from scipy import fft, sparse

from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.tubes import Tube

_NODES = 20
_PAD = _NODES // 2
_OFFSETS = np.arange(1 - _PAD, _PAD + 1)
_BARYCENTRIC = np.array([(-1.0) ** node * comb(_NODES - 1, node) for node in range(_NODES)])
_POINTS_AT_ONCE = 2**15


def transform_size(taps: int) -> int:
    """An FFT length with at least eight points to a turn of the last tap, as the bounds need."""
    return max(4096, 1 << (8 * taps - 1).bit_length())


class Stencil:
    """How to read a grid of frequencies from an FFT; filters of one rate and size share it.

    Parameters
    ----------
    grid
        In Hz, from 0 to half the sampling rate. For `Polynomial.enclose` it rises along its last
        axis, by at most one FFT bin a step.
    """

    def __init__(self, grid: RealArray, sampling_rate: float, size: int) -> None:
        self.grid = grid
        position = grid / (sampling_rate / size)
        self.widths = np.diff(position)
        self.bins = np.floor(position).astype(np.intp)
        fraction = (position - self.bins).ravel()
        # Closer than this to a bin, the weights overflow and the bin's own value is exact enough.
        self.between = np.flatnonzero(fraction > 1e-30)
        weights = _BARYCENTRIC / (fraction[self.between, None] - _OFFSETS)
        weights /= weights.sum(axis=1, keepdims=True)
        columns = self.bins.ravel()[self.between, None] + (_OFFSETS + _PAD)
        self.interpolation = sparse.csr_array(
            (weights.ravel(), columns.ravel(), np.arange(0, weights.size + 1, _NODES)),
            shape=(len(self.between), size // 2 + 1 + 2 * _PAD),
        )


class Polynomial:
    """P(w) = sum of c[n] exp(-j w n), held as an FFT of at least `transform_size` points."""

    def __init__(self, coefficients: RealArray, size: int) -> None:
        self._coefficients = np.asarray(coefficients, dtype=float)
        self._size = size
        half = fft.rfft(self._coefficients, size)
        below, above = half[_PAD:0:-1].conj(), half[-2 : -2 - _PAD : -1].conj()
        self._spectrum = np.concatenate([below, half, above])
        self._bounds: tuple[RealArray, float] | None = None

    def values(self, stencil: Stencil) -> ComplexArray:
        """P on the stencil's grid, by Lagrange interpolation between the bins."""
        values = self._spectrum[stencil.bins.ravel() + _PAD]
        parts = stencil.interpolation @ self._spectrum.view(float).reshape(-1, 2)
        values[stencil.between] = parts[:, 0] + 1j * parts[:, 1]
        return values.reshape(stencil.grid.shape)

    def enclose(self, stencil: Stencil) -> Tube:
        """P between the stencil's points: a curve leaves its chord by width^2 max|P''| / 8."""
        if self._bounds is None:
            self._bounds = self._curvature(), self._value_error()
        curvature, error = self._bounds
        touched = curvature[stencil.bins]
        radius = stencil.widths**2 / 8 * np.maximum(touched[..., :-1], touched[..., 1:]) + error
        return Tube.along(stencil.grid, self.values(stencil), radius)

    def _curvature(self) -> RealArray:
        """A bound on |P''| from each bin to the next, with the bin as the unit of frequency.

        A second difference is within max|P''''| / 12 of P'' at its bin, and P'' is within
        max|P''''| / 8 of its own chord. The same argument one level up, closed by Bernstein's
        inequality max|P^(6)| <= degree^2 max|P''''|, bounds P'''' by the fourth differences.
        """
        second = np.diff(self._spectrum, 2)
        degree = 2 * np.pi * (len(self._coefficients) - 1) / self._size
        fourth = np.abs(np.diff(second, 2)).max() / (1 - (1 / 6 + 1 / 8) * degree**2)
        at_bins = np.abs(second[_PAD - 1 :])
        return np.maximum(at_bins[:-1], at_bins[1:]) + (1 / 12 + 1 / 8) * fourth

    def _value_error(self) -> float:
        """Lagrange's remainder, and an allowance for rounding in the FFT and the frequency."""
        taps = np.arange(len(self._coefficients))
        remainder = (np.pi * taps / self._size) ** _NODES * comb(_NODES, _PAD) / 2**_NODES
        rounding = np.finfo(float).eps * (256 + 8 * taps)
        return float(np.abs(self._coefficients) @ (remainder + rounding))


def evaluate(filters: RealArray, frequencies: RealArray, sampling_rate: float) -> ComplexArray:
    """The responses (filter, frequency) of `filters` (filter, tap) at any frequencies in Hz."""
    size = transform_size(filters.shape[1])
    folded = frequencies - sampling_rate * np.round(frequencies / sampling_rate)
    values = np.empty((len(filters), len(frequencies)), dtype=complex)
    for first in range(0, len(frequencies), _POINTS_AT_ONCE):
        points = slice(first, first + _POINTS_AT_ONCE)
        stencil = Stencil(np.abs(folded[points]), sampling_rate, size)
        for row, coefficients in enumerate(filters):
            values[row, points] = Polynomial(coefficients, size).values(stencil)
    return np.conjugate(values, out=values, where=folded < 0)
