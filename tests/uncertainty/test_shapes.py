"""The four shapes against GEOS, a conic solver and brute force."""

import cvxpy as cp
import numpy as np
import pytest
import shapely
from toy_plants import observed

from ancpkg.settings.design import UncertaintySettings
from ancpkg.settings.models import MODELS
from ancpkg.uncertainty.protocol import shape_of

BINS = 24
each_model = pytest.mark.parametrize("name", MODELS)


def complex_normal(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def cloud(count=30):
    """Stretched, turned and shifted differently in each bin."""
    points = complex_normal(1, BINS, count)
    stretched = points.real + 1j * np.geomspace(0.02, 1, BINS)[:, None] * points.imag
    return stretched * complex_normal(2, BINS, 1) + complex_normal(3, BINS, 1)


def line(direction):
    return complex_normal(4, BINS, 9).real * direction


OBSERVATIONS = {
    "cloud": cloud(),
    "one": cloud(1),
    "two": cloud(2),
    "three": cloud(3),
    "duplicates": np.tile(cloud(5), 3),
    "all equal": np.tile(cloud(1), 4),
    "all zero": np.zeros((BINS, 4), complex),
    "real": line(1 + 0j),
    "imaginary": line(1j),
    "collinear": line(complex_normal(5, BINS, 1)) + complex_normal(6, BINS, 1),
    "nearly collinear": line(complex_normal(5, BINS, 1)) + 1e-9 * complex_normal(7, BINS, 9),
    "on a circle": np.exp(2j * np.pi * np.arange(12) / 12) * complex_normal(8, BINS, 1),
    "tiny": 1e-9 * cloud(),
    "huge": 1e9 * cloud(),
}
each_case = pytest.mark.parametrize("case", OBSERVATIONS)


def fit(name, observations, disks=6):
    return shape_of(name).fit(
        observed(observations, nominal_of(observations)), UncertaintySettings(disks=disks)
    )


def nominal_of(observations):
    return observations[:, :3].mean(axis=1)


def distances(shape, points):
    """From one point a bin to each piece."""
    return np.maximum(shape.clearance(np.ascontiguousarray(points)).distance, 0)


def feet_of(shape, points):
    distance, normal, _ = shape.clearance(points)
    return points[:, None] - distance * normal


def planar(points):
    return np.stack([points.real, points.imag], axis=-1)


def size_of(observations):
    return np.abs(observations).max(axis=1)


@each_model
@each_case
def test_every_observation_is_held(name, case):
    observations = OBSERVATIONS[case]
    shape = fit(name, observations)
    for points in observations.T:
        assert (distances(shape, points).min(axis=1) <= 1e-10 * size_of(observations)).all()


@each_model
@each_case
def test_every_piece_holds_the_nominal_path(name, case):
    observations = OBSERVATIONS[case]
    gaps = distances(fit(name, observations), nominal_of(observations))
    assert (gaps.max(axis=1) <= 1e-10 * size_of(observations)).all()


@each_case
def test_the_disk_is_the_smallest(case):
    observations = OBSERVATIONS[case]
    expected = shapely.minimum_bounding_radius(shapely.multipoints(planar(observations)))
    np.testing.assert_allclose(fit("disk", observations).radius, expected, rtol=1e-9)


@each_case
def test_the_hull_is_that_of_geos(case):
    observations = OBSERVATIONS[case]
    hull = fit("convex_hull", observations)
    expected = shapely.convex_hull(shapely.multipoints(planar(observations)))
    size = size_of(observations)
    assert (np.abs(hull.area() - shapely.area(expected)) <= 1e-12 * size**2).all()
    points = size * complex_normal(9, BINS)
    gaps = shapely.distance(expected, shapely.points(planar(points)))
    assert (np.abs(distances(hull, points)[:, 0] - gaps) <= 1e-12 * size).all()


@pytest.mark.parametrize("case", ["cloud", "three", "duplicates", "on a circle"])
def test_the_ellipse_is_the_smallest(case):
    observations = OBSERVATIONS[case][5::6]
    for points, area in zip(observations, fit("ellipse", observations).area(), strict=True):
        matrix, offset = cp.Variable((2, 2), PSD=True), cp.Variable((2, 1))
        held = cp.norm(matrix @ planar(points).T + offset, axis=0) <= 1
        problem = cp.Problem(cp.Maximize(cp.log_det(matrix)), [held])
        problem.solve(cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
        assert area == pytest.approx(np.pi * np.exp(-problem.value), rel=1e-5)


@pytest.mark.parametrize("name", ["ellipse", "convex_hull"])
@pytest.mark.parametrize("case", ["one", "two", "all equal", "real", "imaginary", "collinear"])
def test_observations_in_line_give_their_segment(name, case):
    observations = OBSERVATIONS[case]
    ends = np.sort(observations, axis=1)[:, [0, -1]]
    points = 2 * complex_normal(10, BINS)
    expected = shapely.distance(shapely.linestrings(planar(ends)), shapely.points(planar(points)))
    np.testing.assert_allclose(
        distances(fit(name, observations), points)[:, 0], expected, atol=1e-9
    )


@each_model
def test_the_area_is_that_inside_the_outline(name):
    shape = fit(name, cloud())
    pieces = [[shapely.Polygon(planar(curve)) for curve in shape.outline(i)] for i in range(BINS)]
    np.testing.assert_allclose(shape.area(), shapely.area(shapely.union_all(pieces, axis=1)), 2e-3)


@pytest.mark.parametrize("case", ["cloud", "on a circle"])
def test_the_multi_disk_is_never_larger_than_the_disk(case):
    observations = OBSERVATIONS[case]
    single = fit("disk", observations).area()
    np.testing.assert_allclose(fit("multi_disk", observations, disks=1).area(), single, rtol=1e-9)
    ratio = fit("multi_disk", observations).area() / single
    assert ratio.max() <= 1 + 1e-9
    assert case != "cloud" or ratio.mean() < 0.7


@each_model
@pytest.mark.parametrize("reach", [0.3, 2, 50])
def test_the_clearance_agrees_with_a_search_of_the_outline(name, reach):
    observations = cloud()
    shape = fit(name, observations)
    points = nominal_of(observations) + reach * complex_normal(11, BINS)
    signed, feet = shape.clearance(points).distance, feet_of(shape, points)
    for index, point in enumerate(points):
        for curve, foot, distance in zip(
            shape.outline(index), feet[index], signed[index], strict=True
        ):
            piece = shapely.Polygon(planar(curve))
            sag = 2e-4 * np.abs(curve - curve[0]).max()  # The outline's chords lie inside the arcs.
            spot = shapely.Point(planar(point))
            gap = piece.exterior.distance(spot) * (-1 if piece.contains(spot) else 1)
            assert gap - sag - 1e-12 <= distance <= gap + 1e-12
            assert piece.exterior.distance(shapely.Point(planar(foot))) <= sag + 1e-12


@each_model
def test_the_radius_of_curvature_says_how_the_nearest_point_moves(name):
    """A sideways step h at distance d moves the foot by h r / (r + d)."""
    observations = cloud()
    shape = fit(name, observations)
    points = nominal_of(observations) + 20 * np.exp(1j * np.arange(BINS))
    feet, radii = feet_of(shape, points)[:, 0], shape.clearance(points).radius[:, 0]
    gap = np.abs(points - feet)
    moved = feet_of(shape, points + 1e-6j * (points - feet) / gap)[:, 0]
    np.testing.assert_allclose(np.abs(moved - feet) / 1e-6, 1 - gap / (radii + gap), atol=1e-4)


def test_the_multi_disk_keeps_off_the_origin_where_the_observations_do():
    """Two lobes that open away from G = 0, and a path close to it, as of an open fit."""
    spread = complex_normal(9, BINS, 20)
    lobes = np.exp(0.9j * np.sign(spread.real) + 0.05j * spread.imag) * (0.3 + abs(spread) / 3)
    observations = np.column_stack([np.full((BINS, 3), 0.25), np.full(BINS, 0.02), lobes])
    origin = np.zeros(BINS, complex)
    assert np.median(fit("disk", observations).clearance(origin).distance) < -0.05
    assert np.median(fit("multi_disk", observations).clearance(origin).distance.min(axis=1)) > 0
