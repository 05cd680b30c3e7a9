"""The loop 1 + G K + F W against the positions of its poles."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyadd
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import MarginSettings
from ancpkg.verification import verify, verify_with_leak

RATE = 48_000.0
DESIGN = DesignSettings()
DELAY = Plants.from_arrays([[0, 1.0]], RATE)
LOW_PASS = signal.firwin(15, 6000, fs=RATE)


def paths(taps):
    return Plants.from_arrays(taps, RATE)


def biquad(*row, rate=RATE):
    return IirController(np.array([row], dtype=float), rate)


def pole_radius(k, w, path, leak):
    (bk, ak), (bw, aw) = k.sos.reshape(2, 3), w.sos.reshape(2, 3)
    loop = polyadd(np.convolve(path, np.convolve(bk, aw)), np.convolve(leak, np.convolve(bw, ak)))
    return abs(np.roots(polyadd(np.convolve(ak, aw), loop))).max(initial=0)


def test_a_stable_verdict_holds_for_any_gains_of_the_two_filters():
    verdicts = []
    for seed in range(30):
        random = np.random.default_rng(seed)
        path, leak = (np.convolve(LOW_PASS, random.normal(0, 0.6, 3)) for _ in range(2))
        k, w = (
            biquad(*random.normal(0, 0.12, 3), 1, -1.6 * np.cos(angle), 0.64)
            for angle in random.uniform(0, 0.8, 2)
        )
        verdict = verify_with_leak(k, w, paths(path), paths(leak), DESIGN)
        verdicts.append(verdict.stable)
        if verdict.stable:
            gains = np.linspace(0, 1, 5)
            assert max(pole_radius(k, w, g * path, h * leak) for g in gains for h in gains) < 1
            loop = sum(
                signal.freqz(taps, 1, 8192)[1] * signal.sosfreqz(each.sos, 8192)[1]
                for taps, each in [(path, k), (leak, w)]
            )
            assert verdict.peak_db == pytest.approx(-20 * np.log10(abs(1 + loop).min()), abs=0.03)
    assert 8 <= sum(verdicts) <= 22


def test_the_leak_takes_from_the_gain_margin():
    k, margins = biquad(0.45, 0, 0, 1, 0, 0), MarginSettings(treble_gain_db="none")
    assert verify(k, DELAY, DESIGN, margins=margins).passed
    verdict = verify_with_leak(k, k, DELAY, paths([0, 0.2]), DESIGN, margins=margins)
    assert verdict.stable and not verdict.passed and verdict.hiss_dba is None
    assert verdict.gain_margin_db == pytest.approx(-20 * np.log10(0.45 * 1.2), abs=0.01)


def test_a_leak_that_only_the_feedback_holds_down_fails():
    k, w = biquad(1, 0, 0, 1, 0, 0), biquad(-1, 0, 0, 1, 0, 0)
    path = 1.5 * LOW_PASS
    assert pole_radius(k, w, path, path) < 1 < pole_radius(k, w, 0 * path, path)
    verdict = verify_with_leak(k, w, paths(path), paths(path), DESIGN)
    assert not verdict.stable and "fades in" in verdict.reasons[0]


def test_an_unstable_feedforward_filter_fails_even_without_a_leak():
    k, w = biquad(0.1, 0, 0, 1, 0, 0), biquad(0.1, 0, 0, 1, -1.01, 0)
    verdict = verify_with_leak(k, w, DELAY, paths([0, 0]), DESIGN)
    assert not verdict.stable and "feedforward filter itself is unstable" in verdict.reasons[0]


def test_the_leak_counts_above_the_band():
    b, a = signal.iirpeak(60_000, 50, 4 * RATE)
    k, w = biquad(0.4, 0, 0, 1, 0, 0, rate=4 * RATE), biquad(*(6 * b), *a, rate=4 * RATE)
    verdict = verify_with_leak(k, w, DELAY, paths([0, 0.1]), DESIGN)
    assert not verdict.stable and verdict.out_of_band_loop_gain == pytest.approx(1, abs=0.01)


def test_filters_of_two_rates_and_a_missing_leak_are_refused():
    k = biquad(0.1, 0, 0, 1, 0, 0)
    with pytest.raises(InputError, match="96000 Hz"):
        verify_with_leak(k, IirController(k.sos, 2 * RATE), DELAY, paths([0, 0]), DESIGN)
    with pytest.raises(InputError, match="2 leak paths at 48000 Hz for 1"):
        verify_with_leak(k, k, DELAY, paths(np.zeros((2, 2))), DESIGN)
