"""The norm-bounded model: the smallest disk round the observations (paper, section 4.2)."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray, compiled
from ancpkg.settings.design import UncertaintySettings
from ancpkg.uncertainty.protocol import Clearance, Observations

UNIT_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 181))


@dataclass(frozen=True, eq=False)
class Disk:
    """All G with |G - centre| <= radius."""

    title: ClassVar[str] = "disk"
    dimension: ClassVar[str] = ""
    continuous: ClassVar[bool] = True

    centre: ComplexArray
    radius: RealArray

    @classmethod
    def fit(cls, observations: Observations, settings: UncertaintySettings) -> Self:
        return cls(*_smallest_disks(observations.responses))

    def area(self) -> RealArray:
        return np.pi * self.radius**2

    def outline(self, index: int) -> list[ComplexArray]:
        return [self.centre[index] + self.radius[index] * UNIT_CIRCLE]

    def clearance(self, points: ComplexArray) -> Clearance:
        radii = self.radius[:, None]
        return Clearance(*clearance_of_disks(self.centre[:, None], radii, points), radii)


@compiled
def clearance_of_disks(
    centres: ComplexArray, radii: RealArray, points: ComplexArray
) -> tuple[RealArray, ComplexArray]:
    """The distance and the normal for each disk (bin, disk) and the bin's point."""
    distance, normal = np.empty(centres.shape), np.empty(centres.shape, np.complex128)
    for index, point in enumerate(points):
        for disk in range(centres.shape[1]):
            offset = point - centres[index, disk]
            length = np.sqrt(_squared(offset))
            distance[index, disk] = length - radii[index, disk]
            normal[index, disk] = offset * (1 / length) if length > 0 else 1
    return distance, normal


@compiled
def smallest_disk(points: ComplexArray, anchor: complex) -> tuple[complex, float]:
    """Centre and radius of the smallest disk that holds `points` and `anchor`.

    The disk rests on three points at most. The farthest outsider joins them, and the smallest disk
    round those four, which has the newcomer on its border, takes over (Elzinga and Hearn, 1972).
    """
    a = b = c = centre = anchor
    squared_radius = 0.0
    while True:
        farthest, reach = anchor, _squared(anchor - centre)
        for point in points:
            if _squared(point - centre) > reach:
                farthest, reach = point, _squared(point - centre)
        if reach <= squared_radius * (1 + 1e-13):
            return centre, np.sqrt(reach)
        best, best_centre, kept = np.inf, centre, (a, b)
        for pair in ((a, a), (b, b), (c, c), (a, b), (a, c), (b, c)):
            candidate = _centre_through(farthest, pair[0], pair[1])
            needed = max(
                _squared(a - candidate),
                _squared(b - candidate),
                _squared(c - candidate),
                _squared(farthest - candidate),
            )
            if needed < best:
                best, best_centre, kept = needed, candidate, pair
        if not squared_radius < best < np.inf:  # Rounding has stopped the growth.
            return centre, np.sqrt(reach)
        a, b, c, centre, squared_radius = kept[0], kept[1], farthest, best_centre, best


@compiled
def _smallest_disks(observations: ComplexArray) -> tuple[ComplexArray, RealArray]:
    centres, radii = np.empty(len(observations), np.complex128), np.empty(len(observations))
    for index in range(len(observations)):
        centres[index], radii[index] = smallest_disk(observations[index], observations[index, 0])
    return centres, radii


@compiled
def _centre_through(a: complex, b: complex, c: complex) -> complex:
    """The centre of the circle through three points; if they are in line, that of a and b."""
    u, v = b - a, c - a
    cross = u.real * v.imag - u.imag * v.real
    if b == c or cross == 0:
        return a + 0.5 * u
    return a + 1j * (_squared(v) * u - _squared(u) * v) * (0.5 / cross)


@compiled
def _squared(value: complex) -> float:
    return value.real**2 + value.imag**2
