"""What the multipliers predict, against solving the changed problem."""

from dataclasses import replace

import numpy as np
import pytest

from ancpkg.core.plants import Plants
from ancpkg.design.grid import design_frequencies
from ancpkg.design.optimisation import optimise
from ancpkg.exploration.bottlenecks import MOVE, OCTAVES_HZ, Bottlenecks
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.design import DesignSettings, UncertaintySettings
from ancpkg.uncertainty import UncertaintyModel

DESIGN = DesignSettings(taps=48, bins=1024, gain_limit_db=30, peak_limit_db=5, tolerance=1e-5)
TAPS = [
    [0, 0, 1.0, 0.1, 0.0],
    [0, 0, 0.9, 0.2, 0.1],
    [0, 0, 1.2, 0.9, 0.3],
    [0, 0, 0.3, 0.0, 0.5],
    [0, 0, 0.96, 0.16, 0.05],  # Next to the nominal path, so inside every set.
]
PLANTS = Plants.from_arrays(TAPS, 48_000, ("normal", "normal", "tight", "loose", "loose"))


def solve(name, plants=PLANTS, **changes):
    design, settings = DESIGN.model_copy(update=changes), UncertaintySettings()
    model = UncertaintyModel.fit(name, plants, design_frequencies(plants, design), settings)
    solution = optimise(plants, model, design, weight_of(design.weight))
    assert solution.status == "converged"
    dataset = solution.to_dataset().assign_attrs(
        design_settings=design.model_dump_json(), uncertainty_settings=settings.model_dump_json()
    )
    return 10 * np.log10(solution.objective), dataset


@pytest.mark.parametrize("name", ["disk", "convex_hull"])
def test_the_price_of_each_limit(name):
    level, dataset = solve(name)
    limits = Bottlenecks.from_solution(name, dataset, PLANTS).limits
    assert limits["peak"].sum() > 0.1
    for kind in "peak", "gain":
        key = f"{kind}_limit_db"
        eased, _ = solve(name, **{key: getattr(DESIGN, key) + 0.1})
        assert limits[kind].sum() == pytest.approx((level - eased) / 0.1, rel=0.05, abs=0.005)


def test_the_price_of_one_band():
    level, dataset = solve("convex_hull")
    prices = Bottlenecks.from_solution("convex_hull", dataset, PLANTS).limits["peak"]
    centre = OCTAVES_HZ[prices.argmax()]
    low, high = centre / 2**0.5, centre * 2**0.5
    curve = ((low - 1, 5), (low, 5.01), (high, 5.01), (high + 1, 5))
    eased, _ = solve("convex_hull", peak_limit_db=curve)
    assert prices.max() == pytest.approx((level - eased) / 0.01, rel=0.15)


@pytest.mark.parametrize("name", ["disk", "ellipse", "convex_hull"])
def test_the_price_of_each_path(name):
    level, dataset = solve(name)
    prices = Bottlenecks.from_solution(name, dataset, PLANTS).paths.sum(axis=1)
    for path in 2, 3:
        taps = PLANTS.impulse_responses.copy()
        taps[path] += 0.01 * (PLANTS.nominal - taps[path])
        moved, _ = solve(name, replace(PLANTS, impulse_responses=taps))
        assert prices[path] == pytest.approx((level - moved) * MOVE / 0.01, rel=0.1, abs=0.003)
    assert abs(prices[4]) < 1e-3 and prices.max() > 0.1
