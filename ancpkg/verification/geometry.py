"""Where a tube round L meets the real axis, the unit circle and the circles round -1.

Each result holds for every point of a cell: its chord, and all that lies within its radius.
"""

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.tubes import Tube

_BOTH_SIGNS = np.array([[-1.0], [1.0]])


def leftmost_on_axis(tube: Tube, radius: RealArray | float) -> RealArray:
    """The least real number within `radius` of each chord; infinite if there is none.

    It lies on the circle round one end, or on one of the two lines beside the chord.
    """
    ends, step = np.array([tube.start, tube.end]), tube.end - tube.start
    on_circles = ends.real - np.sqrt(np.square(radius) - ends.imag**2)
    beside = tube.start + _BOTH_SIGNS * 1j * radius * step / tube.length
    t = -beside.imag / step.imag
    on_lines = np.where((t >= 0) & (t <= 1), beside.real + t * step.real, np.inf)
    return np.fmin.reduce(np.vstack([on_circles, on_lines]), initial=np.inf)


def turns_to_critical(tube: Tube, gains: tuple[float, ...]) -> tuple[RealArray, RealArray]:
    """The least lag and lead in radians that take g L to -1, for g between the `gains`.

    They are infinite where |g L| cannot be 1. The cells must be clear of -1 at those gains. A
    chord's phase is monotonic, so only the ends of its parts inside the ring of crossovers count.
    """
    inner, outer = 1 / gains[-1] - tube.radius, 1 / gains[0] + tube.radius
    step = tube.end - tube.start
    a, b, c = tube.length**2, (tube.start * step.conj()).real, np.abs(tube.start) ** 2
    meetings = [(-b + _BOTH_SIGNS * np.sqrt(b**2 - a * (c - r**2))) / a for r in (inner, outer)]
    t = np.vstack([np.zeros_like(a), np.ones_like(a), *meetings])
    points = tube.start + t * step
    inside = (t >= 0) & (t <= 1)
    inside[:2] = (np.abs(points[:2]) >= inner) & (np.abs(points[:2]) <= outer)
    spread = _largest_turn(tube, gains)
    # A wide cell may span the negative real axis, where the phase jumps.
    spread[leftmost_on_axis(tube, 0.0) <= -inner] = 2 * np.pi
    phase = np.angle(points)
    lag, lead = (np.where(inside, np.pi + sign * phase, np.inf).min(axis=0) for sign in (1, -1))
    wraps = np.minimum(lag, lead) <= spread
    return np.where(wraps, 0, lag - spread), np.where(wraps, 0, lead - spread)


def _largest_turn(tube: Tube, gains: tuple[float, ...]) -> RealArray:
    """The largest angle between a point c of the chord and a crossover p within the radius of it.

    By the law of cosines, 4 |c| |p| sin^2(angle / 2) = |c - p|^2 - (|c| - |p|)^2.
    """
    smallest = np.maximum(tube.reach - tube.length, 1 / gains[-1] - tube.radius)
    gap = np.maximum(np.maximum(1 / gains[-1] - tube.reach, smallest - 1 / gains[0]), 0)
    squared_sine = np.maximum(tube.radius**2 - gap**2, 0) * gains[-1] / (4 * smallest)
    return np.where((smallest > 0) & (squared_sine < 1), 2 * np.arcsin(squared_sine**0.5), np.pi)


def gains_within(tube: Tube, distance: RealArray) -> tuple[RealArray, RealArray]:
    """The least and the greatest gain g at which |1 + g L| may be below `distance`.

    Without such a gain they are infinite and 0. Along a chord, |1 + g L|^2 falls below its value
    at the nearer end by at most (g length / 2)^2, which leaves a quadratic in g for each end.
    """
    ends = np.array([tube.start, tube.end])
    a = np.abs(ends) ** 2 - tube.length**2 / 4 - tube.radius**2
    b, c = ends.real - distance * tube.radius, 1 - distance**2
    root = np.sqrt(b**2 - a * c) - b
    least = np.where(root > 0, c / root, np.inf).min(axis=0)
    greatest = np.where(root > 0, np.where(a > 0, root / a, np.inf), 0).max(axis=0)
    return np.where(c > 0, least, 0), np.where(c > 0, greatest, np.inf)
