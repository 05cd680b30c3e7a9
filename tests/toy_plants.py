"""Short, seeded paths: a leak, a resonance and a delay, each varying between observations."""

import numpy as np
from scipy import signal

from ancpkg.core.plants import Plants
from ancpkg.uncertainty.protocol import Observations


def make_plants(seed, count=8, spread=1.0):
    random, rate = np.random.default_rng(seed), 48_000.0
    paths = []
    for leak, resonance, gain in np.exp(spread * random.normal(0, [0.5, 0.1, 0.15], (count, 3))):
        high_pass = signal.butter(1, 200 * leak, "high", fs=rate, output="sos")
        low_pass = signal.cheby1(2, 3, 4000 * resonance, fs=rate, output="sos")
        paths.append(signal.sosfilt([*high_pass, *low_pass], gain * signal.unit_impulse(256, 2)))
    return Plants.from_arrays(np.array(paths), rate)


def observed(responses, nominal):
    """Responses (bin, observation) as normal fits of one subject."""
    count = responses.shape[1]
    return Observations(responses, nominal, ("1",) * count, ("normal",) * count)
