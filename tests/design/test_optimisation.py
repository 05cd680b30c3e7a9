"""Seeded properties of the optimum, and what the solver says about itself."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from toy_plants import make_plants

from ancpkg.core.response import controller_response
from ancpkg.design import interior_point
from ancpkg.design.grid import design_frequencies
from ancpkg.design.optimisation import optimise
from ancpkg.measurement.timing import add_delay
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.design import DesignSettings, UncertaintySettings
from ancpkg.settings.models import MODELS
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import performance, verify

SMALL = {"taps": 128, "bins": 4096}
WITHIN = 1 + DesignSettings().tolerance
each_model = pytest.mark.parametrize("name", MODELS)
each_seed = pytest.mark.parametrize("seed", range(3))


def solve(name, plants, **changes):
    settings = DesignSettings(**SMALL | changes)
    frequencies = design_frequencies(plants, settings)
    model = UncertaintyModel.fit(name, plants, frequencies, UncertaintySettings())
    return optimise(plants, model, settings, weight_of(settings.weight)), model, settings


def optimum(name, plants, **changes):
    solution, _, settings = solve(name, plants, **changes)
    assert solution.status == "converged"
    assert solution.gap < settings.tolerance
    return solution.objective


@pytest.mark.slow
@each_model
@pytest.mark.parametrize(("seed", "count"), [(0, 1), (1, 2), (2, 8)])
def test_the_verifier_passes_the_design_and_finds_its_objective(name, seed, count):
    plants = make_plants(seed, count)
    solution, model, settings = solve(name, plants, bins=None, gain_limit_db=25)
    verdict = verify(solution.controller, plants, settings, model, as_measured=True)
    assert solution.status == "converged"
    assert verdict.passed, verdict.reasons
    assert verdict.peak_at_any_gain_db < 8.3
    # An optimum uses the whole limit, on a plant of the set if on no measured one.
    k = controller_response(solution.controller, model.frequencies)
    nearest = min(
        np.min(model.shape.clearance(-1 / (gain * k)).distance.T * np.abs(gain * k))
        for gain in np.linspace(0.1, 1, 10)
    )
    assert 7.9 < -20 * np.log10(nearest) < 8.3
    found = performance(solution.controller, plants, weight_of(settings.weight)).objective
    assert solution.objective == pytest.approx(found, rel=0.01)


@pytest.mark.slow
@each_model
@each_seed
def test_loosening_a_limit_or_adding_taps_never_raises_j(name, seed):
    plants, tight = make_plants(seed), {"peak_limit_db": 5, "gain_limit_db": 15}
    reference = optimum(name, plants, **tight)
    for change in (
        {"peak_limit_db": 5.01},
        {"peak_limit_db": 12},
        {"gain_limit_db": 15.01},
        {"gain_limit_db": 60},
        {"taps": 129},
        {"taps": 256},
        {"formulation": "paper"},
    ):
        assert optimum(name, plants, **tight | change) <= reference * WITHIN, change


@pytest.mark.slow
@each_seed
def test_a_set_inside_another_never_raises_j(seed):
    plants = make_plants(seed)
    hull = optimum("convex_hull", plants)
    assert hull <= optimum("disk", plants) * WITHIN
    assert hull <= optimum("ellipse", plants) * WITHIN
    assert hull <= optimum("convex_hull", replace(plants, gain_tolerance_db=1.0)) * WITHIN


@pytest.mark.slow
@each_model
@each_seed
@pytest.mark.parametrize("decibels", [60, -60])
def test_scaling_the_paths_leaves_j_unchanged(name, seed, decibels):
    plants = make_plants(seed)
    scaled = replace(plants, impulse_responses=plants.impulse_responses * 10 ** (decibels / 20))
    found = optimum(name, scaled, gain_limit_db=20 - decibels)
    assert found == pytest.approx(optimum(name, plants, gain_limit_db=20), rel=WITHIN - 1)


def test_the_limits_bind_where_the_settings_put_them():
    plants = replace(make_plants(0), gain_tolerance_db=2.0)
    curve = ((1000.0, 3.0), (4000.0, 9.0))
    solution, _, settings = solve("convex_hull", plants, peak_limit_db=curve, gain_limit_db=12)
    q, nominal = np.fft.rfft(solution.controller.q, 8192), np.fft.rfft(plants.nominal, 8192)
    k = q / (1 - nominal * q)
    loops = np.multiply.outer(plants.gains, np.fft.rfft(plants.impulse_responses, 8192) * k)
    peaks = -20 * np.log10(np.abs(1 + loops).min(axis=(0, 1)))
    assert -0.05 < np.max(peaks - settings.peak_limit_db_at(solution.frequencies)) <= 0
    assert peaks.max() > 6
    assert 11.95 < 20 * np.log10(np.abs(k).max()) <= 12


@pytest.mark.slow
def test_the_grid_is_doubled_until_the_limits_hold_between_its_bins():
    plants = make_plants(0)
    fixed, refined = (
        solve("disk", plants, bins=bins, gain_limit_db=35)[0] for bins in (4096, None)
    )
    gains = [
        np.abs(controller_response(s.controller, np.linspace(0, 24_000, 2**18 + 1)))
        for s in (fixed, refined)
    ]
    assert len(refined.frequencies) > len(fixed.frequencies)
    assert gains[0].max() > 10 ** (35.3 / 20) > gains[1].max()


def test_added_delay_costs_attenuation():
    plants = make_plants(0)
    assert optimum("convex_hull", add_delay(plants, 100)) > 1.02 * optimum("convex_hull", plants)


def test_the_multipliers_predict_what_a_looser_gain_limit_brings():
    plants = make_plants(0)
    tight, _, _ = solve("convex_hull", plants, gain_limit_db=10, tolerance=1e-5)
    loose = optimum("convex_hull", plants, gain_limit_db=10.05, tolerance=1e-5)
    eased = np.abs(np.fft.rfft(tight.controller.q, 8192)) * (10**-0.5 - 10 ** (-10.05 / 20))
    predicted = tight.multipliers[:, tight.limits.index("gain")] @ eased
    assert tight.objective - loose == pytest.approx(predicted, rel=0.03)


@pytest.mark.parametrize("status", ["iteration limit", "stalled"])
def test_an_early_stop_is_called_that_and_still_keeps_the_limits(status, monkeypatch, caplog):
    if status == "stalled":
        monkeypatch.setattr(interior_point, "_advance", lambda problem, at, step: at)
    plants = make_plants(0)
    solution, model, settings = solve(
        "disk", plants, max_iterations=99 if status == "stalled" else 4
    )
    assert solution.status == solution.to_dataset().attrs["solver_status"] == status
    assert status in caplog.text
    assert solution.gap > 10 * settings.tolerance
    assert verify(solution.controller, plants, settings, model, as_measured=True).passed


def test_a_long_solve_shows_progress(monkeypatch, caplog):
    monkeypatch.setattr(interior_point, "PROGRESS_INTERVAL_S", -1.0)
    with caplog.at_level(logging.INFO, "ancpkg"):
        solve("disk", make_plants(0))
    assert "iteration 3: J = " in caplog.text


@pytest.mark.slow
def test_a_filter_that_is_too_short_for_its_optimum_says_so(caplog):
    plants = make_plants(0)
    with caplog.at_level(logging.INFO, "ancpkg"):
        long = optimum("convex_hull", plants, taps=4096, bins=None, gain_limit_db=15)
        assert "has not decayed" not in caplog.text
        short = optimum("convex_hull", plants, taps=16, bins=None, gain_limit_db=15)
    assert "has not decayed within its 16 taps" in caplog.text
    assert long < short / 1.05
