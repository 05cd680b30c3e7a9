"""Peaks, margins, the model's set and the predictions, against closed forms."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from ancpkg.core.controllers import FirController, IirController
from ancpkg.core.plants import Plants
from ancpkg.settings.design import DesignSettings, UncertaintySettings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import performance
from ancpkg.verification import verify as verify_for_an_ear

verify = partial(verify_for_an_ear, as_measured=True)

RATE = 48_000.0
DESIGN = DesignSettings()
DELAY = Plants.from_arrays([[0, 1.0]], RATE)


def first_order(gain, pole=0.0, rate=RATE):
    return IirController(np.array([[gain, 0, 0, 1, -pole, 0]]), rate)


def decibels(ratio):
    return 20 * np.log10(ratio)


def disk(plants, bins=65):
    frequencies = np.linspace(0, RATE / 2, bins)
    return UncertaintyModel.fit("disk", plants, frequencies, UncertaintySettings())


@pytest.mark.parametrize("form", ["fir", "iir"])
def test_margins_of_a_leaky_integrator(form):
    gain, pole = 0.8, 0.9
    fir = FirController(np.array([gain]), np.array([0, pole / gain]), RATE)
    verdict = verify(fir if form == "fir" else first_order(gain, pole), DELAY, DESIGN)
    crossover = np.arccos((1 + pole**2 - gain**2) / (2 * pole))
    phase_margin = 180 - np.degrees(np.angle(np.exp(1j * crossover) - pole))
    assert verdict.passed
    assert verdict.gain_margin_db == pytest.approx(decibels((1 + pole) / gain), abs=1e-3)
    assert verdict.phase_margin_degrees == pytest.approx(phase_margin, abs=0.01)
    assert verdict.modulus_margin == pytest.approx(1 - gain / (1 + pole), rel=1e-3)
    assert verdict.peak_frequency_hz == pytest.approx(RATE / 2, abs=10)
    assert verdict.controller_gain_db == pytest.approx(decibels(gain / (1 - pole)), abs=0.01)


def test_a_silent_controller_passes_with_endless_margins():
    verdict = verify(first_order(0.0), DELAY, DESIGN, disk(DELAY))
    assert verdict.passed
    assert verdict.peak_db == pytest.approx(0, abs=1e-9)
    assert verdict.gain_margin_db == verdict.phase_margin_degrees == np.inf
    assert verdict.set_distance == 1


@pytest.mark.parametrize(("peak_db", "passed"), [(8.45, True), (8.55, False)])
def test_the_peak_limit_names_subject_fit_and_frequency(peak_db, passed):
    paths = [[0, 0, 0.5], [0, 0, 1.0]]
    plants = Plants.from_arrays(paths, RATE, ("normal", "tight"), ("ann", "bo"))
    verdict = verify(first_order(1 - 10 ** (-peak_db / 20)), plants, DESIGN)
    assert verdict.stable and verdict.passed == passed
    assert verdict.peak_observation == 1
    assert verdict.observation_peaks_db[1] == pytest.approx(peak_db, abs=0.02)
    if not passed:
        (reason,) = verdict.reasons
        assert "subject bo, tight fit" in reason and "12000.0 Hz" in reason


def test_a_limit_that_varies_with_frequency():
    strict_low = DesignSettings(peak_limit_db=((1000, 1), (10_000, 8)))
    assert verify(first_order(0.5), DELAY, strict_low).passed
    assert not verify(first_order(-0.5), DELAY, strict_low).passed


def test_the_gain_tolerance_counts():
    assert verify(first_order(0.6), DELAY, DESIGN).passed
    louder = verify(first_order(0.6), replace(DELAY, gain_tolerance_db=3), DESIGN)
    assert louder.stable and not louder.passed
    assert louder.gain_margin_db == pytest.approx(-decibels(0.6) - 3, abs=1e-3)
    assert not verify(first_order(0.6), replace(DELAY, gain_tolerance_db=6), DESIGN).stable


def test_the_peak_at_lower_gains_against_brute_force():
    controller = IirController(
        np.array([[0.5, -0.4, 0, 1, -0.99, 0], [1, 0, 0, 1, -0.99, 0]]), RATE
    )
    z = np.exp(1j * np.geomspace(1e-4, np.pi, 3000))
    loop = (0.5 * z - 0.4) / (z - 0.99) ** 2
    least = np.abs(1 + np.geomspace(1e-4, 1, 400)[:, None] * loop).min()
    verdict = verify(controller, DELAY, DESIGN)
    assert verdict.peak_at_any_gain_db == pytest.approx(-decibels(least), abs=0.02)
    assert verdict.peak_at_any_gain_db > verdict.peak_db + 3


def test_the_distance_of_a_disk():
    plants = Plants.from_arrays([[0, 0.5], [0, 1.0]], RATE)
    verdict = verify(first_order(0.4), plants, DESIGN, disk(plants))
    assert verdict.passed
    assert verdict.set_distance == pytest.approx(0.6)
    assert verdict.set_frequency_hz == pytest.approx(RATE / 2)


def test_a_set_that_reaches_the_critical_point_only_between_its_bins_fails():
    radius, angle = 1 - 1e-5, 2 * np.pi * 12_100.3 / RATE
    b0 = 1.5 * (1 - radius)
    row = [b0, 0, -b0, 1, -2 * radius * np.cos(angle), radius**2]
    controller = IirController(np.array([row]), RATE)
    plants = Plants.from_arrays([[0, 1.0], [0, -1.0]], RATE)
    design = DesignSettings(peak_limit_db=20)
    assert verify(controller, plants, design).passed
    verdict = verify(controller, plants, design, disk(plants))
    assert verdict.stable and not verdict.passed
    assert verdict.set_distance == 0
    assert "disk model's set reaches -1 at 12100." in verdict.reasons[0]


def test_performance_against_closed_forms():
    result = performance(first_order(0.5), DELAY, lambda f: np.full(len(f), 2.0))
    assert result.objective == pytest.approx(4 / (1 - 0.5**2), rel=1e-4)
    for frequency in (100, 300, 500):
        expected = decibels(abs(1 + 0.5 * np.exp(-2j * np.pi * frequency / RATE)))
        assert result.attenuation_db(frequency) == pytest.approx([expected], abs=1e-9)


@pytest.mark.parametrize(("rate", "share"), [(24_000, 0.5), (96_000, 1.0)])
def test_the_objective_always_spans_24_khz(rate, share):
    plants = Plants.from_arrays([[0, 1.0]], rate)
    result = performance(first_order(0.0, rate=rate), plants, np.ones_like)
    assert result.objective == pytest.approx(share, rel=1e-3)
