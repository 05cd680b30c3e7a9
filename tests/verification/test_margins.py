"""The margins and the sign-off sheet, against dense grids, pole positions and closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal
from toy_plants import make_plants

from ancpkg.core.controllers import IirController
from ancpkg.core.noises import TYPICAL_NOISES
from ancpkg.core.plants import Plants
from ancpkg.core.weight import a_weighting
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import MarginSettings
from ancpkg.verification import Verdict, sign_off, verify

RATE = 48_000.0
DESIGN = DesignSettings()
DELAY = Plants.from_arrays([[0, 1.0]], RATE)
HZ = np.unique(np.concatenate([np.geomspace(0.01, RATE / 2, 30_000), [10, 20, 8000, 10_000]]))


def first_order(gain, pole=0.0, rate=RATE):
    return IirController(np.array([[gain, 0, 0, 1, -pole, 0]]), rate)


def only(**limits):
    return MarginSettings.model_validate(MarginSettings.none().model_dump() | limits)


def rows(verdict):
    return {margin.name: margin for margin in verdict.margins}


def db(ratio):
    return 20 * np.log10(np.abs(ratio))


def toy_loop(seed, tolerance_db=0.0):
    """A lag with a resonance on three paths, and K and L on `HZ`."""
    random = np.random.default_rng(seed)
    plants = replace(make_plants(seed, count=3), gain_tolerance_db=tolerance_db)
    b, a = signal.iirpeak(random.uniform(300, 1500), random.uniform(2, 20), RATE)
    lag = [random.uniform(0.1, 0.14), 0, 0, 1, -random.uniform(0.985, 0.995), 0]
    sos = np.array([lag, [*(a + random.uniform(0, 0.8) * b), *a]])
    k = signal.sosfreqz(sos, HZ, fs=RATE)[1]
    paths = [signal.freqz(path, 1, HZ, fs=RATE)[1] for path in plants.impulse_responses]
    return IirController(sos, RATE), plants, k, k * np.array(paths)


@pytest.mark.parametrize(("seed", "tolerance_db"), [(0, 0), (1, 0), (2, 1), (3, 1.5)])
def test_every_row_against_a_dense_grid(seed, tolerance_db):
    controller, plants, k, loops = toy_loop(seed, tolerance_db)
    verdict = verify(controller, plants, DESIGN, as_measured=True)
    found, lowest, highest = rows(verdict), plants.gains[0], plants.gains[-1]

    def before_change(mask):
        return np.pad(mask[:, 1:] != mask[:, :-1], [(0, 0), (0, 1)])

    crossover = before_change(abs(loops) * highest > 1) | before_change(abs(loops) * lowest > 1)
    crossover |= (abs(loops) * highest > 1) & (abs(loops) * lowest < 1)
    lag, lead = np.pi + np.angle(loops), np.pi - np.angle(loops)
    for name, values, where, accuracy in [
        (
            "gain margin",
            -db(highest * loops),
            before_change(loops.imag > 0) & (loops.real < 0),
            0.02,
        ),
        ("phase margin", np.degrees(np.minimum(lag, lead)), crossover, 0.1),
        ("margin for more delay", 1e6 * lag / (2 * np.pi * HZ), crossover, 1),
        ("margin for less delay", 1e6 * lead / (2 * np.pi * HZ), crossover, 3),
        ("loop gain from 8000 Hz", -db(highest * loops), HZ >= 8000, 0.03),
    ]:
        values = np.where(where, values, np.inf)
        path, point = np.unravel_index(values.argmin(), values.shape)
        margin = found[name]
        value = -margin.value if margin.is_ceiling else margin.value
        assert value == pytest.approx(values.min(), abs=accuracy), name
        assert (margin.observation, margin.limit, margin.kept) == (path, None, True), name
        assert margin.frequency_hz == pytest.approx(HZ[point], rel=0.02), name
    for name, band in [("from 10000 Hz", HZ >= 10_000), ("up to 10 Hz", HZ <= 10)]:
        assert 0 <= found[f"controller's gain {name}"].value - db(k[band]).max() < 0.02
    assert verdict.infrasound_drive_db == pytest.approx(
        db(k / (1 + loops))[:, HZ <= 20].max(), abs=0.05
    )

    def a_weighted_db(amplitude):
        power = abs(amplitude * a_weighting(HZ)) ** 2 * (HZ <= 20_000)
        return 10 * np.log10(np.trapezoid(power, HZ))

    hiss = a_weighted_db(loops / (1 + loops)).max() - a_weighted_db(1)
    assert verdict.hiss_dba == pytest.approx(hiss, abs=0.05)
    for name, reduction in verdict.noise_reductions_dba:
        noise = TYPICAL_NOISES[name](HZ)
        expected = a_weighted_db(noise) - a_weighted_db(noise / (1 + loops)).mean()
        assert reduction == pytest.approx(expected, abs=0.05)
    assert Verdict.from_json(verdict.to_json()) == verdict


def test_a_recorded_noise_joins_the_sheet(tmp_path):
    controller, plants, _, loops = toy_loop(0)
    hum = 0.5 * np.sin(2 * np.pi * 150 * np.arange(2 * RATE) / RATE)
    soundfile.write(tmp_path / "hum.wav", hum, int(RATE), "DOUBLE")
    design = DesignSettings(weight={"noise_recording": tmp_path / "hum.wav"})
    verdict = verify(controller, plants, design, as_measured=True)
    expected = db(1 + loops[:, np.searchsorted(HZ, 150)]).mean()
    assert dict(verdict.noise_reductions_dba)["hum.wav"] == pytest.approx(expected, abs=0.1)
    assert sign_off(verdict)[-1].name == "reduction of hum.wav"


@pytest.mark.parametrize("pole", [0.9, 0.99])
def test_the_delay_margin_lies_where_the_poles_leave_the_circle(pole):
    margin = rows(verify(first_order(0.15, pole), DELAY, DESIGN))["margin for more delay"]
    samples = int(margin.value * 1e-6 * RATE)

    def radius(more):
        return abs(np.roots([1, -pole, *[0] * (more - 1), 0.15])).max()

    assert radius(samples) < 1 < radius(samples + 1)


@pytest.mark.parametrize(
    ("key", "name", "step"),
    [
        ("gain_db", "gain margin", 0.05),
        ("phase_degrees", "phase margin", 0.2),
        ("delay_us", "margin for more delay", 1),
        ("loop_gain_db", "loop gain from 8000 Hz", -0.05),
        ("treble_gain_db", "controller's gain from 10000 Hz", -0.05),
        ("infrasound_gain_db", "controller's gain up to 10 Hz", -0.05),
    ],
)
def test_each_limit_passes_just_inside_and_fails_just_outside(key, name, step):
    controller, plants = first_order(0.3, 0.99), Plants.from_arrays([[0, 0, 0, 1.0]], RATE)
    value = rows(verify(controller, plants, DESIGN))[name].value
    assert verify(controller, plants, DESIGN, margins=only(**{key: value - step})).passed
    tight = only(**{key: value + step})
    failed = verify(controller, plants, DESIGN, margins=tight)
    assert failed.stable and not failed.passed and not rows(failed)[name].kept
    assert failed.reasons == (rows(failed)[name].shortfall,)
    assert [row.name for row in sign_off(failed) if row.kept is False] == [name]
    warned = verify(controller, plants, DESIGN, margins=tight, enforce_margins=False)
    assert warned.passed and warned.warnings == failed.reasons


def test_the_ceilings_on_the_controller_follow_the_paths_gain():
    quiet = Plants.from_arrays([[0, 0.1]], RATE)
    verdict = verify(first_order(4.0), quiet, DESIGN, margins=only(treble_gain_db=-7))
    margin = rows(verdict)["controller's gain from 10000 Hz"]
    assert (margin.value, margin.limit) == pytest.approx((db(4), 13), abs=1e-3)


def test_a_curve_is_judged_where_it_is_tightest_and_not_where_the_margin_is_least():
    # The phase is 180 degrees at 8 and at 24 kHz, where |L| is 0.4 and 0.1.
    plants = Plants.from_arrays([[0, 0, 0.2, 0.6, 0.2]], RATE)
    curve = only(gain_db=((10_000, 3), (20_000, 21)))
    verdict = verify(first_order(0.5), plants, DESIGN, as_measured=True, margins=curve)
    margin = rows(verdict)["gain margin"]
    assert (margin.value, margin.limit) == pytest.approx((20, 21), abs=0.01)
    assert margin.frequency_hz == pytest.approx(24_000, abs=10) and not verdict.passed
    assert verdict.gain_margin_db == pytest.approx(-db(0.4), abs=0.01)


def test_a_dip_in_a_ceiling_between_two_bins_counts():
    dip = only(loop_gain_db=((9000.1, 0), (9000.2, -20), (9000.3, 0)))
    assert not verify(first_order(0.2), DELAY, DESIGN, margins=dip).passed


def test_a_resonance_between_two_bins_breaks_the_ceiling():
    b, a = signal.iirpeak(9001.234, 1e6, RATE)
    verdict = verify(IirController(np.array([[*(0.55 * b), *a]]), RATE), DELAY, DESIGN)
    assert rows(verdict)["loop gain from 8000 Hz"].value == pytest.approx(db(0.55), abs=0.01)


def test_the_gain_margin_holds_above_the_band():
    b, a = signal.iirpeak(60_000, 50, 4 * RATE)
    controller = IirController(np.array([[*(0.55 * b), *a]]), 4 * RATE)
    verdict = verify(controller, DELAY, DESIGN, margins=only(gain_db=6))
    margin = rows(verdict)["gain margin"]
    assert margin.value == pytest.approx(-db(0.55), abs=0.02) and not verdict.passed
    assert margin.frequency_hz == pytest.approx(60_000, abs=50)


@pytest.mark.parametrize("tolerance_db", [0, 1])
def test_the_trim_window_ends_where_the_peak_limit_breaks(tolerance_db):
    sos = np.array([[0.5, -0.4, 0, 1, -0.99, 0], [1, 0, 0, 1, -0.99, 0]])
    plants = replace(DELAY, gain_tolerance_db=tolerance_db)
    design = DesignSettings(peak_limit_db=4.5)
    low, high = verify(IirController(sos, RATE), plants, design, as_measured=True).trim_window_db
    loop = signal.sosfreqz(np.vstack([sos, [0, 1, 0, 1, 0, 0]]), HZ, fs=RATE)[1]
    for gain_db in (low - tolerance_db, high + tolerance_db):
        assert 4.97 < -db(1 + 10 ** (gain_db / 20) * loop).min() <= 5
    assert verify(first_order(0.7), DELAY, DESIGN, as_measured=True).trim_window_db is None


def test_the_sheet_of_an_unstable_loop_claims_no_margin():
    (row,) = sign_off(verify(first_order(1.5), DELAY, DESIGN))
    assert (row.name, row.kept) == ("stability", False)


def test_a_verdict_of_release_0_1_still_gives_a_sheet():
    stored = json.dumps({"passed": True, "stable": True, "peak_db": 8.0, "gain_margin_db": 1.2})
    assert sign_off(Verdict.from_json(stored))[2][:4] == ("gain margin", "1.2 dB", "", None)
