"""The refined biquads, judged by the verifier and by SciPy."""

import logging
from functools import cache

import numpy as np
import pytest
from scipy import signal
from toy_plants import make_plants

from ancpkg.design.grid import design_frequencies
from ancpkg.design.optimisation import optimise
from ancpkg.errors import InputError
from ancpkg.measurement.weight import weight_of
from ancpkg.reduction.methods import reduce
from ancpkg.reduction.problem import Limits
from ancpkg.reduction.resonators import Resonators
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.design import DesignSettings, UncertaintySettings
from ancpkg.settings.models import MODELS
from ancpkg.settings.reduction import ReductionSettings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import performance, verify

DESIGN = DesignSettings(taps=1024, gain_limit_db=25)
WEIGHT = weight_of(DESIGN.weight)
RATE = 192_000.0
FREQUENCIES = np.geomspace(2, 90_000, 300)


@cache
def designed(name, seed=0):
    plants = make_plants(seed)
    frequencies = design_frequencies(plants, DESIGN)
    model = UncertaintyModel.fit(name, plants, frequencies, UncertaintySettings())
    return optimise(plants, model, DESIGN, WEIGHT).controller, plants, model


def reduced(design, rate=RATE, **settings):
    return reduce(
        *design, DESIGN, WEIGHT, ReductionSettings(**settings), ChipSettings(sampling_rate_hz=rate)
    )


def objective(controller, plants):
    return performance(controller, plants, WEIGHT).objective


def random_resonators(seed):
    random = np.random.default_rng(seed)
    poles = np.append(random.uniform(-8, 0, 6), random.uniform(-4, 1, 6))
    return Resonators(poles, random.standard_normal(13), RATE)


@pytest.mark.parametrize("seed", range(5))
def test_resonators_and_their_cascade_have_one_response(seed):
    system = random_resonators(seed)
    found = signal.sosfreqz(system.to_controller().sos, FREQUENCIES, fs=RATE)[1]
    assert found == pytest.approx(system.response(FREQUENCIES), rel=1e-5)
    assert found == pytest.approx(system.gains @ system.basis(FREQUENCIES), rel=1e-5)


def test_the_pole_derivatives_agree_with_differences():
    system = random_resonators(0)
    for step, derivative in zip(
        1e-6 * np.eye(12), system.pole_derivatives(FREQUENCIES), strict=True
    ):
        up, down = (Resonators(system.poles + s, system.gains, RATE) for s in (step, -step))
        difference = (up.response(FREQUENCIES) - down.response(FREQUENCIES)) / 2e-6
        assert derivative == pytest.approx(difference, rel=1e-5, abs=1e-7)


def test_the_excess_is_that_of_the_worst_mixture_of_paths_at_the_worst_gain():
    _, plants, model = designed("convex_hull")
    bins = np.arange(10, 3000, 100)
    limits = Limits.from_design(plants, model, DESIGN, WEIGHT, RATE)
    limits = limits.select(np.searchsorted(limits.frequencies, model.frequencies[bins]))
    k = 0.7 * np.exp(1j * np.arange(len(bins)))
    g = np.fft.rfft(plants.impulse_responses, 8192)[:, bins]
    share = np.linspace(0, 1, 101)[:, None, None, None]
    mixtures = (share * g[:, None] + (1 - share) * g).reshape(-1, len(bins))
    least = np.min([np.abs(1 + t * mixtures * k).min(axis=0) for t in share.ravel()], axis=0)
    excess, slope = limits.excess(k)
    assert np.minimum(excess[:, 1], 1) == pytest.approx(1 - least * 10 ** (8 / 20), abs=0.02)
    step = 1e-7 * np.exp(2j * np.arange(len(bins)))
    assert (limits.excess(k + step)[0] - excess) == pytest.approx(
        (slope.T * step).T.real, abs=1e-11
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("seed", "order", "rate"), [(0, 12, RATE), (2, 4, 48_000.0)])
def test_refined_biquads_keep_the_limits_in_the_chips_numbers(name, seed, order, rate):
    fir, plants, model = design = designed(name, seed)
    controller = reduced(design, rate, order=order)
    verdict = verify(controller, plants, DESIGN, model)
    assert verdict.passed, verdict.reasons
    assert verdict.peak_at_any_gain_db < 8.15
    k = signal.sosfreqz(controller.sos, model.frequencies, fs=rate)[1]
    assert np.min(model.shape.clearance(-1 / k).distance.T * np.abs(k)) > 10 ** (-8.15 / 20)
    assert verdict.controller_gain_db < 25.15
    assert (controller.sos.shape, controller.sampling_rate) == ((order // 2, 6), rate)
    words = controller.sos[:, 3:] * 2**27
    assert np.abs(words - words.round()).max() < 1e-4
    assert objective(controller, plants) < (1.01 if order > 4 else 1.15) * objective(fir, plants)


@pytest.mark.slow
def test_plain_truncation_breaks_the_limit_that_refinement_keeps():
    _, plants, _ = design = designed("disk")
    plain = reduced(design, order=2, method="truncation")
    assert plain.sampling_rate == plants.sampling_rate
    assert not verify(plain, plants, DESIGN, as_measured=True).passed
    assert verify(reduced(design, order=2), plants, DESIGN).passed


@pytest.mark.slow
def test_auto_gives_the_lowest_order_within_the_loss():
    fir, plants, _ = design = designed("convex_hull")
    most = objective(fir, plants) * 10 ** (0.1 / 10)
    chip = ChipSettings(sampling_rate_hz=48_000, biquads_per_ear=6)
    controller = reduce(*design, DESIGN, WEIGHT, ReductionSettings(order="auto", loss_db=0.1), chip)
    assert objective(controller, plants) <= most
    assert objective(reduced(design, 48_000, order=2 * len(controller.sos) - 2), plants) > most


@pytest.mark.slow
def test_auto_says_when_no_order_is_enough(caplog):
    settings = ReductionSettings(order="auto", loss_db=0)
    chip = ChipSettings(sampling_rate_hz=48_000, biquads_per_ear=1)
    with caplog.at_level(logging.WARNING):
        assert len(reduce(*designed("convex_hull"), DESIGN, WEIGHT, settings, chip).sos) == 1
    assert "No order up to 2" in caplog.text


def test_a_chip_slower_than_the_paths_is_refused():
    with pytest.raises(InputError, match=r"chip\.sampling_rate_hz is 44100"):
        reduced(designed("disk"), 44_100.0)
