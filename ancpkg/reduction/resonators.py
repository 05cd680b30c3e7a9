"""The controller as a sum of resonators, the form in which its poles and zeros are refined.

With s = j tan(pi f / sampling rate), which is the bilinear map without any warping error,

    K = direct + sum of 2 z w (a s + b w) / (s^2 + 2 z w s + w^2).

K is linear in the gains (direct, a, b), and stable for every value of log w and log z.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg

from ancpkg.core.controllers import IirController
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.reduction.state_space import StateSpace


def warped(frequencies: RealArray | float, sampling_rate: float) -> RealArray:
    """s / j at frequencies in Hz; finite at half the sampling rate, by rounding."""
    return np.abs(np.tan(np.pi * np.asarray(frequencies) / sampling_rate))


@dataclass(frozen=True, eq=False)
class Resonators:
    """`poles` holds every log w and then every log z; `gains` holds direct, every a, every b."""

    poles: RealArray
    gains: RealArray
    sampling_rate: float

    @classmethod
    def from_poles(cls, poles: ComplexArray, their_rate: float, sampling_rate: float) -> Self:
        """Silent resonators that ring like `poles`, which are those of a filter at `their_rate`."""
        exponents = np.log(np.where(np.abs(poles) < 1e-3, 1e-3, poles)) * their_rate / sampling_rate
        s = np.tanh(exponents / 2)
        s[poles.imag == 0] = np.minimum(np.abs(s[poles.imag == 0]), 4)
        pairs, real = s[poles.imag > 0], np.sort(np.abs(s[poles.imag == 0]))
        first, second = np.append(real, [1.0] * (len(real) % 2)).reshape(-1, 2).T
        w = np.append(np.abs(pairs), np.sqrt(first * second))
        z = np.append(-pairs.real, (first + second) / 2) / w
        return cls(np.log(np.append(w, z)), np.zeros(2 * len(w) + 1), sampling_rate)

    def basis(self, frequencies: RealArray) -> ComplexArray:
        """The derivative of K by each gain, with the shape (gain, frequency)."""
        x, z, inverse = self._terms(frequencies)
        low_pass = 2 * z * inverse
        return np.concatenate([np.ones((1, len(frequencies))), 1j * x * low_pass, low_pass])

    def response(self, frequencies: RealArray) -> ComplexArray:
        """K at frequencies in Hz."""
        v = warped(frequencies, self.sampling_rate)
        total = np.full(len(v), self.gains[0], complex)
        sections = zip(
            *np.exp(self.poles).reshape(2, -1), *self.gains[1:].reshape(2, -1), strict=True
        )
        for w, z, a, b in sections:
            total += 2 * z * w * (1j * a * v + b * w) / ((w * w - v * v) + 2j * z * w * v)
        return total

    def pole_derivatives(self, frequencies: RealArray) -> ComplexArray:
        """The derivative of K by each entry of `poles`, with the shape (entry, frequency)."""
        x, z, inverse = self._terms(frequencies)
        a, b = self.gains[1:].reshape(2, -1, 1)
        low_pass = 2 * z * inverse
        part = (1j * a * x + b) * low_pass
        by_w = x * (part * inverse * (2j * z - 2 * x) - 1j * a * low_pass)
        return np.concatenate([by_w, part * (1 - 1j * x * low_pass)])

    def fitted(
        self, frequencies: RealArray, target: ComplexArray, weight: RealArray
    ) -> tuple[Self, ComplexArray]:
        """The same poles, with the gains that minimise |weight (K - target)|; and that K."""
        basis = self.basis(frequencies)
        rows = (basis * weight).view(float)
        missing = (weight * target).view(float) - self.gains @ rows
        gains = self.gains + np.linalg.solve(_gram(rows), rows @ missing)
        return replace(self, gains=gains), (gains @ basis.view(float)).view(complex)

    def without(self, index: int) -> Self:
        """Less one resonator."""
        poles, gains = (np.delete(x.reshape(2, -1), index, 1) for x in (self.poles, self.gains[1:]))
        return replace(self, poles=poles.ravel(), gains=np.append(self.gains[0], gains))

    def importance(self, frequencies: RealArray, weight: RealArray) -> RealArray:
        """The least |weight (change of K)|^2 with which the others could replace each resonator."""
        inverse = np.linalg.inv(_gram((self.basis(frequencies) * weight).view(float)))
        pairs = np.arange(1, len(self.gains)).reshape(2, -1).T
        return np.array(
            [self.gains[i] @ np.linalg.solve(inverse[np.ix_(i, i)], self.gains[i]) for i in pairs]
        )

    def denominators(self) -> RealArray:
        """Each resonator's 1, a1, a2."""
        w, z = np.exp(self.poles).reshape(2, -1)
        rows = np.column_stack([1 + 2 * z * w + w**2, 2 * (w**2 - 1), 1 - 2 * z * w + w**2])
        return rows / rows[:, :1]

    def rounded(self, step: float) -> Self:
        """With a1 and a2 on the nearest multiples of `step` that are stable."""
        _, a1, a2 = np.round(self.denominators().T / step) * step
        a2 = np.clip(a2, 2 * step - 1, 1 - step)
        a1 = np.clip(a1, step - 1 - a2, 1 + a2 - step)
        w = np.sqrt((1 + a1 + a2) / (1 - a1 + a2))
        return replace(self, poles=np.log(np.append(w, (1 - a2) / ((1 - a1 + a2) * w))))

    def to_controller(self) -> IirController:
        """The same filter as a cascade."""
        if not len(self.poles) or not self.gains.any():
            return IirController(np.array([[self.gains[0], 0, 0, 1, 0, 0]]), self.sampling_rate)
        w, z = np.exp(self.poles).reshape(2, -1)
        blocks = [[[-2 * zi * wi, -wi], [wi, 0]] for wi, zi in zip(w, z, strict=True)]
        a = linalg.block_diag(*blocks)
        size = np.sqrt(2 * z * w)
        b = np.column_stack([size, 0 * size]).ravel()
        c = (self.gains[1:].reshape(2, -1) * size).T.ravel()
        inverse = np.linalg.inv(np.eye(len(a)) - a)
        direct = float(self.gains[0] + c @ inverse @ b)
        system = StateSpace(2 * inverse - np.eye(len(a)), 2 * inverse @ b, c @ inverse, direct)
        return IirController(system.to_sos(self.denominators()), self.sampling_rate)

    def _terms(self, frequencies: RealArray) -> tuple[RealArray, RealArray, ComplexArray]:
        """x = s / (j w), z, and 1 / (1 - x^2 + 2 j z x), for each resonator and frequency."""
        w, z = np.exp(self.poles).reshape(2, -1, 1)
        x = warped(frequencies, self.sampling_rate) / w
        return x, z, 1 / ((1 - x * x) + 2j * z * x)


def _gram(rows: RealArray) -> RealArray:
    gram = rows @ rows.T
    return gram + np.diag(1e-11 * gram.diagonal())
