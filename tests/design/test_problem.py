"""The constraints against brute force and finite differences."""

import numpy as np
import pytest
import shapely
from toy_plants import make_plants

from ancpkg.design.problem import Problem
from ancpkg.design.reduced_gain import ReducedGain
from ancpkg.measurement.weight import weight_of
from ancpkg.numerics.spectra import uniform_frequencies
from ancpkg.settings.design import DesignSettings, UncertaintySettings
from ancpkg.settings.models import MODELS
from ancpkg.uncertainty import UncertaintyModel

BINS = 64
pytestmark = pytest.mark.parametrize("name", MODELS)


def fitted(name, plants):
    frequencies = uniform_frequencies(BINS, plants.sampling_rate)
    return UncertaintyModel.fit(name, plants, frequencies, UncertaintySettings())


def scattered(seed, scale):
    return scale * (np.random.default_rng(seed).standard_normal((BINS + 1, 2)) @ [1, 1j])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_reduced_gain_is_the_hull_of_each_piece_and_the_origin(name, seed):
    model = fitted(name, make_plants(seed))
    scale = np.array([np.abs(model.shape.outline(i)[0]).max() for i in range(BINS + 1)])
    points = scattered(seed, 0.6 * scale)
    distance = ReducedGain(model.shape, BINS + 1).clearance(points).distance
    for index in range(1, BINS):
        spot = shapely.Point(points[index].real, points[index].imag)
        for curve, found in zip(model.shape.outline(index), distance[index], strict=True):
            hull = shapely.MultiPoint(
                [(0, 0), *zip(curve.real, curve.imag, strict=True)]
            ).convex_hull
            assert max(found, 0) == pytest.approx(hull.distance(spot), abs=1e-3 * scale[index])


@pytest.mark.parametrize("formulation", ["robust", "paper"])
def test_slopes_and_curvatures_match_finite_differences(name, formulation):
    plants = make_plants(0)
    model = fitted(name, plants)
    settings = DesignSettings(formulation=formulation)
    problem = Problem.from_model(plants, model, settings, weight_of(settings.weight))
    q, x = scattered(1, 0.4 / problem.largest_gain), scattered(2, 1e-5 / problem.largest_gain)
    at = problem.constraints(q)
    ahead, behind = problem.constraints(q + x).value, problem.constraints(q - x).value
    x = x[:, None]
    feasible = at.value.min(axis=1) > 0
    feasible[[0, -1]] = False
    assert feasible.sum() > BINS / 2
    first, second = (at.slope * x).real, at.isotropic * abs(x) ** 2 + (at.anisotropic * x**2).real
    np.testing.assert_allclose(((ahead - behind) / 2)[feasible], first[feasible], 1e-5, 1e-12)
    np.testing.assert_allclose(
        (ahead + behind - 2 * at.value)[feasible], second[feasible], 1e-2, 1e-13
    )
