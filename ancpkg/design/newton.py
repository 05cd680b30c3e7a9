"""The taps that minimise a quadratic in each bin's Q."""

import numpy as np
from scipy.fft import irfft, rfft

from ancpkg.design.toeplitz import ToeplitzHankelInverse
from ancpkg.numerics.arrays import ComplexArray, RealArray

RELATIVE_ERROR = 1e-2
MOST_REFINEMENTS = 20


class NewtonSystem:
    """Minimises the sum over bins of Re(slope X) + (isotropic |X|^2 + Re(anisotropic X^2)) / 2.

    X is the response of `taps` real taps on a uniform grid, and isotropic >= |anisotropic|. In the
    taps, the isotropic terms make a Toeplitz matrix and the others a Hankel matrix.
    """

    def __init__(self, isotropic: RealArray, anisotropic: ComplexArray, taps: int) -> None:
        self.isotropic, self.anisotropic, self.taps = isotropic, anisotropic, taps
        self.size = 2 * (len(isotropic) - 1)
        toeplitz = self._to_taps(isotropic.astype(complex))[:taps]
        hankel = self._to_taps(anisotropic)[: 2 * taps - 1]
        diagonal = toeplitz[0]
        # Rounding can spoil a matrix whose weights span many decades. `minimise` undoes the shift.
        for shift in (0, *np.logspace(-12, 0, 7)):
            toeplitz[0] = diagonal * (1 + shift)
            try:
                self.inverse = ToeplitzHankelInverse(toeplitz, hankel)
                return
            except np.linalg.LinAlgError:
                continue
        raise np.linalg.LinAlgError("the Newton system is not finite")

    def minimise(self, slope: ComplexArray) -> tuple[RealArray, ComplexArray]:
        """The best taps, and their X.

        Past a condition number of 1e10 the fast inverse is wrong in a few directions, even in
        sign. So its answers only serve as search directions, each conjugate to all before it.
        """
        residual = -self._to_taps(slope)[: self.taps]
        taps, gain = np.zeros(self.taps), 0.0
        earlier: list[tuple[RealArray, RealArray]] = []
        for _ in range(MOST_REFINEMENTS):
            direction = self.inverse(residual)
            for old, old_product in earlier:
                direction -= (direction @ old_product) * old
            if abs(direction @ residual) <= RELATIVE_ERROR**2 * gain:
                break
            x = rfft(direction, self.size)
            product = self._to_taps(self.isotropic * x.conj() + self.anisotropic * x)[: self.taps]
            curvature = direction @ product
            if not curvature > 0:
                break
            direction, product = direction / np.sqrt(curvature), product / np.sqrt(curvature)
            earlier.append((direction, product))
            length = direction @ residual
            taps += length * direction
            residual -= length * product
            gain += float(length**2)
        return taps, rfft(taps, self.size)

    def _to_taps(self, slope: ComplexArray) -> RealArray:
        """The gradient of the sum of Re(slope X) with respect to the taps."""
        spectrum = slope.conj()
        spectrum[[0, -1]] *= 2
        return irfft(spectrum, self.size) * (self.size / 2)
