"""Loops near the border of stability: none that passes may grow in the time domain.

Each path takes a measurement's way into the verifier, through the resampling to 48 kHz.
"""

from collections import Counter

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyadd
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.measurement.paths import join
from ancpkg.settings.design import DesignSettings
from ancpkg.verification import verify

LOOPS = 500
ONLY_STABILITY = DesignSettings(peak_limit_db=100)
RATES = [
    (48_000, 48_000),
    (96_000, 96_000),
    (192_000, 192_000),
    (48_000, 192_000),
    (96_000, 192_000),
]
"""Those of the measurement and of the controller."""


def resonance(hz, quality, height, rate):
    b, a = signal.iirpeak(hz, quality, rate)
    return [*(a + height * b), *a]


def random_loop(random, measured_rate, rate):
    """A path and biquads at `rate`. K often has a resonance near one of the path's."""
    peaks_hz = random.uniform(0.02, 0.49, 2) * measured_rate
    sections = [
        resonance(hz, random.uniform(4, 25), random.uniform(0, 12), rate) for hz in peaks_hz
    ]
    sections += [*signal.butter(1, random.uniform(1500, 6000), fs=rate, output="sos")]
    if measured_rate < rate:
        sections += [*signal.ellip(8, 0.5, 80, 0.42 * measured_rate, fs=rate, output="sos")]
    taps = rate // 400
    path = signal.sosfilt(
        sections, signal.unit_impulse(taps, random.integers(2, 6) * rate // 48_000)
    )
    path *= np.hanning(2 * taps)[taps:]
    hz = min(peaks_hz[0] * random.uniform(0.9, 1.1), 0.49 * rate)
    lag = signal.butter(1, random.uniform(300, 5000), fs=rate, output="sos")[0]
    return path, np.array([lag, resonance(hz, random.uniform(3, 30), random.uniform(0, 10), rate)])


def critical_gain(path, sos):
    loop = np.fft.rfft(path, 2**13) * signal.sosfreqz(sos, np.linspace(0, np.pi, 2**12 + 1))[1]
    return 1 / -loop.real[:-1][loop.imag[:-1] * loop.imag[1:] <= 0].min()


def grows(path, sos, rate):
    b, a = signal.sos2tf(sos)
    heard = signal.lfilter(a, polyadd(a, np.convolve(path, b)), signal.unit_impulse(rate // 16))
    _, early, _, late = (abs(part).max() for part in np.split(heard, 4))
    return not late <= max(early, 1e-9)


@pytest.mark.slow
def test_no_loop_that_passes_grows():
    counts = Counter()
    for seed in range(LOOPS):
        random = np.random.default_rng(seed)
        measured_rate, rate = RATES[seed % len(RATES)]
        path, sos = random_loop(random, measured_rate, rate)
        sos[0, :3] *= critical_gain(path, sos) * random.uniform(0.7, 1.2)
        step = rate // measured_rate
        plants = join([Plants.from_arrays(step * path[::step], measured_rate)])
        passed = verify(IirController(sos, rate), plants, ONLY_STABILITY).passed
        counts[passed, grows(path, sos, rate)] += 1
        assert not counts[True, True], f"the loop of seed {seed} passes and grows"
    assert counts[True, False] >= LOOPS / 5 and counts[False, True] >= LOOPS / 5
