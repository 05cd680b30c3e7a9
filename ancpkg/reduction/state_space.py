"""A filter in state-space form, and its way to biquads without polynomial coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.pairing import pair


@dataclass(frozen=True, eq=False)
class StateSpace:
    """K(z) = c (z I - a)^-1 b + d, with `a` of the shape (order, order) and vectors `b`, `c`."""

    a: RealArray
    b: RealArray
    c: RealArray
    d: float

    def poles(self) -> ComplexArray:
        """The poles, conjugates included."""
        return np.linalg.eigvals(self.a).astype(complex)

    def leading(self, order: int) -> "StateSpace":
        """The system of the first `order` states."""
        return StateSpace(self.a[:order, :order], self.b[:order], self.c[:order], self.d)

    def response(self, angles: RealArray) -> ComplexArray:
        """K at angles in radians a sample, through the Schur form, which allows repeated poles."""
        z = np.exp(1j * angles)
        if not len(self.a):
            return np.full(len(z), self.d, dtype=complex)
        triangle, basis = linalg.schur(self.a, output="complex")
        drive = basis.conj().T @ self.b
        states = np.zeros((len(drive), len(z)), dtype=complex)
        for row in reversed(range(len(drive))):
            coupled = triangle[row, row + 1 :] @ states[row + 1 :]
            states[row] = (drive[row] + coupled) / (z - triangle[row, row])
        return self.c @ basis @ states + self.d

    def to_sos(self, denominators: RealArray | None = None) -> RealArray:
        """SciPy's rows b0, b1, b2, 1, a1, a2, with the same complex response, delay included.

        The sharpest poles come last. Every section has about the same largest gain. Where the
        `denominators` are known already, as rows of 1, a1, a2, they are kept exactly.

        Raises
        ------
        ArithmeticError
            If the cascade's response differs from this one.
        """
        if not len(self.a):
            return np.array([[self.d, 0, 0, 1, 0, 0]], dtype=float)
        poles = self.poles()
        if denominators is None:
            below = _quadratics(poles, np.ones(len(poles)))
        else:
            below = [
                (max(np.roots(row), key=lambda p: (abs(p), p.imag)), row) for row in denominators
            ]
        zeros, above = map(np.array, zip(*_quadratics(*self._zeros()), strict=True))
        roots, rows = map(np.array, zip(*sorted(below, key=lambda f: -abs(f[0])), strict=True))
        sos = pair(above, rows, np.abs(zeros - roots[:, None]))[::-1].copy()
        angles = np.concatenate([np.geomspace(1e-5, np.pi, 512), np.abs(np.angle(poles))])
        delays = np.exp(-1j * np.outer(np.arange(3), angles))
        sections = (sos[:, :3] @ delays) / (sos[:, 3:] @ delays)
        peaks = np.abs(sections).max(axis=1, keepdims=True)
        cascade, target = np.prod(sections / peaks, axis=0), self.response(angles)
        gain = np.vdot(cascade, target).real / np.vdot(cascade, cascade).real
        error = np.abs(gain * cascade - target).max() / np.abs(target).max()
        if not error < 1e-4:
            raise ArithmeticError(
                f"the biquads differ from the reduced model by {error:.1e} of its largest gain; "
                "try another reduction.order"
            )
        sos[:, :3] *= abs(gain) ** (1 / len(sos)) / peaks
        sos[0, :3] *= np.sign(gain)
        return sos

    def _zeros(self) -> tuple[ComplexArray, RealArray]:
        """Each zero as a ratio alpha / beta, so that a delay is kept as beta = 0.

        At a zero, some state and input give no output. Restricting the system pencil to those
        leaves exactly `order` eigenvalues, and divides by nothing, so d may be 0.
        """
        silent = linalg.null_space(np.append(self.c, self.d)[None])
        step = np.column_stack([self.a, self.b]) @ silent
        alpha, beta = linalg.eigvals(step, silent[:-1], homogeneous_eigvals=True)
        return alpha, beta.real


def _quadratics(alpha: ComplexArray, beta: RealArray) -> list[tuple[complex, RealArray]]:
    """Join the factors beta - alpha / z in twos: a root of each product, and its coefficients."""
    roots = alpha / np.where(np.abs(beta) > 1e-12 * np.abs(alpha), beta, 1e-12 * np.abs(alpha))
    factors = [
        (roots[i], np.array([beta[i] ** 2, -2 * beta[i] * alpha[i].real, abs(alpha[i]) ** 2]))
        for i in np.flatnonzero(alpha.imag > 0)
    ]
    real = np.flatnonzero(alpha.imag == 0)
    real = real[np.argsort(-roots[real].real)]
    for first in range(0, len(real), 2):
        linear = [[beta[i], -alpha[i].real] for i in real[first : first + 2]] + [[1.0, 0.0]]
        factors.append((roots[real[first]], np.convolve(linear[0], linear[1])))
    return factors
