"""`ancpkg study`, with the real driver on a chip's memory, and a simulated ear behind the card."""

import csv
import os
import shutil
import signal
from contextlib import chdir, contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile
from bench import check_quality
from fast_dsp import OUTPUT, RESET, cascade
from manual import commands

from ancpkg.cli import main, operator
from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Verdict
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset
from ancpkg.hardware import adau1787
from ancpkg.hardware.rigs.protocol import RejectedTakeError
from ancpkg.hardware.rigs.simulated import SimulatedRig
from ancpkg.jobs.deployment import write_exports, write_quantised
from ancpkg.jobs.design import write_model
from ancpkg.jobs.measurement import write_plants
from ancpkg.jobs.subject_study import write_study
from ancpkg.measurement.sheet import list_sheet
from ancpkg.settings.reading import load_devices
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.series import Take
from ancpkg.subject_study.results import StudyResult

CONFIG = """
models: [disk, multi_disk, ellipse, convex_hull]
design: {taps: 128}
cross_validation: {in_every_run: false}
chip: {sampling_rate_hz: 48000, biquads_per_ear: 2, i2c_bus: 1}
study: {duration_s: 1}
devices: {own: {measurements: sheet.csv}}
"""
GAINS = {"disk": 0.3, "multi_disk": 0.6, "ellipse": 100, "convex_hull": 1.0}
PASSED = ["disk", "multi_disk", "convex_hull"]
RESULTS, SHEET = Path("results/own"), Path("study/own/sheet.csv")
FITTING = fitting_of(Take("in_ear", 0, "visitor"))
CONTROL = 0xC062
FILES = DeviceFiles.of("own")


def device():
    return load_devices([Path("config.yaml")])["own"]


@pytest.fixture(scope="module")
def designed(tmp_path_factory, low_pass):
    """A measured device with four first-order controllers. That of the ellipse fails."""
    with chdir(folder := tmp_path_factory.mktemp("designed")):
        Path("config.yaml").write_text(CONFIG)
        Path("sheet.csv").write_text("file,subject,fit\nears.wav,Anna,normal\n")
        paths = np.outer([1, 0.9, 0.95], FITTING.secondary_path())
        soundfile.write("ears.wav", paths.T, 48_000, "DOUBLE")
        check_quality(own := device())
        write_plants(FILES, own, ["Anna"])
        plants = Plants.read(FILES.plants)
        for model, gain in GAINS.items():
            write_model(FILES, own, model)
            for file in (FILES.fir(model), FILES.reduced(model)):
                Outcome(low_pass(gain), Verdict(passed=True)).write(file, plants, {})
            write_quantised(FILES, own, model)
            write_exports(FILES, own, model, list_sheet(Path("sheet.csv"))[0])
    return folder


