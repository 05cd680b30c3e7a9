"""The same study through Snakemake's executors for clusters."""

import os
import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
import xarray as xr
import yaml

from ancpkg.engine.bundle import profiles
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset

PROFILE = yaml.safe_load((profiles()["slurm"] / "config.yaml").read_text())
QUICK_POLLING = ["--seconds-between-status-checks", "1", "--latency-wait", "5"]


@pytest.fixture
def generic_cluster(tmp_path):
    """The arguments for the Slurm profile's groups and resources, with a shell as the cluster."""
    submit = tmp_path / "submit"
    submit.write_text('#!/bin/sh\nsh "$1" >/dev/null 2>&1 &\necho $!\n')
    submit.chmod(0o755)
    profile = {key: value for key, value in PROFILE.items() if not key.startswith("slurm")}
    profile |= {"executor": "cluster-generic", "cluster-generic-submit-cmd": str(submit), "jobs": 2}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(profile))
    return ["--profile", tmp_path, *QUICK_POLLING]


def test_a_generic_cluster_gives_the_local_results(lab, generic_cluster):
    files = DeviceFiles(lab.results / "dropped")
    made = [files.paths("dora"), files.plants, files.fir("disk"), files.reduced("disk")]
    local = list(map(read_dataset, made))
    made[0].unlink()
    target = made[-1].relative_to(lab.folder)
    run = lab.run(target, *generic_cluster)
    assert "Group job paths" in run.output
    assert "Group job controller" in run.output
    assert "localrule design_controller" not in run.output
    for file, dataset in zip(made, local, strict=True):
        xr.testing.assert_identical(read_dataset(file), dataset)
    assert lab.run(target, "--dry-run").jobs == []


def test_a_bad_subject_costs_nothing_of_its_group(lab, generic_cluster, write_path):
    for name, gain in (("a.wav", 0.9), ("b.wav", 0.0), ("c.wav", 0.7)):
        write_path(lab.folder / name, gain)
    plants = "results/listed/plants.nc"
    run = lab.run(plants, *generic_cluster, check=False)
    assert run.output.count("Submitted group job") == 1
    assert "1 job failed:\n  estimate_paths listed bertil: b.wav, channel 1: " in run.output
    assert lab.run(plants, "--dry-run").jobs == [
        "estimate_paths listed bertil",
        "join_plants listed",
    ]


def test_the_groups_of_a_whole_study_form_no_cycle(study, generic_cluster):
    folds = ["--config", "cross_validation={in_every_run: true}"]
    run = study.run("--dry-run", *generic_cluster, *folds)
    assert run.output.count("Group job controller") == 2
    assert "validate_recommended" in run.rules


def test_hardware_stays_local(lab, generic_cluster):
    run = lab.run("load-listed-off", *generic_cluster, check=False)
    assert "localrule load-listed-off:" in run.output
    assert "Submitted" not in run.output
    assert "chip.i2c_bus" in run.output


def test_the_profile_sizes_every_rule_that_it_sends_away(study):
    listed = study.run("--list-rules").output
    rules = set(re.findall(r"^\w+$", listed, re.M))
    targets = {"all", "cross_validation", "trade_offs"}
    local = {"simulate_excitation", "restore_export", "report", "publish"}
    assert set(PROFILE["set-resources"]) == rules - targets - local
    assert set(PROFILE["groups"]) <= rules


@pytest.mark.on_demand
def test_slurm_gives_the_local_results(study, finished_study, assert_same_results):
    if (
        os.geteuid()
        or not shutil.which("slurmd")
        or not find_spec("snakemake_executor_plugin_slurm")
    ):
        pytest.fail("this needs root, the extra `cluster`, and what one_node_slurm.sh names")
    without_accounting = ["--slurm-status-command", "squeue", "--slurm-no-account"]
    run = study.execute(
        *[
            "timeout",
            "--signal=KILL",
            "1200",
            "bash",
            Path(__file__).with_name("one_node_slurm.sh"),
        ],
        *[sys.executable, "-m", "ancpkg", "run", "--profile", "slurm", *without_accounting],
        *["--slurm-init-seconds-before-status-checks", "2", "--verbose", *QUICK_POLLING],
    )
    assert "submitted with SLURM jobid" in run.output
    assert "localrule design_controller" not in run.output
    assert_same_results(study, finished_study)
