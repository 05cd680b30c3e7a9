"""The closed loop round the fixed-point filter."""

import numpy as np
import pytest
from scipy import signal
from toy_plants import make_plants

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.numerics.spectra import response
from ancpkg.quantisation.arithmetic import FORMS, Arithmetic, Cascade
from ancpkg.quantisation.overload import FixedPointLoop, at_chip_rate, recovery_ms
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.design import DesignSettings
from ancpkg.simulation.loop import BLOCK
from ancpkg.verification import verify

RATE = 48_000.0
BOTH_FORMS = [Arithmetic.of(ChipSettings(), form, 27) for form in FORMS]


@pytest.mark.parametrize("arithmetic", BOTH_FORMS)
def test_a_quiet_loop_is_the_linear_one(arithmetic):
    path, b, a = make_plants(0).impulse_responses[0], [0.125], [1, -0.96875]
    loop = FixedPointLoop(path, Cascade(np.array([[*b, 0, 0, *a, 0]]), arithmetic))
    noise = 0.05 * np.random.default_rng(0).standard_normal((3, BLOCK))
    heard = np.concatenate([loop.advance(block) for block in noise])
    closed = np.polynomial.polynomial.polyadd(a, np.convolve(path, b))
    np.testing.assert_allclose(heard, signal.lfilter(a, closed, noise.ravel()), atol=1e-6)
    assert not loop.clipped


def test_the_path_keeps_its_response_at_the_chips_rate():
    path, hz = make_plants(0).impulse_responses[0], np.geomspace(20, 15_000, 50)
    fast = at_chip_rate(path, RATE, IirController(np.array([[0.1, 0, 0, 1, 0, 0]]), 4 * RATE))
    assert fast[0] == 0
    np.testing.assert_allclose(response(fast, hz, 4 * RATE), response(path, hz, RATE), atol=5e-3)


def test_a_slow_pole_holds_the_output_in_clipping_for_as_long_as_it_takes_to_decay():
    # With no loop gain to speak of, K sees the clipped footstep.
    b, a = [0.002], [1, -0.9995]
    time = np.arange(int(RATE)) / RATE
    footstep = np.clip(10**0.6 * np.sin(2 * np.pi * 10 * time) * (time < 0.1), -1, 1)
    expected_ms = 1000 * (time[abs(signal.lfilter(b, a, footstep)) >= 1][-1] - 0.1)
    controller = IirController(np.array([[*b, 0, 0, *a, 0]]), RATE)
    found_ms = recovery_ms(controller, Plants.from_arrays([[0, 1e-6]], RATE), BOTH_FORMS)
    assert 20 < expected_ms <= found_ms <= expected_ms + 1000 * BLOCK / RATE


def test_a_loop_that_is_stable_only_at_full_gain_never_recovers():
    lag = np.array([1, -0.9, 0, 1, -0.995, 0])
    controller = IirController(np.array([lag * [0.5, 0.5, 0.5, 1, 1, 1], lag, lag]), RATE)
    plants = Plants.from_arrays([[0, 1.0]], RATE)
    verdict = verify(controller, plants, DesignSettings(), as_measured=True)
    assert verdict.unstable_observations and not verdict.unstable_at_full_gain
    assert recovery_ms(controller, plants, BOTH_FORMS) is None
