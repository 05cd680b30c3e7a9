"""A verdict holds for every path within the measurement's error bounds."""

import numpy as np
import pytest
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.core.error_bounds import NODES_HZ, ErrorBounds
from ancpkg.core.plants import Plants
from ancpkg.settings.design import DesignSettings
from ancpkg.verification import verify

RATE = 48_000.0
DESIGN = DesignSettings()
PATH = Plants.from_arrays([[0, 0, 0, 1.0]], RATE)
LAG = IirController(np.array([[0.15, 0, 0, 1, -0.99, 0]]), RATE)


def bounded(radii=0.0, gains=0.0):
    return PATH.with_bounds(
        ErrorBounds(*(np.zeros((1, len(NODES_HZ))) + x for x in (radii, gains)))
    )


def test_peak_and_margins_are_those_of_the_worst_path_within_the_radius():
    hz = np.linspace(200, 10_000, 20_000)
    k = signal.sosfreqz(LAG.sos, hz, fs=RATE)[1]
    loop, radius = k * np.exp(-6j * np.pi * hz / RATE), 0.2 * abs(k)
    verdict = verify(LAG, bounded(0.2), DESIGN)
    assert verdict.peak_db == pytest.approx(-20 * np.log10(abs(1 + loop) - radius).min(), abs=0.02)
    axis = abs(loop.imag) <= radius
    leftmost = (loop.real[axis] - np.sqrt(radius[axis] ** 2 - loop.imag[axis] ** 2)).min()
    assert verdict.gain_margin_db == pytest.approx(-20 * np.log10(-leftmost), abs=0.02)
    circle = abs(abs(loop) - 1) <= radius
    half_angle = np.arccos(((abs(loop) ** 2 + 1 - radius**2) / (2 * abs(loop)))[circle])
    least = np.degrees(abs(np.angle(-loop[circle])) - half_angle).min()
    assert least - 0.2 < verdict.phase_margin_degrees <= least


def test_a_band_in_doubt_fails_a_loop_that_is_stable_as_stored():
    assert verify(LAG, PATH, DESIGN).passed
    verdict = verify(LAG, bounded(5.0 * (abs(NODES_HZ - 5000) < 300)), DESIGN)
    assert not verdict.stable
    assert "within the measurement's error" in verdict.reasons[0]


def test_a_band_in_doubt_costs_nothing_where_the_controller_is_quiet():
    verdict = verify(LAG, bounded(0.5 * (abs(NODES_HZ - 15_000) < 1000)), DESIGN)
    assert verdict.peak_db == pytest.approx(verify(LAG, PATH, DESIGN).peak_db, abs=0.01)


@pytest.mark.parametrize(("rate", "hz"), [(4 * RATE, 30_000), (RATE, 30_000), (RATE, 40_000)])
def test_gain_that_was_measured_above_the_band_counts_also_as_an_alias(rate, hz):
    flat = IirController(np.array([[0.3, 0, 0, 1, 0, 0]]), rate)
    assert verify(flat, PATH, DESIGN).passed
    assert not verify(flat, bounded(gains=20.0 * (abs(NODES_HZ - hz) < 1500)), DESIGN).stable
