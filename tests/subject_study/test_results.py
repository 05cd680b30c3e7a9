"""The study's job on recordings made elsewhere, and on paths alone."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import soundfile
from scipy import signal

from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Verdict
from ancpkg.errors import InputError
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.jobs.subject_study import write_study
from ancpkg.settings.config import Device
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.settings.study import StudySettings
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.series import Take
from ancpkg.subject_study.bands import FREQUENCIES, Levels
from ancpkg.subject_study.recorded import coefficient_hash
from ancpkg.subject_study.results import StudyResult
from ancpkg.subject_study.sheet import read_sheet, sheet_of

FITTINGS = [fitting_of(Take("in_ear", 0, name)) for name in "ab"]
SHEET = Path("sheet.csv")
HEADER = "file,subject,fit,controller,wearing,channel,coefficients,howled\n"


@pytest.fixture
def run(tmp_path, monkeypatch, low_pass):
    """Runs the job on a sheet's text, or on none. The disk has passed, and the ellipse failed."""
    monkeypatch.chdir(tmp_path)
    plants = Plants.from_arrays([fitting.secondary_path() for fitting in FITTINGS], 48_000)
    files = DeviceFiles.of("own")
    write_dataset(files.plants, plants.to_dataset())
    noise = np.random.default_rng(0).normal(0, 0.1, 48_000)
    for loss_db in (0, 6, 10, 20, 40):
        soundfile.write(f"{loss_db}.wav", noise / 10 ** (loss_db / 20), 48_000, "DOUBLE")
    soundfile.write("stereo.wav", np.c_[0 * noise, noise / 10], 48_000, "DOUBLE")
    soundfile.write("clipped.wav", noise.clip(-0.1, 0.1), 48_000, "DOUBLE")
    soundfile.write("short.wav", noise[:4800], 48_000)

    def job(sheet=None, simulation=None, passed=True, rate=48_000):
        failed = Verdict(reasons=("It howls.",))
        verdict = Verdict(passed=True) if passed else failed
        Outcome(low_pass(2, rate), verdict).write(files.quantised("disk"), plants, {})
        Outcome(low_pass(100, rate), failed).write(files.quantised("ellipse"), plants, {})
        Outcome.without_filter("No primary path.").write(files.feedforward("disk"), plants, {})
        if sheet:
            SHEET.write_text(HEADER + sheet)
        source = {"simulation": simulation} if simulation else {"measurements": "paths"}
        study = {"simulated_wearers": 1, "duration_s": 1}
        device = Device(name="own", models=["disk", "ellipse"], study=study, **source)
        write_study(files, device, sheet and SHEET)
        return StudyResult.from_dataset(read_dataset(files.study))

    return job


@pytest.mark.parametrize(("rate", "seconds"), [(44_100, 20), (96_000, 10)])
def test_levels_are_densities_at_any_rate_and_length(rate, seconds):
    noise = 0.2 + np.random.default_rng(0).normal(0, 0.01, rate * seconds)
    sos = signal.butter(2, 500, fs=rate, output="sos")
    white, filtered = (Levels.of(x, rate) for x in (noise, signal.sosfilt(sos, noise - 0.2)))
    assert abs(white.db - 10 * np.log10(2e-4 / rate))[FREQUENCIES > 500].max() < 0.5
    bands = np.outer(FREQUENCIES, np.linspace(2 ** (-1 / 12), 2 ** (1 / 12), 200))
    gain = signal.sosfreqz(sos, bands.ravel(), fs=rate)[1].reshape(bands.shape)
    gain_db = 10 * np.log10(np.mean(abs(gain) ** 2, axis=1))
    assert abs(filtered.over(white) - gain_db).max() < 0.15


def test_a_tone_is_spread_over_a_sixth_of_an_octave():
    levels = Levels.of(np.sin(2 * np.pi * 1010 * np.arange(96_000) / 48_000), 48_000)
    heard = FREQUENCIES[levels.db > levels.db.max() - 3]
    np.testing.assert_array_equal(heard, FREQUENCIES[abs(np.log2(FREQUENCIES / 1010)) < 1 / 12])


def test_paths_alone_give_a_prediction(run, low_pass, smoothed_db):
    result = run(rate=192_000)
    assert (result.origin, result.models) == ("predicted", ("disk",))
    assert result.left_out == {"ellipse": "It howls."}
    for curve, fitting in zip(result.response_db[0], FITTINGS, strict=True):
        theory = smoothed_db(fitting.secondary_response, low_pass(2, 192_000), result.frequencies)
        np.testing.assert_allclose(curve, theory, atol=0.02)


def test_a_failed_controller_never_reaches_the_simulated_rig(run):
    result = run(simulation=SimulationSettings(headphone="in_ear"))
    assert (result.origin, result.models, len(result.subjects)) == ("simulated", ("disk",), 4)
    assert not result.howled.any()


def test_a_chip_too_slow_to_simulate_is_predicted(run):
    result = run(simulation=SimulationSettings(), rate=16_000)
    assert result.origin == "predicted"
    assert "48000 Hz or more" in result.notes[0]
    assert result.frequencies[-1] < 8000


