"""The convex hull of the observations (paper, section 4.5)."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, IndexArray, RealArray, compiled
from ancpkg.settings.design import UncertaintySettings
from ancpkg.uncertainty.protocol import Clearance, Observations


@dataclass(frozen=True, eq=False)
class ConvexHull:
    """A polygon. `vertex` runs anticlockwise, and its first entry fills the rest of each row."""

    title: ClassVar[str] = "convex hull"
    dimension: ClassVar[str] = "corner"
    continuous: ClassVar[bool] = True

    vertex: ComplexArray
    vertex_count: IndexArray

    @classmethod
    def fit(cls, observations: Observations, settings: UncertaintySettings) -> Self:
        return cls.around(observations.responses)

    @classmethod
    def around(cls, points: ComplexArray) -> Self:
        """The hull of each row."""
        vertex, count = _monotone_chains(np.sort(points, axis=1))
        return cls(vertex[:, : count.max() + 1].copy(), count)

    def area(self) -> RealArray:
        spokes = self.vertex - self.vertex[:, :1]
        return 0.5 * (spokes[:, :-1].conj() * spokes[:, 1:]).imag.sum(axis=1)

    def outline(self, index: int) -> list[ComplexArray]:
        return [self.vertex[index, : self.vertex_count[index] + 1]]

    def clearance(self, points: ComplexArray) -> Clearance:
        return Clearance(*_clearance_of_polygons(self.vertex, self.vertex_count, points))


@compiled
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@compiled
def _monotone_chains(points: ComplexArray) -> tuple[ComplexArray, IndexArray]:
    """Andrew's algorithm, for rows that are sorted by real and then by imaginary part."""
    bins, size = points.shape
    vertices, counts = np.empty((bins, size + 1), np.complex128), np.empty(bins, np.intp)
    chain = np.empty(2 * size, np.complex128)
    for index in range(bins):
        length, fixed = 0, 1
        for step in range(2 * size - 1):  # To the right along the bottom, and back along the top.
            point = points[index, step if step < size else 2 * size - 2 - step]
            if step == size:
                fixed = length
            while length > fixed and (
                point == chain[length - 1]
                or _cross(chain[length - 1] - chain[length - 2], point - chain[length - 1]) <= 0
            ):
                length -= 1
            chain[length] = point
            length += 1
        counts[index] = min(max(length - 1, 1), size)
        for corner in range(size + 1):
            vertices[index, corner] = chain[corner if corner < counts[index] else 0]
    return vertices, counts


@compiled
def _clearance_of_polygons(
    vertices: ComplexArray, counts: IndexArray, points: ComplexArray
) -> tuple[RealArray, ComplexArray, RealArray]:
    shape = (len(points), 1)
    distance, normal, radius = np.empty(shape), np.empty(shape, np.complex128), np.zeros(shape)
    for index, point in enumerate(points):
        least, away, side, sign = np.inf, 0j, 0j, 1.0
        inside = counts[index] > 2
        for corner in range(counts[index]):
            start = vertices[index, corner]
            edge, offset = vertices[index, corner + 1] - start, point - start
            across = _cross(edge, offset)
            along = edge.real * offset.real + edge.imag * offset.imag
            squared_length = edge.real**2 + edge.imag**2
            inside &= across >= 0
            beside = 0 < along < squared_length
            if beside and across == 0 and counts[index] == 2:
                beside, sign = False, -1.0
            squared = across**2 / squared_length if beside else offset.real**2 + offset.imag**2
            if squared < least:
                least, side = squared, edge if beside else 0j
                away = 1j * edge * across if beside else offset
        sign = -1.0 if inside else sign
        if away == 0:
            away, sign = (-1j * side if side != 0 else 1 + 0j), 1.0
        distance[index, 0] = sign * np.sqrt(least)
        normal[index, 0] = away * (sign / np.sqrt(away.real**2 + away.imag**2))
        radius[index, 0] = np.inf if side != 0 else 0.0
    return distance, normal, radius
