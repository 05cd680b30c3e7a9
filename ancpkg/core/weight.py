"""The weight W of the objective, as |W| over frequency in Hz (paper, sections 5.1 and 6.1)."""

from collections.abc import Callable

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.design import WeightSettings

Weight = Callable[[RealArray], RealArray]


def a_weighting(frequencies: RealArray) -> RealArray:
    """The magnitude of the A-weighting of IEC 61672-1, which is 1 at 1 kHz."""
    f2 = np.square(frequencies)
    poles = (f2 + 20.6**2) * np.sqrt((f2 + 107.7**2) * (f2 + 737.9**2)) * (f2 + 12194.0**2)
    return 10 ** (2.0 / 20) * 12194.0**2 * f2**2 / poles


def band_pass(settings: WeightSettings, frequencies: RealArray) -> RealArray:
    """|W| = g / sqrt(1 + ((f^2 - f0^2) / (f B))^n), with f0 and B from the 0 dB crossings."""
    gain, order = 10 ** (settings.peak_gain_db / 20), settings.order
    low, high = settings.low_crossover_hz, settings.high_crossover_hz
    bandwidth = (high - low) / (gain**2 - 1) ** (1 / order)
    passed = (frequencies * bandwidth) ** order
    return gain * np.sqrt(passed / (passed + (frequencies**2 - low * high) ** order))