@pytest.mark.parametrize("simulation", [None, SimulationSettings()])
def test_the_file_is_written_when_every_model_failed(run, simulation):
    result = run(simulation=simulation, passed=False)
    assert (result.models, list(result.left_out)) == ((), ["disk", "ellipse"])
    assert result.mean_db.shape == (0, len(result.frequencies))


def test_the_mean_is_in_db_over_people_and_counts_each_once(run):
    for name in ("0", "6"):
        for copy in "abc":
            Path(f"{name}{copy}.wav").write_bytes(Path(f"{name}.wav").read_bytes())
    result = run(
        "10.wav,Anna,normal,Disk\n0.wav,anna,Normal,OFF\n40.wav,Anna,normal,silence\n"
        "0a.wav,Anna,normal,off,2\nstereo.wav,Anna,normal,disk,2,2\n"
        "0b.wav,007,normal,off\n6.wav,007,normal,disk\n"
        "0c.wav,dummy head,normal,off\n20.wav,dummy head,normal,disk\n"
    )
    assert (result.origin, result.subjects) == ("measured", ("Anna", "Anna", "007", "dummy head"))
    np.testing.assert_allclose(result.response_db[0].T + np.array([10, 20, 6, 20]), 0, atol=1e-6)
    np.testing.assert_allclose(result.mean_db, -(15 + 6) / 2)
    np.testing.assert_allclose(result.above_floor_db[0, 0], 30)
    assert np.isnan(result.above_floor_db[0, 1:]).all()
    assert "gives no coefficients for 4" in result.notes[0]
    np.testing.assert_allclose(replace(result, subjects=("dummy",) * 4).mean_db, -14)


def test_a_recording_is_divided_by_the_last_reference_before_it(run):
    result = run(
        "0.wav,A,normal,off\n6.wav,A,normal,off\n20.wav,A,normal,disk\n10.wav,A,normal,off"
    )
    np.testing.assert_allclose(result.mean_db, -14)


def test_recordings_of_other_coefficients_are_not_shown_as_this_controllers(run, low_pass):
    present, earlier = coefficient_hash(low_pass(2)), coefficient_hash(low_pass(2.001))
    old = f"0.wav,A,normal,off\n6.wav,A,normal,disk,,,{earlier}\nx.wav,A,normal,ellipse,,,,yes\n"
    result = run(old)
    assert result.origin == "predicted"
    assert "other coefficients" in result.notes[1]
    assert "no controller that passed. The controller of that time HOWLED in 1" in result.notes[2]
    np.testing.assert_allclose(run(f"{old}10.wav,A,normal,disk,,,{present}").mean_db, -10)


def test_a_clipped_recording_is_named(run):
    notes = run("clipped.wav,A,normal,off\n6.wav,A,normal,disk").notes
    assert any(re.match(r"clipped.wav has \d+ clipped samples", note) for note in notes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("6.wav,A,normal,hull", 'row 3: controller "hull" is unknown; use off, silence, disk'),
        ("6.wav,A,normal,", "row 3: controller is empty"),
        ("6.wav,A,lose,disk", 'row 3: fit "lose" is unknown'),
        ("6.wav,A,tight,disk", r"row 3: A \(tight fit\) has no recording to divide"),
        ("6.wav,A,normal,disk,1.5", 'row 3: wearing is "1.5"'),
        ("6.wav,A,normal,disk,,2", 'row 3: channel is "2", and 6.wav has 1'),
        ("6.wav,A,normal,disk,,,,perhaps", 'row 3: howled is "perhaps"'),
        ("stereo.wav,A,normal,disk", 'row 3: channel is "", and stereo.wav has 2'),
        ("stereo.wav,A,normal,disk,,1", "stereo.wav is silent"),
        ("short.wav,A,normal,disk", "row 3: short.wav has 4800 samples"),
        ("gone.wav,A,normal,disk", "row 3: gone.wav does not exist"),
        ("0.wav,A,normal,disk", "row 3: 0.wav is also in row 2"),
        ("6.wav,A,normal,disk\n10.wav,A,normal,disk", "row 4: row 3 also has disk on A"),
    ],
)
def test_a_wrong_row_is_named(run, row, message):
    with pytest.raises(InputError, match=message):
        run(f"0.wav,A,normal,off\n{row}\n")


def test_the_sheet_is_optional_unless_it_is_named(run):
    device = Device(name="own", measurements="paths")
    assert sheet_of(device) is None
    named = device.model_copy(update={"study": StudySettings(recordings=SHEET)})
    with pytest.raises(InputError, match=r"study\.recordings of device own"):
        sheet_of(named)
    SHEET.write_text(HEADER + "0.wav,A,normal,off\n")
    assert sheet_of(named) == read_sheet(SHEET)
    assert sheet_of(named).files == ["sheet.csv", "0.wav"]


def test_the_sheet_may_be_a_workbook(run):
    book = openpyxl.Workbook()
    book.active.append(HEADER.strip().split(","))
    book.active.append(["0.wav", 7, "normal", "off", 1])
    book.active.append(["6.wav", 7, "normal", "disk", 1, None, None, True])
    book.save("sheet.xlsx")
    SHEET.write_text(HEADER + "0.wav,7,normal,off,1\n6.wav,7,normal,disk,1,,,yes\n")
    assert read_sheet(Path("sheet.xlsx")).rows == read_sheet(SHEET).rows
