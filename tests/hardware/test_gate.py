"""The gate, from both commands that switch a controller on."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from simulated_chip import CONTROLLER, WIRED, ear

from ancpkg.cli import main, operator
from ancpkg.core.outcome import Outcome
from ancpkg.files.storage import write_dataset
from ancpkg.jobs import gate
from ancpkg.subject_study.attenuation import collect
from ancpkg.subject_study.recorded import coefficient_hash

pytestmark = pytest.mark.slow

RESULTS = Path("results/ear")
LOAD = ["load", "ear", "disk"]
STUDY = ["study", "Anna", "--sound-card", "any", "--no-prompt"]


@pytest.fixture
def refused(on_ears, fast_dsp, monkeypatch, capsys):
    """Asserts that both commands refuse with a message, before they touch the bus."""
    monkeypatch.setattr(operator.SoundCard, "named", lambda *_: None)

    def check(message):
        for command in (LOAD, STUDY):
            assert main(command) == 2
            assert message in "".join(capsys.readouterr())
        assert not fast_dsp.transfers

    return check


def record_a_howl(model, coefficients):
    Path("study/ear").mkdir(parents=True)
    Path("study/ear/howl.wav").touch()
    Path("study/ear/sheet.csv").write_text(
        f"file,subject,fit,controller,coefficients,howled\nhowl.wav,Ben,tight,{model},{coefficients},yes\n"
    )


def test_a_howl_refuses_even_without_the_quantised_file_or_with_another(refused, on_ears, capsys):
    quantised = RESULTS / "quantised/disk.nc"
    record_a_howl("ellipse", coefficient_hash(Outcome.read(quantised).controller))
    sheet = Path("study/ear/sheet.csv").read_text()
    refused("row 2: the disk controller howled on Ben")
    shutil.copytree(on_ears.deploy, "exports")
    quantised.unlink()
    refused("disk.nc is missing")
    on_ears.deploy_controller(CONTROLLER[1:])
    Path("study/ear/sheet.csv").write_text(sheet.replace("ellipse", "disk"))
    assert main([*LOAD, "--dry-run"]) == 0
    assert "an earlier disk controller howled on Ben" in capsys.readouterr().err
    shutil.copytree("exports", on_ears.deploy, dirs_exist_ok=True)
    refused("does not hold the exported controller")


def test_a_lost_study_sheet_refuses(refused):
    write_dataset(RESULTS / "study.nc", collect("measured", ["disk"], []).to_dataset())
    refused("their sheet study/ear/sheet.csv is missing")


@pytest.mark.parametrize("content", [None, "", "[]", '{"findings": []}'])
def test_missing_findings_refuse(refused, content):
    file = RESULTS / "findings.json"
    file.unlink() if content is None else file.write_text(content)
    refused("findings.json is missing or out of date")


def test_a_late_path_refuses_whether_or_not_its_finding_is_stored_yet(refused, on_ears, capsys):
    before = (RESULTS / "findings.json").read_bytes()
    soundfile.write("d.wav", np.pad(ear("d").secondary_path(), (3, 0)), 48_000, "DOUBLE")
    assert on_ears.deploy_controller(CONTROLLER).verdict.passed
    on_ears.check_quality()
    refused("Warning (delay): d.wav")
    refused("has findings (delay)")
    on_ears.configure(chip=WIRED | {"waived_checks": ["findings"]})
    assert main([*LOAD, "--dry-run"]) == 0 and "Warning (delay)" in capsys.readouterr().err

    assert not json.loads(before)["findings"]
    (RESULTS / "findings.json").write_bytes(before)
    on_ears.configure(chip=WIRED)
    refused("findings.json is missing or out of date")


def test_other_margins_refuse_and_none_accepts_any(refused, on_ears, capsys):
    on_ears.configure(chip=WIRED, margins={"gain_db": 12})
    refused("was verified with margins.gain_db")
    manifest = json.loads((file := on_ears.deploy / "manifest.json").read_text())
    del manifest["settings"]["margins"]
    file.write_text(json.dumps(manifest))
    refused("was verified without margins")
    on_ears.configure(chip=WIRED, margins="none")
    assert main([*LOAD, "--dry-run"]) == 0
    assert f"margin is {manifest['verdict']['gain_margin_db']:.1f} dB" in capsys.readouterr().err


def test_held_out_wearers_above_the_limit_get_a_warning(on_ears, monkeypatch, capsys):
    assert main([*LOAD, "--dry-run"]) == 0
    assert "no current cross-validation" in capsys.readouterr().err
    monkeypatch.setattr(gate, "read_validation", lambda *_: SimpleNamespace(failures=2, wearers=4))
    assert main([*LOAD, "--dry-run"]) == 0
    assert "on 2 of 4 held-out wearers" in capsys.readouterr().err


def test_findings_by_other_thresholds_refuse(refused, on_ears):
    on_ears.configure(chip=WIRED, quality={"delay_tolerance_us": 1})
    refused("findings.json is missing or out of date")
