import numpy as np
import pytest
from scipy import signal

from ancpkg.core.plants import Plants
from ancpkg.measurement.paths import join
from ancpkg.measurement.timing import add_delay

FREQUENCIES = np.linspace(0, 14_000, 300)


def path(rate, taps=1024):
    time = np.arange(taps) / rate
    response = np.exp(-time * 2000) * np.sin(2 * np.pi * 3000 * time) * 9000 / rate
    return Plants.from_arrays(np.pad(response, (round(40e-6 * rate), 0)), rate)


def response_of(plants, row=0):
    return signal.freqz(plants.impulse_responses[row], worN=FREQUENCIES, fs=plants.sampling_rate)[1]


@pytest.mark.parametrize("delay_us", [3, 10.4, 37, 500.5])
def test_a_fractional_delay_only_turns_the_phase(delay_us):
    plants = path(48_000)
    expected = response_of(plants) * np.exp(-2j * np.pi * FREQUENCIES * delay_us * 1e-6)
    assert abs(response_of(add_delay(plants, delay_us)) - expected).max() < 5e-4


@pytest.mark.parametrize("samples", [0, 3])
def test_a_whole_delay_is_exact(samples):
    plants = path(48_000)
    delayed = add_delay(plants, samples / 48_000 * 1e6).impulse_responses
    np.testing.assert_array_equal(delayed[:, samples:], plants.impulse_responses)


@pytest.mark.parametrize(
    ("rates", "expected"), [((48_000, 96_000, 44_100), 44_100), ((192_000, 88_200), 48_000)]
)
def test_mixed_rates_keep_gain_and_delay(rates, expected):
    parts = [path(rate, taps=1500) for rate in rates]
    plants = join(parts)
    assert plants.sampling_rate == expected
    for row, part in enumerate(parts):
        assert abs(response_of(plants, row) - response_of(part)).max() < 1e-3
