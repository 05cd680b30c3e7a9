"""After each kind of change, exactly the jobs that it affects run again."""

import json
import os
import re
import shutil
import sys
import time
from pathlib import Path

import pytest
import soundfile

CHECKOUT = Path(__file__).resolve().parents[2]
MODELS = {"listed": ["disk", "ellipse"], "dropped": ["disk"]}
SUBJECTS = {"listed": ["anna", "bertil", "carla"], "dropped": ["dora", "emil", "fritz"]}
STAGES = [
    "fit_model",
    "design_controller",
    "reduce_controller",
    "quantise_controller",
    "design_feedforward",
    "design_playback",
    "deploy_controller",
]


def presentation(device):
    return {f"run_study {device}", f"summarise {device}", f"draw_figures {device}", "report"}


def from_stage(stage, device, models=None):
    stages = STAGES[STAGES.index(stage) :]
    jobs = {f"{rule} {device} {model}" for rule in stages for model in models or MODELS[device]}
    return jobs | presentation(device)


def from_plants(device):
    return {f"join_plants {device}"} | from_stage("fit_model", device)


def from_paths(device, *subjects):
    estimates = {f"estimate_paths {device} {subject}" for subject in subjects}
    return estimates | {f"check_quality {device}"} | from_plants(device)


EVERYTHING = set().union(*(from_paths(device, *names) for device, names in SUBJECTS.items()))


def planned(study, *arguments, **options):
    return set(study.run("--dry-run", *arguments, **options).jobs)


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


def traces_of(word, study):
    """The results that hold a word in their name or content."""
    return [
        str(path.relative_to(study.results))
        for path in study.results.rglob("*")
        if word in path.name or (path.is_file() and word.encode() in path.read_bytes())
    ]


def test_a_second_run_does_nothing(lab):
    written = {file: file.stat().st_mtime_ns for file in lab.results.rglob("*")}
    assert lab.run().jobs == []
    assert {file: file.stat().st_mtime_ns for file in lab.results.rglob("*")} == written


def test_each_job_reads_only_results_that_its_rule_lists(finished_study):
    """A job can name any result, and would otherwise race with the job that makes it."""
    ledger = json.loads((finished_study.folder / ".snakemake/ancpkg/ledger.json").read_text())
    everything = set()
    for name, job in ledger["jobs"].items():
        log = (finished_study.folder / job["logs"][0]).read_text(encoding="utf-8")
        read = set(re.findall(r"^DEBUG: Reading (.*)", log, re.M))
        assert read <= {*job["needs"], *job["outputs"]}, name
        everything |= read
    assert "results/quick/plants.nc" in everything


def test_a_new_row_estimates_only_that_subject(lab, write_path):
    write_path(lab.folder / "g.wav", 0.9)
    edit(lab.folder / "sheet.csv", "b.wav", "g.wav,greta,normal\nb.wav")
    assert planned(lab) == from_paths("listed", "greta")


def test_a_dropped_file_estimates_only_that_subject(lab, write_path):
    write_path(lab.folder / "inbox/greta_normal_1.wav", 0.9)
    assert planned(lab) == from_paths("dropped", "greta")


def test_a_changed_fit_estimates_only_that_subject(lab):
    edit(lab.folder / "sheet.csv", "carla,loose", "carla,tight")
    assert planned(lab) == from_paths("listed", "carla")


