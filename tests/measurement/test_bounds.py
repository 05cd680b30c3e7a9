"""Each cause of error, against a path whose true response is known."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal
from scipy.linalg import solve_toeplitz

import ancpkg
from ancpkg.core.above_band import PathBounds
from ancpkg.core.plants import Plants
from ancpkg.files.storage import write_dataset
from ancpkg.measurement.paths import estimate_paths, join
from ancpkg.measurement.quality.checks import check_estimates, opposite_polarity
from ancpkg.measurement.responses import examine_arrays
from ancpkg.measurement.timing import add_delay
from ancpkg.numerics.causal import weighted_fit
from ancpkg.numerics.signals import faded, log_sweep
from ancpkg.settings.config import Settings
from ancpkg.settings.measurement import EstimationSettings
from ancpkg.settings.quality import QualitySettings
from ancpkg.stages import design_fir, reduce_order

TRUSTED = np.arange(0, 20_000, 2.5)
ABOVE = np.arange(20_000, 24_000, 2.5)


def path_sos(rate, resonance_hz=None, quality=20):
    """A leak, a gentle low-pass and two samples of delay; the resonance raises it 16 times."""
    pole = np.exp(-2 * np.pi * 4000 / rate)
    rows = [signal.butter(1, 25, "high", fs=rate, output="sos")[0], [0, 0, 1 - pole, 1, -pole, 0]]
    if resonance_hz:
        b, a = signal.iirpeak(resonance_hz, quality, fs=rate)
        rows.append([*(a + 15 * b), *a])
    return np.array(rows)


def taps_of(sos, taps):
    return signal.sosfilt(sos, np.eye(1, taps)[0])


def true_response(sos, rate, frequencies):
    return signal.sosfreqz(sos, frequencies, fs=rate)[1]


def stored_response(plants, frequencies):
    return np.fft.rfft(plants.impulse_responses[0], 19_200)[np.rint(frequencies / 2.5).astype(int)]


def bound_above(plants, frequency):
    gains = abs(stored_response(plants, ABOVE))
    return PathBounds.from_gains(ABOVE, gains, 48_000).at(plants, np.array([frequency])).likely[0]


def uncovered(plants, sos, rate):
    """The largest error outside the radius, as a share of the true gain or of 0.25."""
    true = true_response(sos, rate, TRUSTED)
    excess = abs(stored_response(plants, TRUSTED) - true) - plants.error_radius(TRUSTED)[0]
    return np.max(excess / abs(true).clip(min=0.25))


def noise(level, length, seed=0):
    return np.random.default_rng(seed).normal(0, level, length)


@pytest.fixture
def estimated(listed):
    def estimated(row):
        ((path, metrics),) = estimate_paths(listed(row), EstimationSettings(taps=4096))
        return join([path]), dict(metrics.caveats)

    return estimated


@pytest.fixture
def swept(estimated):
    def swept(sos, rate, band, disturbance, rise=1, duration_s=1):
        sweep = 0.5 * faded(log_sweep(duration_s, rate, *band), rise, rate // 200)
        loopback = np.pad(sweep, (900, rate // 2))
        heard = signal.sosfilt(sos, loopback) + disturbance(len(loopback))
        soundfile.write("sweep.wav", sweep, rate, "FLOAT")
        soundfile.write("take.wav", np.c_[heard, loopback], rate, "FLOAT")
        return estimated({"file": "take.wav", "excitation": "sweep.wav", "reference_channel": 2})

    return swept


@pytest.fixture
def tabulated(estimated):
    def tabulated(sos, rate, frequencies):
        values = true_response(sos, rate, frequencies)
        columns = np.c_[frequencies, 20 * np.log10(abs(values)), np.angle(values, deg=True)]
        np.savetxt("path.txt", columns, "%.5f", header="Freq(Hz) SPL(dB) Phase(degrees)")
        return estimated("path.txt")

    return tabulated


@pytest.mark.parametrize("rate", [48_000, 96_000])
@pytest.mark.parametrize("seed", range(2))
def test_noise_beyond_a_sweeps_end_is_neither_resonance_nor_silence(swept, rate, seed):
    sos = path_sos(rate)
    plants, caveats = swept(sos, rate, (20, 20_000), lambda n: noise(3e-3, n, seed))
    true = abs(true_response(sos, rate, ABOVE)).max()
    assert true <= bound_above(plants, 22_000) <= bound_above(plants, 90_000) < 1.6 * true
    assert "to 24000 Hz, where its gain is taken" in caveats["band"]
    # Noise that is 20 dB below the path gets no radius, and reaches three times its RMS.
    assert uncovered(plants, sos, rate) < 0.3


def test_a_clean_sweep_over_the_whole_band_is_trusted(swept):
    plants, caveats = swept(path_sos(48_000), 48_000, (4, None), lambda n: noise(1e-5, n))
    assert (plants.bounds, caveats) == (None, {})


def test_the_band_below_a_sweeps_start_is_bounded(swept):
    sos = path_sos(48_000)
    plants, caveats = swept(
        sos, 48_000, (20, None), lambda n: noise(1e-4, n), rise=20_000, duration_s=2
    )
    assert "did not excite it from 0 to" in caveats["band"]
    assert uncovered(plants, sos, 48_000) < 0.05
    assert plants.error_radius(np.array([5.0]))[0, 0] > 0.1
    assert not plants.error_radius(np.array([100.0, 1000.0])).any()


def test_rumble_is_bounded_and_named(swept):
    sos, low_pass = path_sos(48_000), signal.butter(4, 8, fs=48_000, output="sos")
    plants, caveats = swept(
        sos, 48_000, (20, None), lambda n: signal.sosfilt(low_pass, noise(1, n))
    )
    assert "above its noise from 0 to" in caveats["noise"]
    assert (
        uncovered(plants, sos, 48_000) < 0.3 < uncovered(replace(plants, bounds=None), sos, 48_000)
    )


@pytest.mark.parametrize("resonance_hz", [22_000, 30_000, 45_000])
@pytest.mark.parametrize("source", ["response", "sweep", "table"])
def test_gain_above_the_band_is_kept(estimated, swept, tabulated, source, resonance_hz):
    rate, sos = 96_000, path_sos(96_000, resonance_hz)
    if source == "response":
        np.savez("path.npz", ir=taps_of(sos, 8192), fs=rate)
        plants, caveats = estimated("path.npz")
    elif source == "sweep":
        plants, caveats = swept(sos, rate, (4, None), lambda n: noise(1e-4, n))
    else:
        plants, caveats = tabulated(sos, rate, 2 * 2 ** (np.arange(1395) / 96))
    peak = abs(true_response(sos, rate, np.arange(20_000, 48_000, 10.0))).max()
    assert (
        0.98 * peak < bound_above(plants, resonance_hz) <= bound_above(plants, 90_000) < 1.6 * peak
    )
    assert uncovered(plants, sos, rate) < 0.02
    if resonance_hz > 24_000:
        assert "its gain reaches" in caveats["band"]
    if resonance_hz == 45_000:
        assert bound_above(plants, 21_000) < peak / 2


def test_a_loop_that_howls_above_the_stored_band_fails():
    path, gain = taps_of(path_sos(192_000, 30_000), 4096), 0.9
    poles = np.roots(
        np.polyadd(
            *(
                f * p
                for f, p in zip((gain, 1), signal.sos2tf(path_sos(192_000, 30_000)), strict=True)
            )
        )
    )
    assert abs(poles).max() > 1
    assert not ancpkg.check_controller([gain, 0, 0, 1, 0, 0], 192_000, path, 192_000).stable
    quiet = taps_of(path_sos(192_000), 4096)
    assert ancpkg.check_controller([gain, 0, 0, 1, 0, 0], 192_000, quiet, 192_000).passed


def test_gain_above_half_the_controllers_rate_counts_at_its_alias():
    plants = join([Plants.from_arrays(taps_of(path_sos(192_000, 30_000), 4096), 192_000)])
    at_alias = np.array([18_000.0])
    folded = abs(true_response(path_sos(192_000, 30_000), 192_000, [30_000]))[0] * np.sinc(30 / 48)
    assert (
        plants.error_radius(at_alias, 48_000)[0, 0]
        > folded
        > plants.error_radius(at_alias, 192_000)[0, 0]
    )


def test_loud_ultrasonic_noise_in_a_response_hides_no_resonance_and_makes_none(estimated):
    high_pass = signal.butter(12, 38_000, "high", fs=96_000, output="sos")
    hiss = signal.sosfilt(high_pass, noise(0.02, 16_384))
    assert abs(np.fft.rfft(hiss)).max() > 5
    for resonance_hz in (None, 30_000, 42_000):
        sos = path_sos(96_000, resonance_hz)
        np.savez("path.npz", ir=taps_of(sos, 16_384) + hiss, fs=96_000)
        plants, caveats = estimated("path.npz")
        peak = abs(true_response(sos, 96_000, np.arange(20_000, 48_000, 10.0))).max()
        assert 0.9 * peak < bound_above(plants, 90_000) < 2 * peak
        assert "to 48000 Hz" in caveats["noise"]


def test_noise_in_an_imported_response_is_bounded_at_low_frequencies_too(estimated):
    sos = path_sos(48_000)
    np.savez("path.npz", ir=taps_of(sos, 8192) + noise(2e-3, 8192), fs=48_000)
    plants, caveats = estimated("path.npz")
    bass = np.arange(50, 2000, 2.5)
    error = abs(stored_response(plants, bass) - true_response(sos, 48_000, bass))
    assert np.mean(error < plants.error_radius(bass)[0]) > 0.99
    assert "noise" in caveats


def test_a_response_that_is_loud_noise_above_17_khz_has_no_resonance_there(estimated):
    hiss = signal.sosfilt(
        signal.ellip(10, 1, 80, 17_000, "high", fs=48_000, output="sos"), noise(0.02, 8192)
    )
    sos = path_sos(48_000)
    np.savez("path.npz", ir=taps_of(sos, 8192) + hiss, fs=48_000)
    plants, _ = estimated("path.npz")
    assert abs(np.fft.rfft(hiss)).max() > 4
    assert abs(stored_response(plants, np.arange(17_500, 24_000, 2.5))).max() < 1
    assert uncovered(plants, sos, 48_000) < 0.3


def test_a_resonance_that_outlasts_the_response_is_not_taken_for_noise(estimated):
    ringing = 1e-3 * np.sin(2 * np.pi * 21_000 * np.arange(4096) / 48_000)
    np.savez("path.npz", ir=taps_of(path_sos(48_000), 4096) + ringing, fs=48_000)
    assert bound_above(estimated("path.npz")[0], 21_000) > 0.8 * 1e-3 * 4096 / 2


@pytest.mark.parametrize("seed", range(6))
def test_a_tables_radius_covers_what_lies_between_its_steps(tabulated, seed):
    random = np.random.default_rng(seed)
    sos = path_sos(48_000, random.uniform(3000, 18_000), quality=random.uniform(15, 40))
    plants, caveats = tabulated(sos, 48_000, 2 * 2 ** (np.arange(324) / 24))
    assert (
        uncovered(plants, sos, 48_000) < 0.01 < uncovered(replace(plants, bounds=None), sos, 48_000)
    )
    assert "steps are too coarse" in caveats["band"]


def test_a_table_that_was_moved_to_time_zero_gets_no_radius_for_that(estimated, headphone):
    frequencies = 2 * 2 ** (np.arange(645) / 48)
    values = headphone.spectrum(frequencies, delay_us=-150)
    columns = np.c_[frequencies, 20 * np.log10(abs(values)), np.angle(values, deg=True)]
    np.savetxt("path.txt", columns, header="with no timing reference\nFreq(Hz) SPL(dB) Phase(deg)")
    plants, caveats = estimated("path.txt")
    assert "timing" in caveats
    assert plants.error_radius(TRUSTED).max() < 0.05


def test_fine_steps_need_no_radius(tabulated):
    plants, caveats = tabulated(path_sos(48_000, 9000), 48_000, np.arange(1, 4096) * 48_000 / 8192)
    assert not caveats
    assert not plants.error_radius(TRUSTED[TRUSTED > 50]).any()


def test_bounds_follow_their_paths(tmp_path):
    fast = Plants.from_arrays(taps_of(path_sos(96_000, 30_000), 4096), 96_000)
    plain = Plants.from_arrays(taps_of(path_sos(48_000), 2048), 48_000)
    write_dataset(tmp_path / "plants.nc", add_delay(join([plain, fast]), 125).to_dataset())
    plants = Plants.read(tmp_path / "plants.nc")
    assert not plants.select(np.array([0])).error_radius(TRUSTED).any()
    np.testing.assert_array_equal(
        plants.select(np.array([1])).bounds.gains, join([fast]).bounds.gains
    )
    assert bound_above(replace(plants, gain_tolerance_db=6.0206), 40_000) == pytest.approx(
        2 * bound_above(plants, 40_000)
    )


def test_the_error_of_a_fractional_delay_is_bounded():
    sos = path_sos(48_000)
    later = add_delay(Plants.from_arrays(taps_of(sos, 4096), 48_000), 10)
    true = true_response(sos, 48_000, TRUSTED) * np.exp(-2j * np.pi * TRUSTED * 10e-6)
    error = abs(stored_response(later, TRUSTED) - true)
    assert error.max() > 0.005
    assert np.all(error <= later.error_radius(TRUSTED)[0] + 0.004 * abs(true) + 2e-4)


def test_the_weighted_fit_solves_the_normal_equations():
    random = np.random.default_rng(0)
    weight = 10 ** random.uniform(-4, 0, 513)
    target = np.fft.rfft(random.normal(size=1024))
    exact = solve_toeplitz(np.fft.irfft(weight)[:300], np.fft.irfft(weight * target)[:300])
    np.testing.assert_allclose(weighted_fit(target, weight, 1024, 300), exact, atol=1e-9)


@pytest.mark.parametrize(
    ("spoil", "kinds"),
    [
        (lambda h: h, set()),
        (lambda h: h[6:] / abs(h).max(), {"gain", "timing"}),
        (lambda h: h / np.linalg.norm(h), {"gain"}),
        (lambda h: h[:200], {"length"}),
    ],
)
def test_plain_arrays_get_their_findings(headphone, spoil, kinds):
    paths = Plants.from_arrays(spoil(headphone.response()), 48_000)
    findings = check_estimates(examine_arrays(paths), QualitySettings())
    assert {finding.kind for finding in findings} == kinds


def test_opposite_polarity_is_named_as_the_reason_for_no_design(headphone):
    path = headphone.response()
    plants, settings = Plants.from_arrays([path, -path], 48_000), Settings()
    fir, _ = design_fir(plants, None, settings)
    reason = reduce_order(fir, plants, None, settings).reason
    assert "opposite polarity: 1 of the 2 normal fits" in reason
    assert "row 3" in opposite_polarity(Plants.from_arrays([path, 0.9 * path, -path], 48_000))
    assert not opposite_polarity(Plants.from_arrays([path, 0.1 * path], 48_000))
