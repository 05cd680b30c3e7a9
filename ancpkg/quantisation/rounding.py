"""Rounding that keeps the response of the whole cascade.

Slow poles and zeros leave c0 + c1 + c2 only a few steps wide, so that rounding each coefficient
alone changes K by decibels. Here the sums of `TO_SUMS` are rounded instead, the coarsest first, and
each time those not yet rounded are fitted to make up for the error.
"""

import numpy as np
from numpy.typing import NDArray

from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.biquad_grid import FROM_SUMS, TO_SUMS, Grid

_NEGLIGIBLE = 1e-6
"""Sums whose step changes K by less than this share are rounded all at once."""

_DAMPING = 1e-3
"""The weight on a change of one polynomial, relative to that on the same error in K."""

_INFRASOUND_HZ = 5.0
_NOTCH_DEPTH = 1e-4


def round_sections(sos: RealArray, grid: Grid, steps: RealArray | float) -> RealArray:
    """Round a cascade with a0 = 1 to multiples of `steps`.

    `steps` is a power of two: one for all, or one for each numerator and denominator, with the
    shape (section, 2).
    """
    step = np.broadcast_to(steps, (len(sos), 2)).reshape(-1, 1)
    sums = sos.reshape(-1, 3) @ TO_SUMS / step
    fit = _Fit(sums, grid, _weight(sos, grid))
    free = np.ones(sums.shape, dtype=bool)
    free[1::2, 2] = False
    # A stable denominator needs a positive value and slope at z = 1.
    least = np.full(sums.shape, -np.inf)
    least[1::2, :2] = np.where(sums[1::2, :2] > 0, 1, -np.inf)
    step_effect = abs(fit.slopes(fit.target)).max(axis=2)
    while free.any():
        largest_effect = step_effect[free].max()
        now = free & (step_effect >= (largest_effect / 3 if largest_effect > _NEGLIGIBLE else 0))
        sums[now] = np.maximum(np.round(sums[now]), least[now])
        free &= ~now
        if free.any():
            sums = fit.improve(fit.improve(sums, free), free)
    return (sums @ FROM_SUMS * step).reshape(-1, 6)


def _weight(sos: RealArray, grid: Grid) -> RealArray:
    """The weight on K's relative error. It is lower in deep notches and in the infrasound."""
    gain = np.sqrt((grid.power(sos[:, :3]) / grid.power(sos[:, 3:])).prod(axis=0))
    audible = grid.frequencies / np.hypot(grid.frequencies, _INFRASOUND_HZ)
    return audible * gain / (gain + _NOTCH_DEPTH * gain.max())


class _Fit:
    """Least squares on log K. Rows of `sums` are numerators and denominators in turn."""

    def __init__(self, sums: RealArray, grid: Grid, weight: RealArray) -> None:
        self._basis, self._weight = grid.basis, weight
        self._signs = np.resize([1.0, -1.0], len(sums))
        self._damping = 1 + _DAMPING * np.kron(np.eye(len(sums)), np.ones((3, 3)))
        self.target = self._values(sums)

    def _values(self, sums: RealArray) -> ComplexArray:
        values = sums @ self._basis
        return np.where(values == 0, 1e-9, values)

    def _error(self, values: ComplexArray) -> ComplexArray:
        ratios = values / self.target
        return self._weight * np.log((ratios[::2] / ratios[1::2]).prod(axis=0))

    def slopes(self, values: ComplexArray) -> ComplexArray:
        """The weighted change of log K for one step; shape (polynomial, sum, frequency)."""
        return (self._signs[:, None] * self._weight / values)[:, None] * self._basis

    def improve(self, sums: RealArray, free: NDArray[np.bool_]) -> RealArray:
        """A damped Gauss-Newton step in the free sums, shortened until it lowers the error."""
        values = self._values(sums)
        error = self._error(values)
        slopes = np.ascontiguousarray(self.slopes(values)[free]).view(float)
        sizes = np.linalg.norm(slopes, axis=1)
        slopes /= sizes[:, None]
        normal = slopes @ slopes.T * self._damping[np.ix_(free.ravel(), free.ravel())]
        change = np.zeros_like(sums)
        regular = normal + 1e-10 * np.eye(len(normal))
        change[free] = -np.linalg.solve(regular, slopes @ error.view(float)) / sizes
        # A change smaller than the polynomial itself takes no pole across the circle (Rouché).
        relative = abs(change @ self._basis / values)
        relative[::2] *= self._weight
        change /= max(1.0, 2 * relative.max())
        for share in (1.0, 0.25):
            moved = sums + share * change
            if np.linalg.norm(self._error(self._values(moved))) < np.linalg.norm(error):
                return moved
        return sums
