"""The elliptic model: the ellipse of least area round the observations (paper, section 4.4)."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, IndexArray, RealArray, compiled
from ancpkg.settings.design import UncertaintySettings
from ancpkg.uncertainty.convex_hull import ConvexHull
from ancpkg.uncertainty.disk import UNIT_CIRCLE
from ancpkg.uncertainty.protocol import Clearance, Observations

AREA_TOLERANCE = 1e-6
FLAT = 1e-12  # Observations this thin, relative to their size, lie on a line but for rounding.


@dataclass(frozen=True, eq=False)
class Ellipse:
    """An ellipse with semi-axes `major` and `minor`; the first lies along the unit `direction`."""

    title: ClassVar[str] = "ellipse"
    dimension: ClassVar[str] = ""
    continuous: ClassVar[bool] = True

    centre: ComplexArray
    major: RealArray
    minor: RealArray
    direction: ComplexArray

    @classmethod
    def fit(cls, observations: Observations, settings: UncertaintySettings) -> Self:
        hull = ConvexHull.fit(observations, settings)
        return cls(*_smallest_ellipses(hull.vertex, hull.vertex_count))

    def area(self) -> RealArray:
        return np.pi * self.major * self.minor

    def outline(self, index: int) -> list[ComplexArray]:
        upright = self.major[index] * UNIT_CIRCLE.real + 1j * self.minor[index] * UNIT_CIRCLE.imag
        return [self.centre[index] + self.direction[index] * upright]

    def clearance(self, points: ComplexArray) -> Clearance:
        upright = (points - self.centre) * self.direction.conj()
        distance, normal, radius = _clearance_of_ellipses(self.major, self.minor, upright)
        return Clearance(distance[:, None], (normal * self.direction)[:, None], radius[:, None])


@compiled
def _smallest_ellipses(
    vertices: ComplexArray, counts: IndexArray
) -> tuple[ComplexArray, RealArray, RealArray, ComplexArray]:
    bins = len(vertices)
    centres, directions = np.empty(bins, np.complex128), np.empty(bins, np.complex128)
    majors, minors = np.empty(bins), np.zeros(bins)
    for index in range(bins):
        points = vertices[index, : counts[index]]
        weights = np.full(len(points), 1 / len(points))
        centre, direction, x, y = _principal_axes(points, weights)
        width, height = np.abs(x).max(), np.abs(y).max()
        if height <= FLAT * (width + abs(centre)):
            centre += direction * (x.max() + x.min()) / 2
            majors[index] = (x.max() - x.min()) / 2
        else:
            # The weights do not depend on the axes' scales, and equal scales round best.
            _balance(x * (1 / width), y * (1 / height), weights)
            centre, direction, x, y = _principal_axes(points, weights)
            along, across = (weights * x * x).sum(), (weights * y * y).sum()
            size = (x * x / along + y * y / across).max()
            majors[index], minors[index] = np.sqrt(size * along), np.sqrt(size * across)
        centres[index], directions[index] = centre, direction
    return centres, majors, minors, directions


@compiled
def _principal_axes(
    points: ComplexArray, weights: RealArray
) -> tuple[complex, complex, RealArray, RealArray]:
    """The weighted mean, the direction of largest spread, and the points in those coordinates."""
    centre = spread = 0j
    for index, point in enumerate(points):
        centre += weights[index] * point
    for index, point in enumerate(points):
        spread += weights[index] * (point - centre) * (point - centre)
    direction = np.exp(0.5j * np.arctan2(spread.imag, spread.real))
    x, y = np.empty(len(points)), np.empty(len(points))
    for index, point in enumerate(points):
        turned = (point - centre) * direction.conjugate()
        x[index], y[index] = turned.real, turned.imag
    return centre, direction, x, y


@compiled
def _balance(x: RealArray, y: RealArray, weights: RealArray) -> None:
    """Find the weights whose covariance has the largest determinant, in place.

    That covariance is the shape of the smallest ellipse (the dual of the Löwner-John problem).
    With p = (x, y, 1) and M the weighted sum of p p', each point has the leverage p' inv(M) p. At
    the optimum none exceeds 3. Each step moves the best amount of weight from the weighted point
    of least leverage to the point of most (the vertex exchange method; Böhning, 1986).
    """
    for _ in range(100_000):
        mean_x = mean_y = xx = xy = yy = 0.0
        for i, weight in enumerate(weights):
            mean_x, mean_y = mean_x + weight * x[i], mean_y + weight * y[i]
            xx, xy, yy = xx + weight * x[i] ** 2, xy + weight * x[i] * y[i], yy + weight * y[i] ** 2
        xx, xy, yy = xx - mean_x**2, xy - mean_x * mean_y, yy - mean_y**2
        scale = 1 / (xx * yy - xy**2)
        most, least, taker, giver = 0.0, np.inf, 0, 0
        for i, weight in enumerate(weights):
            u, v = x[i] - mean_x, y[i] - mean_y
            leverage = 1 + scale * (yy * u * u - 2 * xy * u * v + xx * v * v)
            if leverage > most:
                most, taker = leverage, i
            if leverage < least and weight > 0:
                least, giver = leverage, i
        if most <= 3 + 2 * AREA_TOLERANCE:
            return
        u, v, s, t = x[taker] - mean_x, y[taker] - mean_y, x[giver] - mean_x, y[giver] - mean_y
        mixed = 1 + scale * (yy * u * s - xy * (u * t + v * s) + xx * v * t)
        moved = min(weights[giver], (most - least) / max(2 * (most * least - mixed**2), 1e-300))
        weights[taker] += moved
        weights[giver] -= moved


@compiled
def _clearance_of_ellipses(
    majors: RealArray, minors: RealArray, points: ComplexArray
) -> tuple[RealArray, ComplexArray, RealArray]:
    """The foot of (x, y) is (a cos, b sin), with cos = a x / (t + a^2), sin = b y / (t + b^2).

    Newton's method on 1 / hypot(cos, sin) = 1, which is almost linear in t, rises to the root.
    """
    distance, radius = np.empty(len(points)), np.zeros(len(points))
    normal = np.empty(len(points), np.complex128)
    for index, point in enumerate(points):
        a, b, x, y = majors[index], minors[index], point.real, point.imag
        if y == 0 and (b == 0 or a >= b):
            foot, outward = complex(np.copysign(a, x)), complex(np.copysign(1.0, x))
            radius[index] = b * b / a if b > 0 else 0.0
        elif b == 0:
            foot = complex(min(max(x, -a), a))
            outward, radius[index] = point - foot, np.inf if abs(x) < a else 0.0
        else:
            t = max(a * abs(x) - a * a, b * abs(y) - b * b) + 1e-15 * min(a, b) ** 2
            for _ in range(100):
                cos, sin = a * x / (t + a * a), b * y / (t + b * b)
                norm = np.sqrt(cos**2 + sin**2)
                if norm < 1 + 1e-13:
                    break
                t += (norm - 1) * norm**2 / (cos**2 / (t + a * a) + sin**2 / (t + b * b))
            cos, sin = (cos / norm, sin / norm) if norm > 0 else (1.0, 0.0)
            foot, outward = complex(a * cos, b * sin), complex(b * cos, a * sin)
            radius[index] = np.sqrt((a * sin) ** 2 + (b * cos) ** 2) ** 3 / (a * b)
        normal[index] = outward * (1 / np.sqrt(outward.real**2 + outward.imag**2))
        distance[index] = ((point - foot) * normal[index].conjugate()).real
    return distance, normal, radius
