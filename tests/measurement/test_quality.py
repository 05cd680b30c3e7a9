import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from ancpkg.errors import InputError
from ancpkg.files.layout import DeviceFiles
from ancpkg.jobs.measurement import write_paths, write_plants
from ancpkg.jobs.quality import write_quality
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.clipping import clipped_samples
from ancpkg.measurement.paths import estimate_paths
from ancpkg.measurement.quality import read_findings
from ancpkg.measurement.quality.comparison import Arrival, compare
from ancpkg.measurement.quality.metrics import BANDS_HZ, of_response
from ancpkg.numerics.signals import log_sweep
from ancpkg.settings.config import Device, Settings
from ancpkg.settings.measurement import EstimationSettings
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.recording import excitation, record
from ancpkg.simulation.series import Take

RATE = 48_000
SETTINGS = EstimationSettings(taps=4096)
DEVICE = Device(name="toy", measurements="sheet.csv", estimation=SETTINGS)
FILES = DeviceFiles(Path())
SWEEP = 0.5 * log_sweep(1, RATE)
LOOPBACK = np.pad(SWEEP, (500, 23_500))


def noise(level, length, seed=0):
    return np.random.default_rng(seed).normal(0, level, length)


def save_take(name, microphone, loopback=LOOPBACK, sweep=SWEEP):
    soundfile.write("sweep.wav", sweep, RATE, "FLOAT")
    soundfile.write(name, np.c_[microphone, loopback], RATE, "PCM_24")
    return {"file": name, "excitation": "sweep.wav", "reference_channel": 2}


def save_response(name, response, rate=RATE):
    np.savez(name, ir=response, fs=rate)
    return name


@pytest.fixture
def check(listed):
    """The kinds of finding for each file that has any."""

    def check(*rows, **thresholds):
        write_paths(FILES, DEVICE, "all", listed(*rows))
        write_quality(FILES, Settings(quality=thresholds), ["all"], [])
        kinds = {}
        for finding in read_findings(Path("findings.json")):
            kinds.setdefault(finding.source.split(",")[0], set()).add(finding.kind)
        return kinds

    return check


@pytest.fixture
def sound(headphone, listed):
    return [save_response(f"{n}.npz", (1 + n / 10) * headphone.response()) for n in (1, 2, 3)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "kinds"),
    [
        (lambda h: h, set()),
        (lambda h: h[:1024], set()),
        (lambda h: h[:256], {"length"}),
        (lambda h: -h, {"polarity"}),
        (lambda h: np.roll(h, 2), {"delay"}),
        (lambda h: np.roll(h, -2), {"delay"}),
        (lambda h: -np.roll(h, 30), {"polarity", "delay", "latency"}),
        (lambda h: h[6:], {"timing", "delay"}),
        (lambda h: h + noise(3e-3, len(h)), {"noise"}),
        (lambda h: h / 10, {"gain"}),
        (lambda h: h / abs(h).max() / 1.0001, {"gain"}),
        (lambda h: h.clip(max=0.1), {"clipping"}),
        (lambda h: 1.1 * h, {"duplicate"}),
    ],
)
def test_a_spoilt_response_gets_its_finding_alone(check, sound, headphone, spoil, kinds):
    found = check(*sound, save_response("spoilt.npz", spoil(headphone.response())))
    assert found == ({"spoilt.npz": kinds} if kinds else {})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "kinds"),
    [
        (lambda y: y + noise(1e-4, len(y)) + 0.01, set()),
        (lambda y: y + noise(0.1, len(y)), {"noise"}),
        (lambda y: y + 0.3 * y**2, {"distortion"}),
        (lambda y: y.clip(-0.49, 0.49), {"clipping"}),
        (lambda y: 2.6 * y, {"clipping", "distortion"}),
        (lambda y: -y, {"polarity"}),
    ],
)
def test_a_spoilt_recording_gets_its_finding_alone(check, sound, headphone, spoil, kinds):
    heard = signal.fftconvolve(LOOPBACK, headphone.response())[: len(LOOPBACK)]
    found = check(*sound, save_take("spoilt.wav", spoil(heard)))
    assert found == ({"spoilt.wav": kinds} if kinds else {})


def test_distortion_matches_the_closed_form(listed):
    """A sine of amplitude A through x + b x^3 has a third harmonic of b A^3 / 4."""
    sweep = 0.5 * log_sweep(1, RATE, 20, 20_000)
    loopback = np.pad(sweep, (500, 23_500))
    row = save_take("a.wav", np.roll(loopback + 0.4 * loopback**3, 5), loopback, sweep)
    ((_, metrics),) = estimate_paths(listed(row), SETTINGS)
    expected = 100 * (0.4 * 0.5**3 / 4) / (0.5 + 3 * 0.4 * 0.5**3 / 4)
    assert metrics.distortion_percent == pytest.approx(expected, rel=0.1)


def test_the_noise_figure_is_the_estimates_real_error(listed, headphone):
    true = headphone.response()
    heard = signal.fftconvolve(LOOPBACK, true)[: len(LOOPBACK)]
    row = save_take("a.wav", heard + noise(3e-3, len(heard)))
    ((path, metrics),) = estimate_paths(listed(row), SETTINGS)
    error = abs(np.fft.rfft(path.impulse_responses[0] - true, RATE)) ** 2
    real_db = [10 * np.log10(error[int(f * 0.71) : int(f * 1.41)].mean()) for f in BANDS_HZ]
    np.testing.assert_allclose(metrics.noise_db[3:], real_db[3:], atol=2)

    noisy = of_response(headphone.response(taps=32_768) + noise(1e-4, 32_768), RATE)
    np.testing.assert_allclose(noisy.noise_db[4:], 10 * np.log10(32_768 * 1e-8), atol=2)


