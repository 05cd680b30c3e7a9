"""The tubes hold the true response, computed directly, everywhere in each cell."""

import numpy as np
import pytest
from scipy import signal

from ancpkg.core.controllers import FirController, IirController
from ancpkg.core.response import controller_response
from ancpkg.numerics.polynomials import Polynomial, Stencil
from ancpkg.verification.controller import bound_controller

RATE = 48_000.0
SIZE = 4096
GRID = np.arange(SIZE // 2 + 1) * RATE / SIZE


def direct(taps, frequencies):
    return np.polyval(taps[::-1], np.exp(-2j * np.pi * frequencies / RATE))


def share_of_radius(tube, truth):
    t = np.array([0, 0.2, 0.5, 0.7, 1])[:, None]
    values = truth(tube.low + t * (tube.high - tube.low))
    return (np.abs(values - tube.start - t * (tube.end - tube.start)) / tube.radius).max()


@pytest.mark.parametrize("grid", [GRID, np.linspace(0, RATE / 2, 3001)])
@pytest.mark.parametrize("last_tap_only", [False, True])
def test_a_polynomial_stays_in_its_tube(grid, last_tap_only):
    taps = np.eye(512)[-1] if last_tap_only else np.random.default_rng(0).standard_normal(512)
    tube = Polynomial(taps, SIZE).enclose(Stencil(grid, RATE, SIZE))
    assert 0.5 < share_of_radius(tube, lambda f: direct(taps, f)) <= 1


def test_an_fir_controller_stays_in_its_tube():
    q, nominal = 0.15 * np.random.default_rng(1).standard_normal((2, 40))
    controller = FirController(q, nominal, RATE)

    def truth(f):
        return direct(q, f) / (1 - direct(q, f) * direct(nominal, f))

    result = bound_controller(controller, GRID, SIZE, 1.0)
    assert 0.3 < share_of_radius(result.tube, truth) <= 1
    roots = np.roots(np.eye(79)[0] - np.convolve(q, nominal))
    assert result.unstable_poles == np.count_nonzero(np.abs(roots) > 1) > 0
    anywhere = np.random.default_rng(2).uniform(-RATE, 2 * RATE, (3, 100))
    assert controller_response(controller, anywhere) == pytest.approx(truth(anywhere), rel=1e-9)


def test_sharp_biquads_stay_in_their_tube():
    sos = signal.ellip(6, 1, 60, [20, 300], "bandpass", fs=RATE, output="sos")

    def truth(f):
        return np.prod([direct(row[:3], f) / direct(row[3:], f) for row in sos], axis=0)

    controller = IirController(sos, RATE)
    result = bound_controller(controller, GRID, SIZE, 1.0)
    assert result.unstable_poles == 0
    assert share_of_radius(result.tube, truth) <= 1
    assert controller_response(controller, GRID) == pytest.approx(truth(GRID), abs=1e-8)
