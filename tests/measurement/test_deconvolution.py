import numpy as np
import pytest
import soundfile
from scipy import signal

from ancpkg.errors import InputError
from ancpkg.measurement.deconvolution import deconvolve
from ancpkg.measurement.entries import Entry
from ancpkg.measurement.paths import estimate_path
from ancpkg.numerics.signals import log_sweep
from ancpkg.settings.measurement import EstimationSettings

RATE = 48_000
SETTINGS = EstimationSettings(taps=4096)
FREQUENCIES = np.r_[0, np.geomspace(1, 16_000, 200)]


def known_path(rate=RATE):
    return np.vstack(
        [
            signal.butter(1, 25, "high", fs=rate, output="sos"),
            signal.butter(2, 5000, fs=rate, output="sos"),
        ]
    )


def measure(sweep, delay=2, rate=RATE, distortion=0.0):
    loopback = np.pad(0.5 * sweep, (777, rate // 2))
    driven = loopback + distortion * loopback**2
    return np.roll(signal.sosfilt(known_path(rate), driven), delay), loopback


def error_of(response, delay=2, rate=RATE):
    truth = signal.sosfreqz(known_path(rate), FREQUENCIES, fs=rate)[1]
    truth *= np.exp(-2j * np.pi * FREQUENCIES * delay / rate)
    return abs(signal.freqz(response, worN=FREQUENCIES, fs=min(rate, RATE))[1] - truth)


@pytest.mark.parametrize("delay", [0, 2, 300])
@pytest.mark.parametrize(("band", "tolerance"), [((4, None), 1e-4), ((20, 20_000), 2e-3)])
def test_a_known_filter_comes_back_with_its_delay(delay, band, tolerance):
    recording, loopback = measure(log_sweep(1, RATE, *band), delay)
    response, _ = deconvolve(recording + 0.01, loopback - 0.003, RATE, SETTINGS)
    assert error_of(response, delay).max() < tolerance


@pytest.mark.parametrize("rate", [44_100, 88_200, 192_000])
def test_other_rates_keep_gain_and_delay(rate):
    response, new_rate = deconvolve(*measure(log_sweep(1, rate), 4, rate), rate, SETTINGS)
    assert new_rate == min(rate, RATE)
    assert error_of(response, 4, rate).max() < 2e-3


def test_harmonic_distortion_is_cut_off():
    recording, loopback = measure(log_sweep(2, RATE, stop_hz=20_000), distortion=0.2)
    response, _ = deconvolve(recording, loopback, RATE, SETTINGS)
    # The second harmonic is 5 % of the sweep. Higher up, its alias falls into the taps.
    assert error_of(response)[(FREQUENCIES > 30) & (FREQUENCIES < 12_000)].max() < 2e-3


@pytest.mark.parametrize(
    ("delay", "message"),
    [(-2, "before its input"), (-100, r"peaks at -2\.\d+ ms"), (9600, r"peaks at 200\.\d+ ms")],
)
def test_a_response_outside_the_taps_is_refused(delay, message):
    with pytest.raises(InputError, match=message):
        deconvolve(*measure(log_sweep(1, RATE), delay), RATE, SETTINGS)


def test_a_take_of_little_but_noise_is_refused():
    recording, loopback = measure(log_sweep(1, RATE))
    hiss = np.random.default_rng(0).normal(0, 0.7, len(recording))
    with pytest.raises(InputError, match="mostly noise"):
        deconvolve(recording + hiss, loopback, RATE, SETTINGS)


def test_a_sweep_that_misses_part_of_the_band_is_refused():
    with pytest.raises(InputError, match="almost no energy"):
        deconvolve(*measure(log_sweep(1, RATE, 20, 8000)), RATE, SETTINGS)


def estimate_from_files(folder, channels, sweep, reference=1, settings=SETTINGS):
    soundfile.write(folder / "take.wav", np.transpose(channels), RATE, "FLOAT")
    soundfile.write(folder / "sweep.wav", 0.5 * sweep, RATE, "FLOAT")
    entry = Entry(
        str(folder / "take.wav"), "a", "normal", 0, "", str(folder / "sweep.wav"), reference
    )
    return estimate_path(entry, settings).impulse_responses[0]


def test_a_loopback_or_a_known_latency_gives_the_delay(tmp_path):
    sweep = log_sweep(1, RATE)
    known = EstimationSettings(taps=4096, latency_samples=777)
    assert error_of(estimate_from_files(tmp_path, measure(sweep), sweep)).max() < 1e-4
    assert error_of(estimate_from_files(tmp_path, measure(sweep), sweep, None, known)).max() < 1e-4


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda take: take[:, : RATE - 100], "the sweep runs from"),
        (lambda take: take[:, : RATE // 2], "does not hold the whole sweep"),
        (lambda take: take * [[1], [0]], "does not hold the whole sweep"),
        (lambda take: take * [[0], [1]], "every sample is 0"),
        (lambda take: take * [[np.nan], [1]], "NaN"),
        (lambda take: take[::-1], "reference_channel"),
    ],
)
def test_a_spoilt_take_is_refused_by_name(tmp_path, spoil, message):
    sweep = log_sweep(1, RATE)
    with pytest.raises(InputError, match=rf"take\.wav.*({message})"):
        estimate_from_files(tmp_path, spoil(np.array(measure(sweep))), sweep)


@pytest.mark.parametrize("channel", [0, 1])
def test_a_real_recording_agrees_with_pyfar(shared_data, channel):
    pyfar = pytest.importorskip("pyfar")
    recording = shared_data / "headphone-sweep" / "headphones.wav"
    sequence = recording.with_name("Sweep-sequence-48kHz-16bit-2ch-5s-20Hz-20kHz.wav")
    heard, played = (pyfar.io.read_audio(file)[channel] for file in (recording, sequence))
    inverse = pyfar.dsp.RegularizedSpectrumInversion.from_frequency_range(played, (20, 20_000))
    theirs = (heard * inverse.invert).time[0]
    latency = int(abs(theirs).argmax()) - 200

    entry = Entry(str(recording), "a", "normal", channel, excitation=str(sequence))
    ours = estimate_path(entry, EstimationSettings(latency_samples=latency)).impulse_responses[0]

    band = np.geomspace(50, 16_000, 300)
    expected = signal.freqz(theirs[latency : latency + 8192], worN=band, fs=RATE)[1]
    error = abs(signal.freqz(ours, worN=band, fs=RATE)[1] / expected - 1)
    assert error[band < 5000].max() < 0.002
    assert error.max() < 0.02
    with pytest.raises(InputError, match=r"peaks at \d\d\d\.\d+ ms"):
        estimate_path(entry, EstimationSettings(latency_samples=0))
