"""A simulated earphone with exact paths, a plain controller for it, and its W."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.numerics.causal import causal_response
from ancpkg.settings.config import Settings
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.series import Take
from ancpkg.stages import design_feedforward
from ancpkg.verification import verify

RATE, CHIP_RATE = 48_000, 192_000
BINS = np.fft.rfftfreq(8192, 1 / RATE)


@pytest.fixture(scope="session")
def outer_paths_of():
    """Makes the paths of takes; the first is heard from `azimuths`, and the others from ahead."""

    def make(takes, azimuths=(0,)):
        fittings = [fitting_of(take) for take in takes]
        secondary, leaks = (
            causal_response(np.array([getattr(each, name)(BINS) for each in fittings]), 8192, 4096)
            for name in ("secondary_response", "leak_response")
        )
        fits, subjects = zip(*((take.label, take.subject) for take in takes), strict=True)
        rows = [(0, azimuth) for azimuth in azimuths] + [(n, 0) for n in range(1, len(takes))]
        primaries = [
            fittings[row].primary_response(BINS, azimuth) / fittings[row].outer_response(BINS)
            for row, azimuth in rows
        ]
        return OuterPaths.from_arrays(
            Plants.from_arrays(secondary, RATE, fits, subjects),
            np.fft.irfft(primaries),
            leaks,
            [row for row, _ in rows],
            [str(azimuth) for _, azimuth in rows],
        )

    return make


@pytest.fixture(scope="session")
def earphone(outer_paths_of):
    takes = [Take("in_ear", 0, name) for name in "abc"]
    takes += [Take("in_ear", 0, "dummy_head", fit) for fit in ("loose", "tight")]
    outer, settings = outer_paths_of(takes, azimuths=(0, 90, 180, 270)), Settings()
    w = 2 * np.pi * 200
    b, a = signal.bilinear([1.2 * w, 0], [1, 0.5 * w, w**2], CHIP_RATE)
    k = IirController(np.r_[b, a][None], CHIP_RATE)
    feedback = Outcome(k, verify(k, outer.plants, settings.design, margins=settings.margins))
    assert feedback.verdict.passed, feedback.reason
    feedforward = design_feedforward(feedback, outer.plants, outer, settings)
    assert feedforward.verdict.passed, feedforward.reason
    return SimpleNamespace(
        plants=outer.plants, outer=outer, feedback=feedback, k=k, w=feedforward.controller
    )
