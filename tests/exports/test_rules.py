"""The deployment rules, in the workflow itself."""

import os

from ancpkg.cli import main

MODELS = ("disk", "convex_hull")

# Stands in for smbus2 in the job's process: a chip that runs, and keeps what is written to it.
SMBUS2 = """
import sys
memory = {b"\\xc0\\x08": b"\\1", b"\\xc0\\x61": b"\\1", b"\\xc0\\x62": b"\\x70"}
class i2c_msg:
    write = lambda address, data: data
    read = lambda address, size: bytearray(size)
class SMBus:
    def __init__(self, number): print("opened the model", number, file=sys.stderr)
    def __enter__(self): return self
    def __exit__(self, *error): pass
    def i2c_rdwr(self, request, answer=None):
        if answer is None: memory[request[:2]] = request[2:]
        else: answer[:] = memory[request]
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
    (tmp_path / "smbus2.py").write_text(SMBUS2)
    finished_study.configure(quick_config | {"chip": {"i2c_bus": 7}})
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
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
