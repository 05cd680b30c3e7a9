"""The deployment rules, in the workflow itself."""

import os
from pathlib import Path

from ancpkg.cli import main

MODELS = ("disk", "convex_hull")

# Puts the model of the chip on every bus of the job's process.
SITE = """
import sys, smbus2
from fast_dsp import FastDsp
smbus2.SMBus = lambda number: print("opened the model", number, file=sys.stderr) or FastDsp()
"""


def exports(study, model):
    return sorted(file.name for file in (study.results / "quick/deploy" / model).glob("*"))


def test_no_export_outlives_a_dropped_model_or_a_failed_job(finished_study, quick_config):
    assert all("sos.csv" in exports(finished_study, model) for model in MODELS)
    finished_study.configure(quick_config | {"models": ["disk"]})
    (finished_study.results / "quick/models/disk.nc").write_text("damaged")
    run = finished_study.run("results/quick/deploy/disk/sos.csv", check=False)
    assert run.status and "deploy_controller" not in run.rules
    assert [exports(finished_study, model) for model in MODELS] == [[], []]


def test_an_export_is_a_target_that_fails_with_its_controller(finished_study, quick_config):
    target = "results/quick/deploy/disk/sos.csv"
    file = finished_study.folder / target
    text = file.read_text()
    file.unlink()
    assert finished_study.run(target).jobs == ["restore_export quick disk sos.csv"]
    assert file.read_text() == text
    finished_study.configure(quick_config | {"reduction": {"order": 8, "method": "truncation"}})
    run = finished_study.run(target, check=False)
    assert run.status and "failed, so it is not exported" in run.output
    assert exports(finished_study, "disk") == ["manifest.json"]


def test_loading_runs_each_time_that_it_is_named_and_never_otherwise(
    finished_study, quick_config, tmp_path
):
    (tmp_path / "sitecustomize.py").write_text(SITE)
    finished_study.configure(quick_config | {"chip": {"i2c_bus": 7}})
    path = os.pathsep.join(
        filter(None, [str(tmp_path), str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")])
    )
    for _ in range(2):
        run = finished_study.run("load-quick-disk", environment={"PYTHONPATH": path})
        assert "opened the model 7" in run.output and "Bank B runs the disk" in run.output
        assert "deploy_controller" not in run.rules
    assert "load-" not in finished_study.run("--dry-run", "--forceall").output


def test_a_simulated_device_is_checked_only_on_plants_of_its_present_settings(
    finished_study, quick_config, monkeypatch, capsys
):
    monkeypatch.chdir(finished_study.folder)
    command = ["check", "results/quick/deploy/disk/sos.csv"]
    assert main(command) == 0 and "verified on 6 simulated paths" in capsys.readouterr().out
    finished_study.configure(quick_config | {"plants": {"added_delay_us": 50}})
    assert main(command) == 2 and "has other settings" in capsys.readouterr().err
