"""The paper's constraints (section 5.2) are negative exactly where N - 1/Q is outside the set."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from toy_plants import observed

from ancpkg.settings.design import UncertaintySettings
from ancpkg.uncertainty.protocol import shape_of


def ellipse_constraint(q, nominal, observations, ellipse):
    angle = np.angle(ellipse.direction)
    auxiliary = q + np.abs(q) ** 2 * np.conj(ellipse.centre - nominal)
    along = np.cos(angle) * auxiliary.real - np.sin(angle) * auxiliary.imag
    across = np.sin(angle) * auxiliary.real + np.cos(angle) * auxiliary.imag
    return np.abs(q) ** 4 - (along / ellipse.major) ** 2 - (across / ellipse.minor) ** 2


def hull_constraint(q, nominal, observations, hull):
    """With the half-spaces from quickhull, as in the paper."""
    auxiliary = q - np.abs(q) ** 2 * np.conj(nominal)
    values = []
    for points, w, squared in zip(observations, auxiliary, np.abs(q) ** 2, strict=True):
        cos, sin, offset = ConvexHull(np.column_stack([points.real, points.imag])).equations.T
        values.append(np.min(cos * w.real - sin * w.imag - squared * offset))
    return np.array(values)


@pytest.mark.parametrize(
    ("name", "constraint"), [("ellipse", ellipse_constraint), ("convex_hull", hull_constraint)]
)
def test_the_papers_constraint_has_the_sign_of_ours(name, constraint):
    random = np.random.default_rng(0).standard_normal((1000, 15, 2)) @ [1, 1j]
    turn, shift, q, spread = random[:, :1], random[:, 1:2], random[:, 2], random[:, 3:]
    observations = (spread.real + 0.4j * spread.imag) * turn + shift
    nominal = observations[:, :6].mean(axis=1)
    shape = shape_of(name).fit(observed(observations, nominal), UncertaintySettings())

    critical = nominal - 1 / q
    outside = shape.clearance(critical).distance[:, 0] > 0

    assert 0.2 < outside.mean() < 0.8
    np.testing.assert_array_equal(constraint(q, nominal, observations, shape) < 0, outside)
