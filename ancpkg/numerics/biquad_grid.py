"""The polynomials of a cascade on the unit circle, without the cancellation near z = 1."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray

TO_SUMS = np.array([[1, 1, 1], [1, 0, 0], [1, -1, 0]], dtype=float)
"""Takes rows c0, c1, c2 to c0 + c1 + c2, c0 - c2, c0: value, slope and curvature at z = 1."""

FROM_SUMS = np.array([[0, 1, 0], [0, 1, -1], [1, -2, 1]], dtype=float)
"""Its inverse. Both hold whole numbers, so whole sums mean whole coefficients."""

_LOWEST_HZ = 0.2
_BAND_WIDTHS = np.array([-4, -1.5, -0.6, -0.1, 0.2, 0.6, 1.5, 4])


@dataclass(frozen=True, eq=False)
class Grid:
    """Frequencies that resolve a cascade, as `angles` in radians a sample."""

    angles: RealArray
    sampling_rate: float

    @classmethod
    def resolving(cls, sos: RealArray, sampling_rate: float, points: int = 256) -> Self:
        """Logarithmic, with more points across each resonance and in each notch."""
        lowest, highest = 2 * np.pi * _LOWEST_HZ / sampling_rate, 0.999 * np.pi
        zeros, poles = _upper_roots(sos[:, :3]), _upper_roots(sos[:, 3:])
        widths = np.maximum(abs(1 - abs(poles)), 1e-8)
        resonances = np.angle(poles)[:, None] + widths[:, None] * _BAND_WIDTHS
        # Just beside a zero on the circle, where a relative error still has a meaning.
        across = np.append(resonances, 1.00001 * np.angle(zeros))
        angles = np.union1d(np.geomspace(lowest, highest, points), across.clip(lowest, highest))
        return cls(angles, sampling_rate)

    @property
    def frequencies(self) -> RealArray:
        """In Hz."""
        return self.angles * (self.sampling_rate / (2 * np.pi))

    @property
    def shares(self) -> RealArray:
        """Weights that turn a power spectrum into its mean up to half the sampling rate."""
        middles = (self.angles[1:] + self.angles[:-1]) / 2
        return np.diff(middles, prepend=0, append=np.pi) / np.pi

    @property
    def basis(self) -> ComplexArray:
        """What each of the three sums adds to c0 z + c1 + c2 / z; shape (sum, frequency)."""
        versine = 2 * np.sin(self.angles / 2) ** 2
        return np.array([np.ones_like(versine), versine + 1j * np.sin(self.angles), -2 * versine])

    def power(self, polynomials: RealArray) -> RealArray:
        """The squared magnitude of rows c0, c1, c2; shape (row, frequency), and never 0."""
        return np.maximum(abs(polynomials @ TO_SUMS @ self.basis) ** 2, 1e-60)


def _upper_roots(polynomials: RealArray) -> ComplexArray:
    roots = np.concatenate([np.roots(row) for row in polynomials]).astype(complex)
    return roots[roots.imag > 0]
