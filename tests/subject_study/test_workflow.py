from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from ancpkg.core.outcome import Outcome
from ancpkg.files.storage import read_dataset
from ancpkg.settings.reading import load_devices
from ancpkg.simulation.cohort import fitting_of
from ancpkg.subject_study.results import StudyResult
from ancpkg.subject_study.simulated import study_takes

ROOT = Path(__file__).parents[2]


def test_the_default_target_runs_from_sweeps_to_the_subject_study(finished_study):
    results = finished_study.results / "quick"
    result = StudyResult.from_dataset(read_dataset(results / "study.nc"))
    passed = {f.stem for f in results.glob("quantised/*.nc") if Outcome.read(f).verdict.passed}
    assert result.origin == "simulated"
    assert set(result.models) == passed != set()
    assert (result.mean_db.min(axis=1) < -3).all()

    assert result.hybrid.models == result.models
    band = (result.frequencies > 100) & (result.frequencies < 500)
    assert ((result.hybrid.mean_db - result.mean_db)[:, band].mean(axis=1) < -3).all()

    # A design on six paths may well be unstable on a new fit. Nyquist's criterion says where.
    (device,) = load_devices([finished_study.folder / "config.yaml"]).values()
    frequencies = np.geomspace(0.05, device.chip.sampling_rate_hz / 2, 200_000)
    takes = study_takes(device.simulation, device.study)
    paths = np.array([fitting_of(take).secondary_response(frequencies) for take in takes])
    for model, howled in zip(result.models, result.howled, strict=True):
        controller = Outcome.read(results / "quantised" / f"{model}.nc").controller
        gain = signal.sosfreqz(controller.sos, frequencies, fs=controller.sampling_rate)[1]
        phase = np.unwrap(np.angle(1 + paths * gain))
        np.testing.assert_array_equal(howled, abs(phase[:, -1] - phase[:, 0]) > np.pi)


def test_a_measured_devices_recordings_are_inputs_and_checked_before_any_job(study):
    study.configure("devices: {own: {measurements: sheet.csv}}")
    (study.folder / "sheet.csv").write_text("file,subject,fit\npath.wav,Anna,normal\n")
    soundfile.write(study.folder / "path.wav", np.eye(1, 256, 2)[0] / 2, 48_000)
    (folder := study.folder / "study" / "own").mkdir(parents=True)
    (folder / "sheet.csv").write_text("file,subject,fit,controller\noff.wav,Anna,normal,off\n")
    run = study.run("--dry-run", check=False)
    assert run.status == 2
    assert "row 2: study/own/off.wav does not exist" in run.output

    soundfile.write(folder / "off.wav", np.zeros(48_000), 48_000)
    run = study.run("results/own/study.nc", "--dry-run")
    assert "study/own/sheet.csv, study/own/off.wav" in run.output


def test_the_paper_size_config_has_the_papers_study():
    for device in load_devices([ROOT / "workflow/examples/paper_size.yaml"]).values():
        assert (device.study.simulated_wearers, device.study.duration_s) == (21, 10)