class Laboratory:
    """The chip's bus, and the sound card. The left ear hears whatever the active bank holds.

    `events` has what to do in the middle of the recording with the first, second, ... controller.
    """

    sampling_rate, output_count = 48_000, 2

    def __init__(self):
        registers = RESET | {0xC008: 1, 0xC061: 1}
        program = [*cascade(2), OUTPUT] * 2 + [0] * 58
        self.memory = {register: bytes([value]) for register, value in registers.items()}
        self.memory |= {0xD000 + 4 * n: word.to_bytes(4) for n, word in enumerate(program)}
        self.ran, self.events, self.transfers, self.right_gain = [], {}, 0, 1.0
        self.failing_writes = self.transfers_to_silence = 0
        self.put_on(FITTING)

    def put_on(self, fitting):
        self.ear = SimulatedRig(fitting, 48_000, np.random.default_rng(0))

    @property
    def active(self):
        """The active bank's first cascade, as the data sheet lays it out; None for K = 0."""
        base = 0xD100 + 0x500 * (self.memory[CONTROL][0] & 3)
        words = [
            [self.memory.get(base + 0x100 * parameter + 4 * section, b"") for parameter in range(5)]
            for section in range(2)
        ]
        rows = np.array([[int.from_bytes(w, signed=True) for w in row] for row in words]) / 2**27
        return np.c_[rows[:, :3], [1, 1], -rows[:, 3:]] if rows.any() else None

    def write(self, subaddress, data):
        self.transfers += 1
        if self.failing_writes:
            self.failing_writes -= 1
            raise OSError("no acknowledge")
        self.memory[subaddress] = data
        if subaddress == CONTROL and self.active is None:
            self.ear.switch_off()
            self.transfers_to_silence = self.transfers_to_silence or self.transfers
        elif subaddress == CONTROL:
            self.ran.append(self.active)
            self.ear.load(IirController(self.active, 48_000))
            self.ear.switch_on()

    def read(self, subaddress, size):
        self.transfers += 1
        return self.memory[subaddress]

    @contextmanager
    def stream(self, signals):
        with self.ear.stream(signals) as blocks:
            yield self._both_ears(blocks)
        self.right_gain = 1.0

    def _both_ears(self, blocks):
        for number, block in enumerate(blocks):
            if number == 50 and self.active is not None:
                self.transfers = self.transfers_to_silence = 0
                self.events.pop(len(self.ran), lambda: None)()
            yield np.vstack([block, self.right_gain * block])


@pytest.fixture
def lab(designed, tmp_path, monkeypatch):
    shutil.copytree(designed, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    laboratory = Laboratory()

    @contextmanager
    def open_bus(number, address):
        yield laboratory

    monkeypatch.setattr(adau1787, "open_bus", open_bus)
    monkeypatch.setattr(operator.SoundCard, "named", lambda *_: laboratory)
    return laboratory


def study(subject="Anna", *arguments):
    return main(["study", subject, "--sound-card", "any", "--no-prompt", *arguments])


def rows(*columns):
    with SHEET.open(encoding="utf-8") as text:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(text)]


def analysed():
    write_study(FILES, device(), SHEET)
    return StudyResult.from_dataset(read_dataset(FILES.study))


def raising(error):
    def act():
        raise error

    return act


@pytest.mark.slow
def test_a_session_measures_what_theory_says_and_never_loads_a_failed_model(
    lab, capsys, low_pass, smoothed_db
):
    assert study() == 0
    assert "Left out: ellipse" in capsys.readouterr().out
    assert len(lab.ran) == 3
    assert lab.active is None
    first, second, *others = (name for (name,) in rows("controller"))
    assert (first, second, sorted(others)) == ("silence", "off", sorted(PASSED))

    result = analysed()
    assert (result.origin, list(result.models), result.notes) == ("measured", PASSED, ())
    assert list(result.left_out) == ["ellipse"]
    for model, curve in zip(PASSED, result.mean_db, strict=True):
        theory = smoothed_db(FITTING.secondary_response, low_pass(GAINS[model]), result.frequencies)
        assert abs(curve - theory)[result.frequencies > 50].max() < 0.3

    assert study("anna") == 0
    assert "complete already" in capsys.readouterr().out
    assert len(lab.ran) == 3
    assert study("anna", "--again") == 0
    assert analysed().subjects == ("Anna", "Anna")


@pytest.mark.slow
def test_the_manuals_commands_each_add_their_wearings(lab, monkeypatch):
    monkeypatch.setattr("builtins.input", lambda prompt="": "")
    for arguments in commands("study"):
        assert main(arguments) == 0
    assert set(analysed().subjects) == {arguments[1] for arguments in commands("study")}
    assert lab.ran
    assert lab.active is None