@pytest.mark.parametrize(
    ("setting", "jobs"),
    [
        ("estimation: {regularisation_db: -60}", from_paths("listed", *SUBJECTS["listed"])),
        ("quality: {snr_limit_db: 30}", {"check_quality listed", "report"}),
        ("plants: {added_delay_us: 10}", from_plants("listed") | {"check_quality listed"}),
        ("uncertainty: {disks: 3}", from_stage("fit_model", "listed")),
        ("design: {taps: 32}", from_stage("fit_model", "listed")),
        ("design: {peak_limit_db: 6}", from_stage("design_controller", "listed")),
        ("reduction: {order: 6}", from_stage("reduce_controller", "listed")),
        ("chip: {sampling_rate_hz: 96000}", from_stage("reduce_controller", "listed")),
        ("chip: {include_minus_sign: true}", from_stage("quantise_controller", "listed")),
        (
            "playback: {order: 4}",
            from_stage("design_playback", "listed") - {"run_study listed", "summarise listed"},
        ),
        ("chip: {i2c_bus: 1}", {"report"}),
        ("study: {seed: 1}", {"run_study listed", "draw_figures listed", "report"}),
        ("cross_validation: {folds: 3}", {"report"}),
        ("report: {band_hz: [100, 400]}", presentation("listed") - {"run_study listed"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_setting_reruns_the_stages_that_read_it_for_its_device(lab, setting, jobs):
    edit(lab.folder / "config.yaml", "  listed:\n", f"  listed:\n    {setting}\n")
    assert planned(lab) == jobs


def test_a_new_model_leaves_the_others_alone(lab):
    edit(lab.folder / "config.yaml", "[disk, ellipse]", "[disk, ellipse, convex_hull]")
    assert planned(lab) == from_stage("fit_model", "listed", ["convex_hull"])


@pytest.mark.parametrize(
    ("name", "jobs"),
    [
        ("b.wav", from_paths("listed", "bertil")),
        ("noise.wav", from_stage("design_controller", "dropped")),
    ],
)
def test_new_content_counts_under_the_old_date_and_size(lab, name, jobs):
    file = lab.folder / name
    before = file.stat()
    samples, rate = soundfile.read(file)
    soundfile.write(file, 0.9 * samples, rate, soundfile.info(file).subtype)
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert file.stat().st_size == before.st_size
    assert planned(lab) == jobs


def test_a_date_counts_for_nothing_even_in_the_future(lab, write_path):
    write_path(lab.folder / "b.wav", 0.9)
    tomorrow = time.time() + 86400
    for name in ("a.wav", "b.wav"):
        os.utime(lab.folder / name, (tomorrow, tomorrow))
    targets = [f"results/listed/paths/{subject}.nc" for subject in SUBJECTS["listed"]]
    assert lab.run(*targets).jobs == ["estimate_paths listed bertil"]
    assert planned(lab) == from_paths("listed")


def test_a_changed_package_reruns_everything_under_plain_snakemake(lab):
    ignore = shutil.ignore_patterns("__pycache__")
    for name in ("ancpkg", "profiles", "workflow"):
        shutil.copytree(CHECKOUT / name, lab.folder / name, ignore=ignore)
    shutil.copy(CHECKOUT / "Snakefile", lab.folder)
    command = [sys.executable, "-m", "snakemake", "--cores", "all", "--dry-run"]
    assert lab.execute(*command).jobs == []
    edit(lab.folder / "ancpkg/core/plants.py", ".mean(axis=0)", ".sum(axis=0)")
    assert set(lab.execute(*command).jobs) == EVERYTHING
    assert lab.execute(*command, "--rerun-triggers", "mtime", "params", "input").jobs == []


def test_results_without_a_record_are_not_trusted(lab):
    shutil.rmtree(lab.folder / ".snakemake")
    assert planned(lab) == EVERYTHING


def test_a_deleted_result_is_made_again(lab):
    (lab.results / "listed/controllers/ellipse.nc").unlink()
    assert planned(lab) == from_stage("design_controller", "listed", ["ellipse"])


def test_a_removed_subject_leaves_nothing_behind(lab):
    lab.run("results/dropped/cross_validation.csv")
    assert {"dropped/paths/fritz.nc", "dropped/plants.nc"} <= set(traces_of("fritz", lab))
    (lab.folder / "inbox/fritz_tight_1.wav").unlink()
    assert planned(lab) == from_paths("dropped")
    assert (lab.results / "dropped/paths/fritz.nc").exists()  # A dry run removes nothing.
    lab.run()
    assert traces_of("fritz", lab) == []
    assert not list(lab.results.rglob("*cross_validation*"))


def test_a_removed_model_and_device_leave_only_the_users_own_files(lab):
    export = lab.results / "listed/deploy/disk/sos.csv"
    own = [lab.results / "dropped/paths/mine.nc", lab.results / "listed/deploy/ellipse/notes.txt"]
    for file in own:
        file.write_text("mine")
    config = (lab.folder / "config.yaml").read_text().partition("  dropped:")[0]
    lab.configure(config.replace("[disk, ellipse]", "[disk]"))
    assert set(lab.run().jobs) == presentation("listed")
    left = [
        file
        for file in lab.results.rglob("*")
        if file.is_file() and {"dropped", "ellipse"} & {file.stem, *file.parts}
    ]
    assert sorted(left) == own
    assert export.exists()
    assert len(list(lab.folder.glob("inbox/*.wav"))) == 3


def test_another_config_removes_nothing_of_this_one(lab):
    config = (lab.folder / "config.yaml").read_text().partition("  dropped:")[0]
    (lab.folder / "other.yaml").write_text(config)
    before = set(lab.results.rglob("*"))
    assert lab.run("--configfile", "other.yaml").jobs == ["report"]
    assert set(lab.results.rglob("*")) == before


def test_a_named_export_outlives_a_new_deployment(lab):
    export = "results/dropped/deploy/disk/sos.csv"
    lab.run(export)
    edit(lab.folder / "config.yaml", "  dropped:\n", "  dropped:\n    chip: {rounding: down}\n")
    assert set(lab.run().jobs) == from_stage("quantise_controller", "dropped")
    assert (lab.folder / export).exists()


def test_simulated_wearers_come_and_go(finished_study, quick_config):
    simulation = quick_config["devices"]["quick"]["simulation"]
    plants = "results/quick/plants.nc"
    simulation["wearers"] = 3
    finished_study.configure(quick_config)
    assert finished_study.run(plants).jobs == [
        "estimate_paths quick wearer_003",
        "join_plants quick",
        "simulate_recordings quick wearer_003",
    ]
    simulation["wearers"] = 2
    finished_study.configure(quick_config)
    assert finished_study.run(plants).jobs == ["join_plants quick"]
    assert traces_of("wearer_003", finished_study) == []
