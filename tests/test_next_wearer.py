"""Design on 18 simulated wearers, and judge on 300 others by NumPy and SciPy alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from ancpkg.core.plants import Plants
from ancpkg.measurement.entries import fit_of
from ancpkg.settings.config import Settings
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.series import series_of, takes_of
from ancpkg.stages import all_stages

FREQUENCIES = np.geomspace(2, 20_000, 4000)


def new_wearers(headphone, margins):
    """Each one's worst peak in dB, whether they howl, and the mean attenuation in dB."""
    simulation = SimulationSettings(headphone=headphone, wearers=18)
    takes = series_of(simulation)
    paths = np.array([fitting_of(take).secondary_path() for take in takes])
    plants = Plants.from_arrays(paths, 48_000, tuple(fit_of(take.label) for take in takes))
    settings = Settings(margins=margins)
    outcome = all_stages("convex_hull", replace(plants, simulated=True), settings).outcome
    assert outcome.verdict.passed, outcome.reason

    k = signal.sosfreqz(outcome.controller.sos, FREQUENCIES, fs=192_000)[1]
    visitors = [takes_of(simulation, f"visitor_{number}") for number in range(300)]
    loops = k * [[fitting_of(t).secondary_response(FREQUENCIES) for t in v] for v in visitors]
    on_axis = loops.imag[..., 1:] * loops.imag[..., :-1] <= 0
    howls = np.any(on_axis & (loops.real[..., 1:] <= -1), axis=(1, 2))
    level_db = 20 * np.log10(np.abs(1 + loops))
    band = (FREQUENCIES >= 100) & (FREQUENCIES <= 500)
    return -level_db.min(axis=(1, 2)), howls, level_db[..., band].mean()


@pytest.mark.slow
@pytest.mark.parametrize("headphone", ["over_ear", "in_ear"])
def test_none_howls_and_few_exceed_the_peak_limit(headphone):
    peaks_db, howls, attenuation_db = new_wearers(headphone, {})
    assert not howls.any()
    assert np.mean(peaks_db > 8) <= 0.05
    assert attenuation_db > 15


@pytest.mark.on_demand
@pytest.mark.parametrize("headphone", ["over_ear", "in_ear"])
def test_without_margins_many_more_do(headphone):
    assert np.mean(new_wearers(headphone, "none")[0] > 8) > 0.05
