"""The hull problem as a nonlinear program, with exact first and second derivatives."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import hankel, toeplitz

from ancpkg.numerics.arrays import ComplexArray, RealArray
from benchmarks.peers.problem import PaperProblem


class _Expansion(NamedTuple):
    """c(Q + x) = value + Re(slope x) + (isotropic |x|^2 + Re(anisotropic x^2)) / 2 at each bin."""

    value: RealArray
    slope: ComplexArray
    isotropic: RealArray
    anisotropic: ComplexArray


class HullProgram:
    """Minimise J(x) under c(x) >= 0, in the variables x of `PaperProblem.basis`.

    With d the signed distance from -1/Q to the shifted hull, c = d / sqrt(d^2 + scale^2). That has
    the sign of d, and unlike |Q| d it has no cusp at Q = 0, on which a general solver stalls.
    The Hessians are assembled by FFT, so that a solver's time is that of its own linear algebra.
    """

    def __init__(self, problem: PaperProblem) -> None:
        self.problem = problem
        self.taps, self.bins = problem.settings.taps, len(problem.cost)
        self.to_taps, self._to_response = problem.basis()
        self.start = np.zeros(self.taps)
        self.start[0] = 0.01 / np.abs(problem.nominal).max() / self.to_taps[0, 0]
        self._scales = problem.scales()
        corners = problem.corners()
        self._corners, self._edges = corners[:, :-1], np.diff(corners, axis=1)

    def objective(self, x: RealArray) -> float:
        """J."""
        return self.problem.objective(self.to_taps @ x)

    def gradient(self, x: RealArray) -> RealArray:
        """Of J."""
        nominal = self.problem.nominal
        slope = -2 * self.problem.cost * nominal * (1 - nominal * self._response(x)).conj()
        return self._sum_over_bins(slope)[: self.taps] @ self.to_taps

    def constraints(self, x: RealArray) -> RealArray:
        """c at each bin."""
        return self._expand(x).value

    def jacobian(self, x: RealArray) -> RealArray:
        """Of c, with the shape (bin, variable)."""
        return np.ascontiguousarray((self._expand(x).slope[:, None] * self._to_response).real)

    def hessian(self, x: RealArray, factor: float, multipliers: RealArray) -> RealArray:
        """Of `factor` J + `multipliers` . c."""
        c, taps = self._expand(x), self.taps
        curvature = 2 * self.problem.cost * np.abs(self.problem.nominal) ** 2
        by_lag = self._sum_over_bins(factor * curvature + multipliers * c.isotropic)
        by_sum = self._sum_over_bins(multipliers * c.anisotropic)
        in_taps = toeplitz(by_lag[:taps]) + hankel(by_sum[:taps], by_sum[taps - 1 : 2 * taps - 1])
        return self.to_taps.T @ in_taps @ self.to_taps

    def _response(self, x: RealArray) -> ComplexArray:
        return self.problem.response(self.to_taps @ x)

    def _sum_over_bins(self, values: ComplexArray | RealArray) -> RealArray:
        """Re(sum(values exp(-j w n))) for n = 0, 1, ..."""
        return np.fft.fft(values, 2 * (self.bins - 1)).real

    def _expand(self, x: RealArray) -> _Expansion:
        points = -1 / self._response(x)
        d, normal, bend = self._distance(points)
        root = np.hypot(d, self._scales)
        first = self._scales**2 / root**3  # The derivatives of c by d.
        second = -3 * d * first / root**2
        rate = normal.conj() * points**2  # The slope of d by Q.
        return _Expansion(
            d / root,
            first * rate,
            (second + first * bend) * np.abs(rate) ** 2 / 2,
            (second - first * bend) * rate**2 / 2 + 2 * first * rate * points,
        )

    def _distance(self, points: ComplexArray) -> tuple[RealArray, ComplexArray, RealArray]:
        """For one point a bin: d, its gradient, and its curvature across the gradient."""
        offsets = points[:, None] - self._corners
        edges = np.where(self._edges == 0, np.inf, self._edges)
        along = (offsets / edges).real
        beside = (along > 0) & (along < 1)
        # The first and last hulls are stretches of the real axis, and are measured along it.
        sign = np.ones(self.bins)
        sign[[0, -1]], beside[[0, -1]] = np.where(beside[[0, -1], 0], -1, 1), False
        away = offsets - np.where(beside, along, 0) * self._edges
        nearest = np.arange(self.bins), np.abs(away).argmin(axis=1)
        away, beside = away[nearest], beside[nearest]
        normal = np.exp(1j * np.angle(np.where(beside, -1j * self._edges[nearest], sign * away)))
        d = (normal.conj() * away).real
        return d, normal, np.divide(1, d, out=np.zeros(self.bins), where=~beside & (d != 0))
