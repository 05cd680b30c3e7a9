import numpy as np
import pytest
from scipy import signal

from ancpkg.core.controllers import IirController


@pytest.fixture(scope="session")
def low_pass():
    """Makes a first-order controller in 5.27. A gain of 100 is far beyond any gain margin here."""

    def make(gain, rate=48_000, cut_hz=100):
        sos = signal.butter(1, cut_hz, fs=rate, output="sos") * [gain, gain, gain, 1, 1, 1]
        return IirController(np.round(sos * 2**27) / 2**27, rate)

    return make


@pytest.fixture(scope="session")
def smoothed_db():
    """20 log10 |1 / (1 + G K)| as a mean of powers over 1/6 octave, by plain quadrature."""

    def smooth(path_response, controller, centres):
        low, high = centres * 2 ** (-1 / 12), centres * 2 ** (1 / 12)
        grid = low[:, None] + np.outer(high - low, (np.arange(32) + 0.5) / 32)
        gain = signal.sosfreqz(controller.sos, grid.ravel(), fs=controller.sampling_rate)[1]
        power = abs(1 + path_response(grid.ravel()) * gain) ** -2
        return 10 * np.log10(power.reshape(grid.shape).mean(axis=1))

    return smooth
