from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from ancpkg.files.layout import DeviceFiles
from ancpkg.jobs.simulation import write_excitation, write_recordings
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.paths import estimate_path
from ancpkg.measurement.simulated import list_recordings
from ancpkg.settings.config import Device
from ancpkg.settings.measurement import EstimationSettings
from ancpkg.settings.reading import load_devices
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.simulation.acoustics import SAMPLING_RATE
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.recording import excitation, record
from ancpkg.simulation.series import DUMMY_HEAD, HANDLING, Take, takes_of

ROOT = Path(__file__).parents[2]
FREQUENCIES = np.r_[0, np.geomspace(1, 20_000, 200)]
each_headphone = pytest.mark.parametrize("headphone", ["over_ear", "in_ear"])


def spectrum(response):
    return signal.freqz(response, worN=FREQUENCIES, fs=SAMPLING_RATE)[1]


def level_db(take, *frequencies):
    return 20 * np.log10(abs(fitting_of(take).secondary_response(np.array(frequencies))))


@pytest.mark.slow
@each_headphone
@pytest.mark.parametrize("subject", ["wearer_001", HANDLING])
def test_recordings_give_back_the_true_response(tmp_path, headphone, subject):
    settings = SimulationSettings(headphone=headphone, closed_cases=1, directions=3)
    takes = takes_of(settings, subject)
    files, device = DeviceFiles(tmp_path), Device(name="toy", simulation=settings)
    write_excitation(files, device)
    write_recordings(files, device, subject, takes)
    entries = [e for e in list_recordings(settings, files.recordings) if e.subject == subject]

    def estimates(kind):
        chosen = [entry for entry in entries if entry.kind == kind]
        return [estimate_path(each, EstimationSettings()).impulse_responses[0] for each in chosen]

    for kind in ("secondary", "leak"):
        for take, estimate in zip(takes, estimates(kind), strict=True):
            truth = getattr(fitting_of(take), f"{kind}_response")(FREQUENCIES)
            assert np.all(abs(spectrum(estimate) - truth) < 0.003 * abs(truth) + 0.0015)
    heard = [(fitting_of(take), azimuth) for take in takes for azimuth in take.azimuths]
    for (fitting, azimuth), estimate in zip(heard, estimates("primary"), strict=True):
        bins = np.fft.rfftfreq(len(estimate), 1 / SAMPLING_RATE)[10:400]
        truth = fitting.primary_response(bins, azimuth) / fitting.outer_response(bins)
        np.testing.assert_allclose(np.fft.rfft(estimate)[10:400], truth, rtol=0.03)


@each_headphone
def test_impulse_responses_match_the_network_and_decay(headphone):
    fitting = fitting_of(Take(headphone, 0, "visitor"))
    low = FREQUENCIES < 14_000
    for path, response in (
        (fitting.secondary_path(), fitting.secondary_response(FREQUENCIES)),
        (fitting.primary_path(), fitting.primary_response(FREQUENCIES)),
    ):
        assert abs(spectrum(path) - response)[low].max() < 1e-3
        assert abs(path[-1000:]).max() < 1e-4 * abs(path).max()
    assert 2 <= abs(fitting.secondary_path()).argmax() <= 6


@each_headphone
def test_fits_vary_as_on_real_headphones(headphone):
    wearers = np.array([level_db(Take(headphone, 0, f"w{n}"), 40, 150, 500) for n in range(35)])
    low, _, middle = np.ptp(wearers, axis=0)
    assert low > 10
    assert 2.5 < middle < 7
    assert 0 < wearers[:, 1].mean() < 10

    settings = SimulationSettings(headphone=headphone)
    loose = [level_db(t, 100)[0] for t in takes_of(settings, DUMMY_HEAD) if t.label == "loose"]
    assert np.all(np.diff(loose) < 0)
    opened, *_, closed = (level_db(take, 40)[0] for take in takes_of(settings, HANDLING))
    assert closed > wearers[:, 0].mean() + 6
    assert closed > opened + 30


def test_a_take_depends_on_its_seed_and_not_on_the_cohort():
    first, larger, reseeded = (
        record(takes_of(SimulationSettings(**changes), "wearer_001")[0], excitation(1))
        for changes in ({}, {"wearers": 30}, {"seed": 1})
    )
    np.testing.assert_array_equal(first, larger)
    assert not np.allclose(first, reseeded)


def test_the_paper_size_config_has_the_papers_counts():
    devices = load_devices([ROOT / "workflow/examples/paper_size.yaml"], {})
    counts = [len(catalogue_of(d).entries) for d in devices.values()]
    assert counts == [222, 166]
