"""Stylised noises as they reach the inner microphone: amplitude density over frequency in Hz."""

import numpy as np

from ancpkg.numerics.arrays import RealArray


def rumble(frequencies: RealArray) -> RealArray:
    """Pink from 40 Hz, and falling by a further 6 dB an octave above 200 Hz."""
    return _pink_from(40, frequencies) / np.hypot(1, frequencies / 200)


def pink(frequencies: RealArray) -> RealArray:
    """Equal power in each octave from 20 Hz."""
    return _pink_from(20, frequencies)


def drone(frequencies: RealArray) -> RealArray:
    """Pink from 40 Hz, and falling by a further 12 dB an octave above 200 Hz."""
    return _pink_from(40, frequencies) / np.hypot(1, (frequencies / 200) ** 2)


def babble(frequencies: RealArray) -> RealArray:
    """Flat from 100 to 500 Hz, and falling by 9 dB an octave above."""
    high_pass = frequencies**2 / np.hypot(frequencies**2, 100**2)
    return high_pass / np.hypot(1, (frequencies / 500) ** 1.5)


TYPICAL_NOISES = {"drone": drone, "rumble": rumble, "babble": babble, "pink noise": pink}


def _pink_from(lowest_hz: float, frequencies: RealArray) -> RealArray:
    return frequencies**3.5 / np.hypot(frequencies**4, lowest_hz**4)
