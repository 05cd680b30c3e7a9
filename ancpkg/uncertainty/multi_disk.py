"""The multi-disk model: a union of disks that share a point (paper, section 4.3).

The paper does not give its algorithm, so this is a reconstruction. The shared point is the nominal
path, because the paper's problem is convex exactly when every disk holds it. The observations are
sorted by their angle round that point and cut into sectors, one for each disk. The cuts then move
for as long as that lowers the union's cost.

The cost is the area, raised where a disk reaches past G = 0. If it reaches a depth D past it, the
set holds plants of the opposite sign, and no controller may have a gain above 1 / D there. That
decides the attenuation more than the area does.

That search ends in one of many near-equal groupings. A set that jumped between them from bin to bin
would bind the controller like their union, so a grouping is kept until another is clearly better.
"""

from dataclasses import dataclass
from typing import ClassVar, Self, TypeVar

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, IndexArray, RealArray, compiled
from ancpkg.settings.design import UncertaintySettings
from ancpkg.uncertainty.disk import UNIT_CIRCLE, Disk, clearance_of_disks, smallest_disk
from ancpkg.uncertainty.protocol import Clearance, Observations

SEARCH_RAYS = 32
AREA_RAYS = 360
SEARCH_AFTER_MOVING = 0.02
CLEARLY_BETTER = 0.95
DEPTH_COST = 10.0  # A depth of a tenth of the union's radius costs as much as its whole area.
NEAR_ZERO = 0.2  # The cost starts this share of that radius short of G = 0.

_Real = TypeVar("_Real", float, RealArray)


@dataclass(frozen=True, eq=False)
class MultiDisk:
    """The union of the disks |G - centre| <= radius, each of which holds the point `shared`."""

    title: ClassVar[str] = "multi-disk"
    dimension: ClassVar[str] = "disk"
    continuous: ClassVar[bool] = False

    centre: ComplexArray
    radius: RealArray
    shared: ComplexArray

    @classmethod
    def fit(cls, observations: Observations, settings: UncertaintySettings) -> Self:
        nominal = observations.nominal
        offsets = observations.responses - nominal[:, None]
        centre, radius = _fit_groups(offsets, -nominal, settings.disks, _rays(SEARCH_RAYS))
        union = cls(centre + nominal[:, None], radius, nominal)
        # Where the observations fill a circle, one disk is smaller than any union of sectors.
        single = Disk.fit(observations, settings)
        depth = (union.radius - np.abs(union.centre)).max(axis=1)
        single_depth = single.radius - np.abs(single.centre)
        worse = _cost(union.area(), depth) > _cost(single.area(), single_depth)
        union.centre[worse] = single.centre[worse, None]
        union.radius[worse] = single.radius[worse, None]
        return union

    def area(self) -> RealArray:
        return _union_areas(self.centre - self.shared[:, None], self.radius, _rays(AREA_RAYS))

    def outline(self, index: int) -> list[ComplexArray]:
        return list(self.centre[index, :, None] + self.radius[index, :, None] * UNIT_CIRCLE)

    def clearance(self, points: ComplexArray) -> Clearance:
        return Clearance(*clearance_of_disks(self.centre, self.radius, points), self.radius)


def _rays(count: int) -> RealArray:
    """Cosines and sines, shape (2, count), of directions spread evenly round the circle."""
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    return np.array([np.cos(angles), np.sin(angles)])


@compiled
def _trace(centre: complex, radius: float, rays: RealArray, reach: RealArray, disk: int) -> None:
    """Store in `reach[disk]` how far each ray from the origin runs inside a disk that holds it."""
    inside = max(radius**2 - centre.real**2 - centre.imag**2, 0.0)
    for ray in range(rays.shape[1]):
        along = centre.real * rays[0, ray] + centre.imag * rays[1, ray]
        reach[disk, ray] = along + np.sqrt(inside + along**2)


@compiled
def _swept_area(reach: RealArray, farthest: RealArray) -> float:
    """The union is star-shaped, so its area is the integral of r^2 / 2 over the angle."""
    farthest[:] = 0.0
    for disk in range(reach.shape[0]):
        for ray in range(reach.shape[1]):
            farthest[ray] = max(farthest[ray], reach[disk, ray])
    total = 0.0
    for length in farthest:
        total += length**2
    return np.pi * total / len(farthest)


@compiled
def _union_area(centres: ComplexArray, radii: RealArray, rays: RealArray) -> float:
    reach = np.empty((len(centres), rays.shape[1]))
    for disk in range(len(centres)):
        _trace(centres[disk], radii[disk], rays, reach, disk)
    return _swept_area(reach, np.empty(rays.shape[1]))


@compiled
def _cost(area: _Real, depth: _Real) -> _Real:
    """Of a union that reaches `depth` past G = 0."""
    radius = np.sqrt(area / np.pi)
    return area + DEPTH_COST * np.pi * radius * np.maximum(depth + NEAR_ZERO * radius, 0.0)


@compiled
def _union_cost(centres: ComplexArray, radii: RealArray, zero: complex, rays: RealArray) -> float:
    depth = (radii - np.abs(centres - zero)).max()
    return _cost(_union_area(centres, radii, rays), depth)


