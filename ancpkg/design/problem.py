"""The design problem, bin by bin (paper, section 5).

With the nominal path N and K = Q / (1 - N Q), the nominal sensitivity is S = 1 - N Q, and a plant
G gives 1 + G K = (1 + Q (G - N)) / S. Let d be the least |1 + Q (G - N)| over one piece of the
set: |Q| times the distance from N - 1/Q to that piece. The constraints are

    paper:    d > 0
    robust:   d > |S| / M,   d > FLOOR,   |S| > |Q| / (largest gain of K),

where the robust set also holds every plant at reduced gain. Each margin is one more constraint like
the first, on a scaled copy of the set; see `ancpkg.design.limits`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.core.weight import Weight
from ancpkg.design.limits import LoopLimits
from ancpkg.design.reduced_gain import ReducedGain
from ancpkg.numerics.arrays import ComplexArray, RealArray, compiled
from ancpkg.numerics.spectra import uniform_response
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import NO_MARGINS, MarginSettings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.uncertainty.protocol import Clearance

FLOOR = 0.01
OBJECTIVE_BAND_HZ = 24_000.0


class Constraints(NamedTuple):
    """Each constraint c > 0 to second order, in arrays of the shape (bin, constraint):

    c(Q + x) = value + Re(slope x) + (isotropic |x|^2 + Re(anisotropic x^2)) / 2.

    `bearing` (bin, piece) is the direction from the piece's nearest 1 + Q (G - N) to 0, conjugated.
    """

    value: RealArray
    slope: ComplexArray
    isotropic: RealArray
    anisotropic: ComplexArray
    bearing: ComplexArray


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise J = sum(cost |1 - nominal Q|^2) under the constraints. Arrays run over bins.

    Attributes
    ----------
    largest_gain
        The largest |G| of any plant. Its reciprocal is the scale on which Q may move.
    clearance
        As `Shape.clearance`, for the pieces of each copy of the set.
    loop
        The limits; None in the paper's formulation.
    inverse_gain_limit
        The reciprocal of K's largest gain, and so the least |S / Q|.
    """

    nominal: ComplexArray
    cost: RealArray
    largest_gain: RealArray
    clearance: Callable[[ComplexArray], Clearance]
    loop: LoopLimits | None
    inverse_gain_limit: RealArray

    @classmethod
    def from_model(
        cls,
        plants: Plants,
        model: UncertaintyModel,
        settings: DesignSettings,
        weight: Weight,
        margins: MarginSettings = NO_MARGINS,
    ) -> Self:
        """The problem on the model's frequencies, which must be uniform."""
        frequencies = model.frequencies
        nominal = uniform_response(plants.nominal, len(frequencies) - 1)
        cost = weight(frequencies) ** 2 * frequencies[1] / OBJECTIVE_BAND_HZ
        cost[[0, -1]] /= 2
        largest_gain = np.zeros(len(frequencies))
        for path in plants.impulse_responses:
            gain = plants.gains[-1] * np.abs(uniform_response(path, len(frequencies) - 1))
            np.maximum(largest_gain, gain, out=largest_gain)
        if settings.formulation == "paper":
            return cls(nominal, cost, largest_gain, model.shape.clearance, None, 0 * cost)
        rate = np.inf if margins.enabled else None
        loop = LoopLimits.of(plants, model, frequencies, largest_gain, settings, margins, rate)
        reduced = ReducedGain(model.shape, len(frequencies))
        clearance = partial(loop.clearance, reduced)
        return cls(nominal, cost, largest_gain, clearance, loop, 1 / loop.controller_gain)

    def objective(self, q: ComplexArray) -> float:
        """J, given Q at each bin."""
        return float(self.cost @ np.abs(1 - self.nominal * q) ** 2)

    def limits(self, count: int) -> tuple[str, ...]:
        """The kind of each of a bin's `count` constraints."""
        if self.loop is None:
            return ("stability",) * count
        kinds = (*self.loop.kinds, "floor")
        return (*(kind for kind in kinds for _ in range((count - 1) // len(kinds))), "gain")

    def constraints(self, q: ComplexArray) -> Constraints:
        """The constraints in the order of `limits`, given Q at each bin."""
        smallest = 1e-7 / np.abs(self.nominal).max()  # d has a cusp at Q = 0.
        q = np.where(q.real**2 + q.imag**2 < smallest**2, smallest, q)
        distance, normal, radius = self.clearance(self.nominal - 1 / q)
        pieces = distance.shape[1]
        shape = (len(q), pieces + (pieces // len(self.loop.kinds) + 1 if self.loop else 0))
        real, other = np.empty((2, *shape)), np.empty((2, *shape), complex)
        result = Constraints(real[0], other[0], real[1], other[1], np.empty_like(normal))
        _expand_distances(q, distance, normal, radius, result)
        if self.loop:
            _expand_limits(q, self.nominal, self.loop.radii, self.inverse_gain_limit, result)
        return result

    def has_jumped(self, before: Constraints, after: Constraints) -> bool:
        """Whether some bin may have crossed a thin set, which would make the loop encircle -1.

        The paper's problem, which knows nothing between its bins, allows that.
        """
        if self.loop is None:
            return False
        peak = slice(after.bearing.shape[1] // len(self.loop.kinds))
        return bool((after.bearing[:, peak] * before.bearing[:, peak].conj()).real.min() < -0.3)


@compiled
def _expand_distances(
    q: ComplexArray, distance: RealArray, normal: ComplexArray, radius: RealArray, c: Constraints
) -> None:
    """Write d into the first columns of `c`.

    With e = x / Q and m = conj(normal) |Q| / Q, the step x adds Re((d + m) e) to d, and then half
    of d Im(e)^2 + 2 Im(e) Im(m e) + Im(m e)^2 / (d + |Q| radius).
    """
    for index in range(len(q)):
        size = np.sqrt(q[index].real ** 2 + q[index].imag ** 2)
        inverse = q[index].conjugate() * (1 / size**2)
        for piece in range(distance.shape[1]):
            d = size * distance[index, piece]
            m = normal[index, piece].conjugate() * inverse * size
            bend = 1 / max(d + size * radius[index, piece], 1e-4)
            c.value[index, piece], c.bearing[index, piece] = d, m
            c.slope[index, piece] = (d + m) * inverse
            c.isotropic[index, piece] = (d + 2 * m.real + bend) * (0.5 / size**2)
            c.anisotropic[index, piece] = (d + 2 * m + bend * m * m) * (-0.5 * inverse * inverse)


@compiled
def _expand_limits(
    q: ComplexArray,
    nominal: ComplexArray,
    radii: RealArray,
    inverse_gain_limit: RealArray,
    c: Constraints,
) -> None:
    """Turn each d in `c` into d - s |S|. Add d - FLOOR for the set itself, and the limit on K."""
    disks = radii.shape[1]
    pieces = (c.value.shape[1] - 1) // (disks + 1)
    for index in range(len(q)):
        s = _expand_modulus(1 - nominal[index] * q[index], -nominal[index])
        size = _expand_modulus(q[index], 1 + 0j)
        for piece in range(disks * pieces):
            d = (
                c.value[index, piece],
                c.slope[index, piece],
                c.isotropic[index, piece],
                c.anisotropic[index, piece],
            )
            _store_difference(c, index, piece, d, radii[index, piece // pieces], s)
            if piece < pieces:
                _store_difference(c, index, disks * pieces + piece, d, FLOOR, (1.0, 0j, 0.0, 0j))
        _store_difference(c, index, (disks + 1) * pieces, s, inverse_gain_limit[index], size)


_Expansion = tuple[float, complex, float, complex]


@compiled
def _expand_modulus(z: complex, rate: complex) -> _Expansion:
    """|z + rate x| to second order in x."""
    size = max(np.sqrt(z.real**2 + z.imag**2), 1e-100)
    slope = rate * z.conjugate() * (1 / size)
    return size, slope, (rate.real**2 + rate.imag**2) * (0.5 / size), slope * slope * (-0.5 / size)


@compiled
def _store_difference(
    c: Constraints, index: int, column: int, left: _Expansion, factor: float, right: _Expansion
) -> None:
    c.value[index, column] = left[0] - factor * right[0]
    c.slope[index, column] = left[1] - factor * right[1]
    c.isotropic[index, column] = left[2] - factor * right[2]
    c.anisotropic[index, column] = left[3] - factor * right[3]