def test_thresholds_are_settings_and_findings_reach_the_log(check, sound, headphone, caplog):
    rows = *sound, save_response("late.npz", headphone.response(delay_us=110))
    assert check(*rows, delay_tolerance_us=55) == {}
    assert check(*rows, delay_tolerance_us=45) == {"late.npz": {"delay"}}
    assert "late.npz, channel 1: it comes 50 microseconds after" in caplog.text
    assert len(json.loads(Path("findings.json").read_text())["paths"]) == 4


def test_a_slow_file_is_blamed_for_the_lost_band(check, sound, headphone):
    slow = save_response("slow.npz", headphone.response(22_050, 2048), 22_050)
    usual = save_response("cd.npz", headphone.response(44_100), 44_100)
    assert check(*sound, slow, usual) == {"slow.npz": {"band"}}


def test_a_level_in_pascals_or_spl_is_doubted_even_if_all_agree(check, headphone):
    assert check(save_response("a.npz", 5e4 * headphone.response())) == {"a.npz": {"gain"}}


def test_a_sound_cards_latency_stops_the_plants(listed, headphone):
    row = save_response("late.npz", headphone.response(delay_us=5000))
    write_paths(FILES, DEVICE, "all", listed(row))
    advice = r"late\.npz.* 5\.0\d ms.* cannot cancel noise above about 33 Hz.* loopback"
    with pytest.raises(InputError, match=advice):
        write_plants(FILES, DEVICE, ["all"])
    assert not Path("plants.nc").exists()
    write_plants(FILES, Settings(plants={"delay_limit_us": 6000}), ["all"])
    assert Path("plants.nc").exists()


@pytest.mark.parametrize("headphone_kind", ["over_ear", "in_ear"])
def test_simulated_fits_raise_no_false_alarm(check, headphone_kind):
    sweep = excitation(1)
    labels = ("normal", "loose", "tight", "open", "closed")
    takes = [Take(headphone_kind, 0, "wearer", label) for label in labels]
    assert check(*(save_take(t.file_name, *record(t, sweep), sweep) for t in takes)) == {}


def test_seeded_faults_are_told_apart_among_simulated_wearers():
    random = np.random.default_rng(1)
    paths = [fitting_of(Take("over_ear", 0, f"w{n}")).secondary_path() for n in range(9)]
    for _ in range(10):
        signs = np.where(random.permutation(9) < 4, -1, 1)
        shifts = np.where(random.permutation(9) < 4, random.integers(1, 200, 9), 0)
        spoilt = [sign * np.pad(h, (n, 0)) for h, sign, n in zip(paths, signs, shifts, strict=True)]
        delays, reversals = compare([Arrival.from_response(path, RATE) for path in spoilt])
        np.testing.assert_array_equal(reversals, signs < 0)
        np.testing.assert_allclose(delays, shifts / RATE, atol=3e-6)


def test_the_real_paths_raise_no_false_alarm_and_show_every_fault(shared_data, tmp_path):
    catalogue = catalogue_of(Device(name="qc20", measurements=shared_data / "pandar"))
    entries = catalogue.entries
    write_paths(DeviceFiles(tmp_path), DEVICE, "all", entries)
    write_quality(DeviceFiles(tmp_path), DEVICE, ["all"], [])
    assert read_findings(tmp_path / "findings.json") == []

    paths = [path.impulse_responses[0] for path, _ in estimate_paths(entries, SETTINGS)]
    arrivals = [Arrival.from_response(path, RATE) for path in paths]
    for row, path in enumerate(paths):
        spoilt = Arrival.from_response(-np.roll(path, 2), RATE)
        delays, reversals = compare([*arrivals[:row], spoilt, *arrivals[row + 1 :]])
        assert list(np.flatnonzero(reversals)) == [row]
        assert list(np.flatnonzero(abs(delays) > 30e-6)) == [row]


@pytest.mark.slow
def test_memory_does_not_grow_with_a_subjects_recordings(listed):
    rows = [save_take(f"{n}.wav", np.roll(LOOPBACK, 5)) for n in range(8)]
    peaks = []
    for count in (2, 2, 8):
        entries = listed(*rows[:count])
        tracemalloc.start()
        list(estimate_paths(entries, SETTINGS))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 2 * LOOPBACK.nbytes


@pytest.mark.parametrize("bits", [8, 16, 24])
@pytest.mark.parametrize("level", [0.01, 0.9])
def test_a_rounded_crest_is_not_clipping(bits, level):
    rounded = np.round(level * log_sweep(1, RATE) * 2 ** (bits - 1)) / 2 ** (bits - 1)
    assert clipped_samples(rounded) == 0


def test_clipping_is_found_at_any_level():
    tone = np.sin(np.arange(4800) * 0.1)
    assert clipped_samples(tone.clip(-0.5, 0.5)) == np.sum(abs(tone) >= 0.5)
    assert clipped_samples((1.1 * np.sin(np.arange(4800) * 2.0)).clip(-1, 1)) > 1000
