from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.core.wearings import Wearing
from ancpkg.hardware.rigs.simulated import SimulatedRig
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.settings.study import StudySettings
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.loop import BLOCK
from ancpkg.simulation.series import DUMMY_HEAD, Take, takes_of
from ancpkg.subject_study.procedure import Procedure, noise_for, order_of
from ancpkg.subject_study.simulated import simulate_study, study_takes

SETTINGS = StudySettings(simulated_wearers=2, duration_s=1)


def resonant(rate):
    """A resonance at 200 Hz: more than 15 dB of attenuation, which the loop's phase shapes."""
    w = 2 * np.pi * 200
    b, a = signal.bilinear([1.2 * w, 0], [1, 0.25 * w, w**2], rate)
    return IirController(np.round(np.r_[b, a][None] * 2**27) / 2**27, rate)


@pytest.mark.parametrize("headphone", ["over_ear", "in_ear"])
@pytest.mark.parametrize(("rate", "delay_s"), [(48_000, 0), (192_000, 0), (192_000, 33e-6)])
def test_the_path_keeps_its_gain_and_delay_at_the_chips_rate(headphone, rate, delay_s):
    fitting = fitting_of(Take(headphone, 0, "visitor"))
    rig = SimulatedRig(fitting, rate, np.random.default_rng(0), delay_s)
    frequencies = np.geomspace(50, 10_000, 40)
    truth = fitting.secondary_response(frequencies) * np.exp(-2j * np.pi * frequencies * delay_s)
    found = signal.freqz(rig.secondary_path, worN=frequencies, fs=rate)[1]
    np.testing.assert_allclose(found, truth, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("headphone", ["over_ear", "in_ear"])
def test_the_attenuation_is_within_1_db_of_theory(headphone, low_pass, smoothed_db):
    simulation = SimulationSettings(headphone=headphone)
    controllers = {"disk": low_pass(1.5, 192_000), "ellipse": resonant(192_000)}
    result = simulate_study(controllers, simulation, SETTINGS)
    assert result.origin == "simulated"
    assert result.fits == ("normal", "normal", "loose", "normal", "tight")
    assert list(result.dummy_head) == [False, False, True, True, True]
    assert not result.howled.any()
    assert result.mean_db[1].min() < -15

    band = (result.frequencies >= 50) & (result.frequencies <= 2000)
    assert result.above_floor_db[..., band].min() > 10
    for curves, controller in zip(result.response_db, controllers.values(), strict=True):
        for curve, take in zip(curves, study_takes(simulation, SETTINGS), strict=True):
            path = fitting_of(take).secondary_response
            assert abs(curve - smoothed_db(path, controller, result.frequencies))[band].max() < 1


@pytest.mark.slow
def test_an_unstable_controller_trips_the_guard_and_costs_no_other_recording(low_pass):
    stable = {"disk": low_pass(1)}
    result = simulate_study(stable | {"ellipse": low_pass(100)}, SimulationSettings(), SETTINGS)
    assert result.howled.tolist() == [[False] * 5, [True] * 5]
    assert np.isnan(result.response_db[1]).all()
    assert np.isnan(result.mean_db[1]).all()
    assert "The ellipse controller HOWLED on listener_001 (normal fit)" in result.notes[0]
    alone = simulate_study(stable, SimulationSettings(), SETTINGS)
    np.testing.assert_allclose(
        result.response_db[0, :, :150], alone.response_db[0, :, :150], atol=0.2
    )


@pytest.mark.parametrize(("beyond_margin_db", "howls"), [(0.3, True), (-3, False)])
def test_the_guard_acts_at_the_gain_margin_and_within_a_block(low_pass, beyond_margin_db, howls):
    rate, fitting = 192_000, fitting_of(Take("over_ear", 0, "visitor"))
    frequencies = np.geomspace(1, 20_000, 20_000)
    unit = signal.sosfreqz(low_pass(1, rate, 3000).sos, frequencies, fs=rate)[1]
    loop = fitting.secondary_response(frequencies) * unit
    critical = 1 / -loop.real[:-1][np.diff(np.sign(loop.imag)) != 0].min()

    rig = SimulatedRig(fitting, rate, np.random.default_rng(0))
    procedure = Procedure(rig, noise_for(rate, 1, SETTINGS), SETTINGS)
    recording = procedure.record(low_pass(critical * 10 ** (beyond_margin_db / 20), rate, 3000))
    assert (recording.levels is None) == howls
    too_loud = np.flatnonzero(abs(recording.samples[0]) > procedure.limits[0])
    assert bool(too_loud.size) == howls
    assert (too_loud >= recording.samples.shape[1] - BLOCK).all()


def test_an_oscillation_too_slow_for_the_guard_is_a_howl_too(low_pass):
    # Three high-passes turn the loop's phase by 180 degrees at about 10 Hz.
    settings = StudySettings(simulated_wearers=1, duration_s=1)
    take = study_takes(SimulationSettings(), settings)[0]
    frequencies = np.linspace(2, 30, 2000)
    unit = signal.sosfreqz(low_pass(1).sos, frequencies, fs=48_000)[1]
    loop = fitting_of(take).secondary_response(frequencies) * unit
    critical = 1 / -loop.real[abs(np.angle(loop)).argmax()]
    controllers = {"disk": low_pass(0.98 * critical), "ellipse": low_pass(1.02 * critical)}
    result = simulate_study(controllers, SimulationSettings(), settings)
    assert result.howled[:, 0].tolist() == [False, True]
    missed = "On listener_001 (normal fit), the ellipse controller stayed below the guard's limit"
    assert any(note.startswith(missed) for note in result.notes)


def test_the_design_never_saw_the_studys_wearers():
    simulation = SimulationSettings(wearers=35, loose_fits=10, tight_fits=10)
    subjects = [DUMMY_HEAD, *(f"wearer_{number:03}" for number in range(1, 36))]
    seen = {fitting_of(take) for subject in subjects for take in takes_of(simulation, subject)}
    tried = {fitting_of(t) for t in study_takes(simulation, StudySettings(simulated_wearers=21))}
    assert len(tried) == 21 + 3
    assert not tried & seen


def test_the_order_is_seeded_and_even():
    def orders(models, seed):
        return [tuple(order_of(models, Wearing(str(n)), seed)) for n in range(600)]

    assert orders("abc", 0) == orders("cba", 0) != orders("abc", 1)
    counts = Counter(orders("abc", 0))
    assert all(70 < counts[order] < 130 for order in permutations("abc"))
    assert orders("ac", 0) == [tuple(m for m in order if m != "b") for order in orders("abc", 0)]


def test_the_noise_is_pink_faded_and_independent_between_loudspeakers():
    noise = noise_for(48_000, 2, StudySettings(), level_db=-20)
    assert abs(noise).max() == pytest.approx(0.1)
    assert abs(noise[:, :100]).max() < 1e-4 > abs(noise[:, -10:]).max()
    frequencies, density = signal.welch(noise[0], 48_000, nperseg=8192)
    octaves = [density[(frequencies >= f) & (frequencies < 2 * f)].sum() for f in (125, 1000, 8000)]
    assert np.ptp(10 * np.log10(octaves)) < 0.3
    assert abs(np.corrcoef(noise)[0, 1]) < 0.05
