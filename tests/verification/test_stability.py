"""The verdict against the positions of the closed loop's poles."""

from functools import partial, reduce

import numpy as np
import pytest
from scipy import signal

from ancpkg.core.controllers import FirController, IirController
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.errors import InputError
from ancpkg.numerics import tubes
from ancpkg.settings.design import DesignSettings
from ancpkg.verification import Verdict
from ancpkg.verification import verify as verify_for_an_ear

verify = partial(verify_for_an_ear, as_measured=True)

RATE = 48_000.0
DESIGN = DesignSettings()
DELAY = Plants.from_arrays([[0, 1.0]], RATE)


def biquads(*rows, rate=RATE):
    return IirController(np.array(rows, dtype=float), rate)


def fraction(controller):
    if isinstance(controller, IirController):
        return reduce(np.convolve, controller.sos[:, :3]), reduce(
            np.convolve, controller.sos[:, 3:]
        )
    denominator = -np.convolve(controller.q, controller.nominal)
    denominator[0] += 1
    return controller.q, denominator


def pole_radius(controller, path, gain):
    numerator, denominator = fraction(controller)
    closed = np.polynomial.polynomial.polyadd(denominator, gain * np.convolve(path, numerator))
    return np.abs(np.roots(closed)).max(initial=0)


def random_controller(form, random, plants):
    if form == "fir":
        q = random.standard_normal(6) * random.uniform(0.05, 0.45)
        return FirController(q, plants.nominal, RATE)
    rows = []
    for _ in range(2):
        radius, angle = random.uniform(0.3, 1.08), random.uniform(0, np.pi)
        poles = [1, -2 * radius * np.cos(angle), radius**2]
        rows.append([*(0.35 * random.standard_normal(3)), *poles])
    return biquads(*rows)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["fir", "iir"])
def test_verdict_agrees_with_pole_positions(form):
    outcomes = []
    for seed in range(120):
        random = np.random.default_rng(seed)
        paths = 0.3 * random.standard_normal(5) + 0.5 * random.standard_normal((2, 5))
        plants = Plants.from_arrays(paths, RATE, ("normal", "loose"))
        controller = random_controller(form, random, plants)
        verdict = verify(controller, plants, DESIGN)
        gains = np.linspace(0, 1, 41)
        radii = np.array([[pole_radius(controller, path, g) for g in gains] for path in paths])
        assert verdict.controller_stable == (radii[0, 0] < 1), seed
        assert verdict.unstable_at_full_gain == tuple(np.flatnonzero(radii[:, -1] >= 1)), seed
        assert verdict.stable == (radii.max() < 1), seed
        if verdict.controller_stable:
            assert verdict.unstable_observations == tuple(np.flatnonzero(radii.max(1) >= 1)), seed
        assert verdict.passed == (not verdict.reasons)
        assert Verdict.from_json(verdict.to_json()) == verdict
        outcomes.append((verdict.controller_stable, verdict.stable))
    assert min(outcomes.count(kind) for kind in [(True, True), (True, False), (False, False)]) >= 10


@pytest.mark.parametrize("form", ["fir", "iir"])
@pytest.mark.parametrize(("strength", "stable"), [(0.5, True), (3.0, False)])
def test_a_circle_that_lies_wholly_between_bins(form, strength, stable):
    radius, angle = 1 - 1e-8, 2 * np.pi * 1000.1234 / RATE
    poles = np.array([1, -2 * radius * np.cos(angle), radius**2])
    zeros = -strength * (1 - radius) * np.array([2 * np.cos(angle), -2, 0])
    if form == "iir":
        controller, plants = biquads([*zeros, *poles]), DELAY
    else:
        controller = FirController(zeros[:1], np.append(0, -poles[1:]) / zeros[0], RATE)
        turn = np.array([0, 1, zeros[1] / zeros[0]])
        plants = Plants.from_arrays(turn, RATE)
    bins = np.linspace(0, RATE / 2, 2**15 + 1)
    path = np.polyval(plants.nominal[::-1], np.exp(-2j * np.pi * bins / RATE))
    assert np.abs(path * controller_response(controller, bins)).max() < 0.01
    assert (pole_radius(controller, plants.nominal, 1) < 1) == stable
    verdict = verify(controller, plants, DESIGN)
    assert verdict.controller_stable
    assert verdict.stable == stable
    assert stable or "1000.1 Hz" in verdict.reasons[0]


def test_a_long_filter_that_is_harmless_at_each_of_its_own_bins():
    q = np.zeros(8193)
    q[[0, -1]] = -0.6, 0.6
    controller, plants = FirController(q, np.zeros(1), RATE), Plants.from_arrays([[1.0]], RATE)
    assert np.abs(controller_response(controller, np.arange(4097) * RATE / 8192)).max() < 1e-9
    assert verify(controller, plants, DESIGN).unstable_at_full_gain == (0,)


def test_a_conditionally_stable_loop_fails():
    lag = [1, -0.9, 0, 1, -0.995, 0]
    controller = biquads(0.5 * np.array([1, 1, 1, 2, 2, 2]) * lag, lag, lag)
    assert pole_radius(controller, [0, 1], 1) < 1 < pole_radius(controller, [0, 1], 0.02)
    verdict = verify(controller, DELAY, DESIGN)
    assert verdict.controller_stable and not verdict.stable and not verdict.passed
    assert (verdict.unstable_observations, verdict.unstable_at_full_gain) == ((0,), ())
    assert "conditionally stable" in verdict.reasons[0]


