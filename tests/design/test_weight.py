"""The weights against SciPy's Butterworth filter and the table of IEC 61672-1."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from ancpkg.errors import InputError
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.design import WeightSettings


def test_the_default_is_the_papers_butterworth_band_pass():
    bandwidth = 393.37
    low = np.hypot(200, bandwidth / 2) - bandwidth / 2
    frequencies = np.geomspace(1, 24_000, 50)
    filter_ = signal.butter(4, [low, low + bandwidth], "bandpass", analog=True, output="zpk")
    expected = 10 ** (31 / 20) * np.abs(signal.freqs_zpk(*filter_, frequencies)[1])
    np.testing.assert_allclose(weight_of(WeightSettings())(frequencies), expected, rtol=1e-3)


def test_the_band_pass_has_its_peak_and_crossovers():
    settings = WeightSettings(peak_gain_db=20, low_crossover_hz=50, high_crossover_hz=800, order=4)
    np.testing.assert_allclose(weight_of(settings)(np.array([0, 50, 200, 800.0])), [0, 1, 10, 1])


def test_white_noise_gives_the_a_weighting(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, (60 * 16_000, 2))
    soundfile.write(tmp_path / "noise.wav", noise, 16_000)
    weight = weight_of(WeightSettings(noise_recording=tmp_path / "noise.wav"))
    levels = 20 * np.log10(weight(np.array([63.0, 125, 250, 500, 1000, 4000])))
    np.testing.assert_allclose(levels - levels[4], [-26.2, -16.1, -8.6, -3.2, 0, 1.0], atol=0.6)
    assert weight(np.linspace(0, 8000, 10**5)).max() == pytest.approx(10 ** (31 / 20), rel=1e-2)


@pytest.mark.parametrize(("samples", "message"), [(np.zeros(16_000), "silent"), ([0.1], "lasts")])
def test_a_useless_recording_is_named(tmp_path, samples, message):
    soundfile.write(tmp_path / "noise.wav", samples, 16_000)
    with pytest.raises(InputError, match=rf"noise\.wav.*{message}"):
        weight_of(WeightSettings(noise_recording=tmp_path / "noise.wav"))
