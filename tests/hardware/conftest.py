"""A model of the chip on the bus, and studies whose controller may be loaded."""

import shutil
from contextlib import chdir
from pathlib import Path

import pytest
import smbus2
import soundfile
from bench import Bench
from fast_dsp import FastDsp
from simulated_chip import CONTROLLER, WIRED, ear


@pytest.fixture
def fast_dsp(monkeypatch):
    """The model, on every bus that smbus2 is asked for."""
    model = FastDsp()
    monkeypatch.setattr(smbus2, "SMBus", lambda number: model)
    return model


@pytest.fixture
def loadable(deployed):
    """The bench with its filter exported, and its paths checked."""
    deployed.check_quality()
    return deployed


@pytest.fixture(scope="session")
def _designed_on_ears(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("ears")):
        bench = Bench()
        bench.configure(chip=WIRED)
        for subject in "abcd":
            soundfile.write(f"{subject}.wav", ear(subject).secondary_path(), 48_000, "DOUBLE")
        rows = "".join(f"{subject}.wav,{subject},normal\n" for subject in "abcd")
        Path("sheet.csv").write_text("file,subject,fit\n" + rows)
        assert bench.deploy_controller(CONTROLLER).verdict.passed
        bench.check_quality()
    return folder


@pytest.fixture
def on_ears(_designed_on_ears, tmp_path, monkeypatch):
    """The current folder as a study with a controller for four simulated ears, and a chip."""
    shutil.copytree(_designed_on_ears, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return Bench()
