"""Kills, full disks and damaged recordings: the cause is told, and the next run mends all."""

import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

PLANTS = "results/listed/plants.nc"
JOB_STARTS = re.compile(r"localrule \w+:")


@contextmanager
def started(study, *arguments, verbose=True):
    """A run in a process group of its own, of which nothing outlives the block."""
    with subprocess.Popen(
        [
            sys.executable,
            "-m",
            "ancpkg",
            "run",
            "--cores",
            "2",
            *arguments,
            *["--verbose"] * verbose,
        ],
        cwd=study.folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        start_new_session=True,
    ) as run:
        try:
            yield run
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)


def wait_for_jobs(run, count):
    lines = []
    while sum(bool(JOB_STARTS.match(line)) for line in lines) < count:
        lines.append(run.stdout.readline())
        assert lines[-1], "".join(lines)


def kill_after(study, jobs, delay):
    """Kill every process of a run, `delay` seconds after its job number `jobs` has started."""
    with started(study) as run:
        wait_for_jobs(run, jobs)
        time.sleep(delay)
        os.killpg(run.pid, signal.SIGKILL)
        assert run.wait() == -signal.SIGKILL


def running_job(run):
    """The process of a job, a fork of its watcher, which is a fork of the run's server."""
    while run.poll() is None:
        with suppress(psutil.Error):
            for process in psutil.Process(run.pid).children(recursive=True):
                if [parent.pid for parent in process.parents()][2:3] == [run.pid]:
                    return process
        time.sleep(0.005)
    pytest.fail(run.stdout.read())


def test_a_study_that_is_killed_again_and_again_ends_as_an_undisturbed_one(
    study, finished_study, assert_same_results
):
    moments = random.Random(0)
    for _ in range(3):
        kill_after(study, jobs=moments.randint(5, 6), delay=moments.uniform(0, 0.2))
    study.run()
    assert_same_results(study, finished_study)


@pytest.mark.on_demand
@pytest.mark.parametrize("seed", range(10))
def test_a_kill_at_a_seeded_moment(seed, study, finished_study, assert_same_results):
    """Each seed draws its moment from its own tenth of the run."""
    moments = random.Random(seed)
    total = len(study.run("--dry-run").jobs)
    jobs = 1 + int((seed + moments.random()) / 10 * total)
    kill_after(study, jobs, delay=moments.uniform(0, 0.3))
    study.run()
    assert_same_results(study, finished_study)
    assert study.run("--dry-run").jobs == []


def test_a_live_run_keeps_a_second_out_and_a_dead_one_does_not(lab):
    with started(lab, PLANTS, "--forceall") as first:
        wait_for_jobs(first, 1)
        os.killpg(first.pid, signal.SIGSTOP)
        second = lab.run(PLANTS, check=False)
        assert (second.status, second.jobs) == (1, [])
        assert "another run is at work" in second.output
        assert "Traceback" not in second.output
    assert list(lab.folder.glob(".snakemake/locks/*"))
    partial = lab.results / "listed/.partial-0123456789ab.nc"
    partial.write_text("half")
    (lab.folder / PLANTS).unlink(missing_ok=True)  # The kill may have come before any change.
    assert "join_plants listed" in lab.run(PLANTS).jobs
    assert not partial.exists()


def test_a_job_that_outlives_its_run_is_not_trusted(lab):
    target = "results/listed/models/disk.nc"
    content = (lab.folder / target).read_bytes()
    with started(lab, target, "--force") as run:
        while (lab.folder / target).exists() or not list(
            lab.folder.glob(".snakemake/incomplete/*")
        ):
            assert run.poll() is None
            time.sleep(0.005)
    # What a cluster's job does at its end. It may have had other settings than the old record's.
    (lab.folder / target).write_bytes(content)
    shutil.rmtree(lab.folder / ".snakemake/incomplete")
    assert lab.run(target, "--dry-run").jobs == ["fit_model listed disk"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere jobs are not forked")
def test_a_killed_job_is_named_and_made_good(lab):
    target = "results/listed/controllers/disk.nc"
    with started(lab, target, "--force") as run:
        running_job(run).kill()
        output = run.stdout.read()
        assert run.wait() == 1
    assert "design_controller listed disk: it was ended by signal 9" in output
    assert lab.run(target).jobs == ["design_controller listed disk"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere jobs are not forked")
def test_ctrl_c_ends_a_run_in_one_sentence(lab):
    with started(lab, "--forceall", verbose=False) as run:
        running_job(run)
        os.killpg(run.pid, signal.SIGINT)
        output = run.stdout.read()
        assert run.wait() == 1
    assert "Stopping. Finished work is kept" in output
    assert "Error" not in output and "Traceback" not in output


def test_a_full_disk_is_named_and_leaves_no_result(lab):
    # The limit stands in for a full disk: a write beyond it fails in the same way.
    script = 'trap "" XFSZ; ulimit -f 100; exec "$0" -m ancpkg run "$@"'
    target = "results/listed/models/disk.nc"
    arguments = [target, "--config", "design={bins: 16384}"]
    full = lab.execute("bash", "-c", script, sys.executable, *arguments, check=False)
    assert full.status == 1
    assert f"fit_model listed disk: {target} cannot be written (File too large)" in full.output
    assert "Traceback" not in full.output
    assert [file.name for file in lab.results.glob("listed/models/*")] == ["ellipse.nc"]
    assert lab.run(*arguments).jobs == ["fit_model listed disk"]


def test_a_truncated_recording_is_named_and_costs_no_result(lab):
    recording = lab.folder / "b.wav"
    whole, date = recording.read_bytes(), recording.stat().st_mtime
    recording.write_bytes(whole[: len(whole) // 2])
    os.utime(recording, (date, date))
    run = lab.run(check=False)
    assert run.status != 0
    assert re.search(r"b\.wav.*(cut|truncated)", run.output)
    assert "Traceback" not in run.output
    recording.write_bytes(whole)
    assert lab.run().jobs == []


def test_one_bad_subject_costs_no_work_of_the_others(lab, write_path):
    write_path(lab.folder / "a.wav", 0.0)
    write_path(lab.folder / "c.wav", 0.7)
    write_path(lab.folder / "inbox/dora_normal_1.wav", 0.9)
    targets = [PLANTS, "results/dropped/plants.nc"]
    run = lab.run(*targets, "--cores", "1", check=False)
    assert run.status == 1
    assert "1 job failed:\n  estimate_paths listed anna: a.wav, channel 1: " in run.output
    assert "Traceback" not in run.output
    write_path(lab.folder / "a.wav", 1.0)
    assert lab.run(*targets).jobs == ["estimate_paths listed anna", "join_plants listed"]