@compiled
def _union_areas(centres: ComplexArray, radii: RealArray, rays: RealArray) -> RealArray:
    areas = np.empty(len(centres))
    for index in range(len(centres)):
        areas[index] = _union_area(centres[index], radii[index], rays)
    return areas


@compiled
def _fit_groups(
    offsets: ComplexArray, zeros: ComplexArray, disks: int, rays: RealArray
) -> tuple[ComplexArray, RealArray]:
    """Disks that hold the origin and, between them, `offsets` (bin, point).

    The origin is the nominal path here, and G = 0 lies at `zeros`.
    """
    centres = np.empty((len(offsets), disks), np.complex128)
    radii = np.empty((len(offsets), disks))
    order, cuts = _find_sectors(offsets[0], zeros[0], disks, rays)
    searched = offsets[0]
    for index, points in enumerate(offsets):
        centres[index], radii[index] = _sector_disks(points, order, cuts)
        if np.abs(points - searched).sum() > SEARCH_AFTER_MOVING * np.abs(points).sum():
            searched = points
            new_order, new_cuts = _find_sectors(points, zeros[index], disks, rays)
            centre, radius = _sector_disks(points, new_order, new_cuts)
            cost = _union_cost(centres[index], radii[index], zeros[index], rays)
            if _union_cost(centre, radius, zeros[index], rays) < CLEARLY_BETTER * cost:
                order, cuts, centres[index], radii[index] = new_order, new_cuts, centre, radius
    return centres, radii


@compiled
def _find_sectors(
    points: ComplexArray, zero: complex, disks: int, rays: RealArray
) -> tuple[IndexArray, IndexArray]:
    """The points' order by angle, twice round so that each sector is a slice, and the cuts."""
    once = np.argsort(np.arctan2(points.imag, points.real))
    order, cuts = np.concatenate((once, once)), np.empty(disks + 1, np.intp)
    _first_cuts(points[once], cuts)
    if disks > 1:
        _move_cuts(points[order], cuts, zero, rays)
    return order, cuts


@compiled
def _sector_disks(
    points: ComplexArray, order: IndexArray, cuts: IndexArray
) -> tuple[ComplexArray, RealArray]:
    ring = points[order]
    centres, radii = np.empty(len(cuts) - 1, np.complex128), np.empty(len(cuts) - 1)
    for disk in range(len(centres)):
        centres[disk], radii[disk] = _sector_disk(ring, cuts, disk)
    return centres, radii


@compiled
def _first_cuts(points: ComplexArray, cuts: IndexArray) -> None:
    """Give each sector an equal share of the summed distances: far points need more disks."""
    total = 0.0
    for point in points:
        total += np.sqrt(point.real**2 + point.imag**2)
    disks, taken, summed = len(cuts) - 1, 0, 0.0
    for disk in range(disks):
        while taken < len(points) and summed < total * disk / disks:
            summed += np.sqrt(points[taken].real ** 2 + points[taken].imag ** 2)
            taken += 1
        cuts[disk] = taken
    cuts[disks] = len(points)


@compiled
def _sector_disk(ring: ComplexArray, cuts: IndexArray, disk: int) -> tuple[complex, float]:
    start = cuts[disk] % (len(ring) // 2)
    return smallest_disk(ring[start : start + cuts[disk + 1] - cuts[disk]], 0j)


@compiled
def _move_cuts(ring: ComplexArray, cuts: IndexArray, zero: complex, rays: RealArray) -> None:
    """A pattern search: shift one cut at a time, in steps that shrink to a single point."""
    disks, count = len(cuts) - 1, len(ring) // 2
    reach, scratch = np.empty((disks, rays.shape[1])), np.empty(rays.shape[1])
    depths = np.empty(disks)
    for disk in range(disks):
        centre, radius = _sector_disk(ring, cuts, disk)
        _trace(centre, radius, rays, reach, disk)
        depths[disk] = radius - abs(centre - zero)
    cost, step = _cost(_swept_area(reach, scratch), depths.max()), max(count // (2 * disks), 1)
    saved = np.empty((2, rays.shape[1]))
    while step > 0:
        for cut in range(disks):
            before = (cut - 1) % disks
            for shift in (step, -step):
                # Sector `cut` gives `shift` points to the sector before it.
                while cuts[before] - cuts[before + 1] <= shift <= cuts[cut + 1] - cuts[cut]:
                    cuts[cut] += shift
                    cuts[disks] = cuts[0] + count
                    saved_depths = depths[before], depths[cut]
                    for side, disk in enumerate((before, cut)):
                        for ray in range(rays.shape[1]):
                            saved[side, ray] = reach[disk, ray]
                        centre, radius = _sector_disk(ring, cuts, disk)
                        _trace(centre, radius, rays, reach, disk)
                        depths[disk] = radius - abs(centre - zero)
                    trial = _cost(_swept_area(reach, scratch), depths.max())
                    if trial < cost * (1 - 1e-9):
                        cost = trial
                        continue
                    cuts[cut] -= shift
                    cuts[disks] = cuts[0] + count
                    for ray in range(rays.shape[1]):
                        reach[before, ray], reach[cut, ray] = saved[0, ray], saved[1, ray]
                    depths[before], depths[cut] = saved_depths
                    break
        step //= 2