@pytest.mark.parametrize(("gain", "stable"), [(1 - 1e-6, True), (1, False), (1 + 1e-6, False)])
def test_the_edge_of_stability(gain, stable):
    plants = Plants.from_arrays([[0, 0, 0, 1.0]], RATE)
    assert verify(biquads([gain, 0, 0, 1, 0, 0]), plants, DESIGN).stable == stable


@pytest.mark.slow
@pytest.mark.parametrize(
    "controller",
    [
        biquads([0.1, 0, 0, 1, -1, 0]),
        biquads([1e-9, 0, 0, 1, -1.2345, 1]),
        biquads([0.1, -0.12, 0, 1, -1.2, 0]),
        biquads([1, -1.2, 0, 1, 0, 0], [0.1, 0, 0, 1, -1.2, 0]),
        biquads([0, 0, 0, 1, -1, 0]),
        biquads([np.nan, 0, 0, 1, 0, 0]),
        biquads([0.1, 0, 0, 0, 1, 0]),
        biquads([1e200, 0, 0, 1, 0, 0], [1e200, 0, 0, 1, 0, 0]),
        FirController(np.array([1.0]), np.array([0, 1.0]), RATE),
        FirController(np.array([1.0]), np.array([0, 1.2345, -1]), RATE),
        FirController(np.array([1.0]), np.array([1.0, 0.1]), RATE),
        FirController(np.array([np.inf]), np.array([0, 1.0]), RATE),
    ],
)
def test_marginal_cancelled_and_meaningless_controllers_fail(controller):
    verdict = verify(controller, DELAY, DESIGN)
    assert not (verdict.controller_stable or verdict.stable or verdict.passed)
    assert verdict.reasons
    assert Verdict.from_json(verdict.to_json()) == verdict


def test_a_pole_that_the_path_cancels_is_still_unstable():
    plants = Plants.from_arrays([[0, 1, -1.2], [0, 1, 0]], RATE)
    verdict = verify(biquads([0.5, 0, 0, 1, -1.2, 0]), plants, DESIGN)
    assert not verdict.controller_stable
    assert verdict.unstable_observations == (0,)


def test_a_path_with_nan_fails():
    plants = Plants.from_arrays([[0, 1], [0, np.nan]], RATE, subjects=("ann", "bo"))
    verdict = verify(biquads([0.1, 0, 0, 1, 0, 0]), plants, DESIGN)
    assert not verdict.stable
    assert "subject bo" in verdict.reasons[0]


def test_a_grid_that_cannot_be_resolved_fails(monkeypatch):
    controller = biquads([1e-11, 0, 0, 1, -1.2345, 1 - 1e-10])
    assert verify(controller, DELAY, DESIGN).stable
    monkeypatch.setattr(tubes, "_DEEPEST_LEVEL", 1)
    assert not verify(controller, DELAY, DESIGN).stable


def test_a_faster_controller_is_evaluated_at_true_frequency():
    plants = Plants.from_arrays([[0, 0, 0.25, 0.5, 0.25]], RATE)
    controller = biquads([0.05, 0, 0, 1, -0.99, 0], rate=4 * RATE)
    f = np.linspace(0, RATE / 2, 100_001)
    z = np.exp(2j * np.pi * f / RATE)
    k = 0.05 / (1 - 0.99 * np.exp(-0.5j * np.pi * f / RATE))
    loop = np.polyval(plants.nominal[::-1], 1 / z) * k
    verdict = verify(controller, plants, DESIGN)
    assert verdict.stable
    assert verdict.peak_db == pytest.approx(-20 * np.log10(np.abs(1 + loop).min()), abs=0.02)
    assert verdict.assumed_path_gain == pytest.approx(np.cos(np.pi / 3) ** 2, rel=0.01)
    assert not verify(biquads([0.5, 0, 0, 1, -0.99, 0], rate=4 * RATE), plants, DESIGN).stable


@pytest.mark.parametrize("rate", [RATE, 4 * RATE])
def test_gain_where_the_sweep_had_ended_fails(rate):
    sweep_end = signal.firwin(255, 20_000, fs=RATE, window=("kaiser", 10))
    plants = Plants.from_arrays([0.1 * sweep_end], RATE)
    b, a = signal.iirpeak(22_500, 200, fs=rate)
    assert not verify_for_an_ear(biquads([*(20 * b), *a], rate=rate), plants, DESIGN).stable
    assert verify_for_an_ear(biquads([*(2 * b), *a], rate=rate), plants, DESIGN).passed


@pytest.mark.parametrize(
    ("height", "stable", "passed"), [(0.3, True, True), (0.8, True, False), (2, False, False)]
)
def test_a_narrow_resonance_above_the_measured_band(height, stable, passed):
    a2 = 1 - 1e-6
    b0 = height * (1 - a2) / 2
    verdict = verify(biquads([b0, 0, -b0, 1, 0.4321, a2], rate=4 * RATE), DELAY, DESIGN)
    assert (verdict.stable, verdict.passed) == (stable, passed)
    assert verdict.out_of_band_loop_gain == pytest.approx(height, rel=0.01)
    assert passed or "Above the trusted band" in verdict.reasons[0]


def test_a_slower_controller_and_wrong_shapes_are_refused():
    with pytest.raises(InputError, match="24000 Hz"):
        verify(biquads([0.1, 0, 0, 1, 0, 0], rate=RATE / 2), DELAY, DESIGN)
    with pytest.raises(InputError, match=r"shape \(1, 5\)"):
        verify(biquads([0.1, 0, 0, 0, 0]), DELAY, DESIGN)