@pytest.mark.slow
def test_a_dummy_head_gets_three_fits(lab):
    assert study("Dummy head") == 0
    result = analysed()
    assert result.fits == ("loose", "normal", "tight")
    assert result.dummy_head.all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("event", "status"),
    [
        (raising(KeyboardInterrupt()), 130),
        (lambda: os.kill(os.getpid(), signal.SIGTERM), 130),
        (raising(RejectedTakeError("a dropout")), 1),
    ],
)
def test_an_interruption_switches_off_and_the_same_command_resumes(lab, event, status):
    lab.events[2] = event
    assert study() == status
    assert lab.active is None
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    before = {file: file.read_bytes() for file in Path("study").rglob("*.wav")}
    assert len(before) == 3

    assert study() == 0
    assert len(lab.ran) == 4
    assert all(file.read_bytes() == content for file, content in before.items())
    result = analysed()
    assert result.response_db.shape[:2] == (3, 1)
    assert np.isfinite(result.response_db).all()


def test_a_changed_fit_starts_the_wearing_over(lab, capsys):
    lab.events[2] = raising(KeyboardInterrupt())
    assert study() == 130
    lab.put_on(fitting_of(Take("in_ear", 0, "visitor", "loose", severity=0.3)))
    assert study() == 0
    assert "the fit has changed" in capsys.readouterr().out
    assert np.isfinite(analysed().response_db).all(axis=2).sum(axis=0).tolist() == [1, 3]


@pytest.mark.slow
def test_a_howl_in_the_other_ear_is_cut_short_and_no_person_gets_it_again(lab, capsys):
    lab.events[2] = lambda: setattr(lab, "right_gain", 100)
    assert study() == 1
    assert lab.active is None
    assert lab.transfers_to_silence == 5
    (culprit,) = (model for model, howled in rows("controller", "howled") if howled)
    assert f"the {culprit} controller HOWLED on Anna" in capsys.readouterr().err

    assert study() == study("Ben") == study("dummy", "--fits", "tight") == 0
    assert [who for who, model in rows("subject", "controller") if model == culprit] == [
        "Anna",
        "dummy",
    ]
    result = analysed()
    assert np.argwhere(result.howled).tolist() == [[PASSED.index(culprit), 0]]
    assert "HOWLED" in result.notes[0]

    assert [main(["load", "own", model]) for model in PASSED] == [
        2 * (m == culprit) for m in PASSED
    ]
    assert f"the {culprit} controller howled on Anna" in capsys.readouterr().err


def test_a_faulty_config_does_not_keep_the_controller_on(lab):
    assert main(["load", "own", "disk"]) == 0
    Path("config.yaml").write_text(CONFIG + "desing: {}")
    assert main(["load", "own", "disk", "--bus", "1"]) == 2
    assert lab.active is not None
    assert main(["load", "own", "off", "--bus", "1"]) == 0
    assert lab.active is None


def test_a_failed_switch_off_is_made_good_and_ends_the_session(lab, capsys):
    lab.events[1] = lambda: setattr(lab, "failing_writes", 1)
    assert study() == 1
    assert "the controller is off, but only at the second try" in capsys.readouterr().err
    assert lab.active is None
    assert len(lab.ran) == 1


def test_a_deaf_microphone_keeps_every_controller_off(lab, capsys):
    lab.stream = lambda signals: Laboratory.stream(lab, 0 * signals)
    assert study() == 1
    assert "microphone 1 of 2 hears the noise" in capsys.readouterr().err
    assert not lab.ran
    assert not SHEET.exists()


def test_noise_that_leaves_the_guard_no_room_keeps_every_controller_off(lab, capsys):
    lab.stream = lambda signals: Laboratory.stream(lab, 60 * signals)
    assert study() == 1
    assert "no room to tell a howl" in capsys.readouterr().err
    assert not lab.ran


def test_an_unguarded_ear_and_outdated_controllers_are_refused(lab, capsys):
    assert study("Anna", "--microphones", "1") == 2
    assert "one would be unguarded" in capsys.readouterr().err
    Path("config.yaml").write_text(CONFIG + "plants: {gain_tolerance_db: 3}\n")
    assert study() == 2
    assert "no controller that passed and is up to date" in capsys.readouterr().err
    assert not lab.transfers
