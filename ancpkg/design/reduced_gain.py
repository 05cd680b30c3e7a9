"""A model's set together with every scaled-down copy of it.

A loop passes through every gain from 0 to 1 when it fades in or its amplifier clips. Scaling a
convex piece by all those gains adds the triangle between the origin and the two points where
tangents from the origin touch the piece. The result is convex again, and holds G = 0.
"""

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray, compiled
from ancpkg.uncertainty.protocol import Clearance, Shape

FAR = 1e4  # Seen from this many times its size away, a piece's nearest point is its outermost.


class ReducedGain:
    """All t G, for t from 0 to 1 and G in `shape`, which has `bins` bins."""

    def __init__(self, shape: Shape, bins: int) -> None:
        self.shape = shape
        distance, normal, _ = shape.clearance(np.zeros(bins, complex))
        closest = -normal * np.maximum(distance, 0)
        self.clockwise = self._tangent_points(closest, -1j)
        self.anticlockwise = self._tangent_points(closest, 1j)

    def clearance(self, points: ComplexArray) -> Clearance:
        """As `Shape.clearance`."""
        distance, normal, radius = self.shape.clearance(points)
        radius = radius.copy()
        _add_triangles(distance, normal, radius, self.clockwise, self.anticlockwise, points)
        return Clearance(distance, normal, radius)

    def _tangent_points(self, closest: ComplexArray, turn: complex) -> ComplexArray:
        """The points where rays from the origin touch each piece, found by turning them outwards.

        A piece that holds the origin has no tangents, and gets 0.
        """
        touching = closest.copy()
        for piece, point in enumerate(touching.T):
            for _ in range(50):
                far = point * (1 + turn * FAR)
                distance, normal, _ = self.shape.clearance(far)
                outermost = np.where(point == 0, 0, far - distance[:, piece] * normal[:, piece])
                moved = np.abs((outermost * point.conj()).imag) > 1e-7 * np.abs(outermost * point)
                point[:] = outermost
                if not moved.any():
                    break
        return touching


@compiled
def _add_triangles(
    distance: RealArray,
    normal: ComplexArray,
    radius: RealArray,
    clockwise: ComplexArray,
    anticlockwise: ComplexArray,
    points: ComplexArray,
) -> None:
    """The distance from a convex set is the largest from any half-plane that holds it.

    The candidates rest on the piece, on either tangent, or on the origin.
    """
    for index, point in enumerate(points):
        for piece in range(distance.shape[1]):
            a, b = clockwise[index, piece], anticlockwise[index, piece]
            along = (normal[index, piece].conjugate() * point).real
            if a == 0 or along >= distance[index, piece] > 0:
                continue
            if (a.conjugate() * point).real <= 0 and (b.conjugate() * point).real <= 0:
                distance[index, piece], radius[index, piece] = abs(point), 0.0
                normal[index, piece] = point / abs(point) if point != 0 else -a / abs(a)
                continue
            if along < distance[index, piece]:
                distance[index, piece], radius[index, piece] = along, 0.0
            for outward in (-1j * a, 1j * b):
                unit = outward * (1 / np.sqrt(outward.real**2 + outward.imag**2))
                beyond = (unit.conjugate() * point).real
                flat = point.imag == 0 and abs(unit.real) < 1e-6
                if beyond > distance[index, piece] and not flat:
                    distance[index, piece], normal[index, piece] = beyond, unit
                    radius[index, piece] = np.inf
