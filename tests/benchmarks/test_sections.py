"""Every section runs at a tiny size, and a missed target is called that."""

import sys
from functools import partial

import numpy as np
import pytest
import yaml

from ancpkg.settings.config import Settings
from ancpkg.stages import design_fir, fit_model
from benchmarks import cholesky, commands, designs, measuring
from benchmarks.__main__ import main
from benchmarks.markdown import Section, Target
from benchmarks.peers.problem import Answer
from benchmarks.plan import Plan
from benchmarks.sections import peers, reduction, scaling, solver, studies


@pytest.fixture
def plan(short_plants, tmp_path, monkeypatch):
    """Tiny sizes, all measured in this process."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(variable, "1")  # So that they are restored.
    for module in (cholesky, designs, peers, reduction):
        monkeypatch.setattr(module, "measure", measuring.measure_here)
    settings = Settings(models=["disk"], design={"taps": 16, "bins": 256}, reduction={"order": 4})
    tiny = Plan(tmp_path, 1, 600, 8, 8, cholesky_size=16, repeats=1, settings=settings)
    vars(tiny)["plants"] = short_plants
    return tiny


@pytest.mark.slow
def test_the_sections_on_the_default_design(plan):
    solved, reduced, grown = solver.solver(plan), reduction.reduction(plan), scaling.scaling(plan)

    assert [row["Status"] for row in [*solved.rows, *grown.rows]] == ["converged"] * 3
    assert not solved.targets[0].met  # No solve is as quick as factorising 16 x 16 numbers.
    assert reduced.rows[0]["Optimisation, s"] == solved.rows[0]["Solve, s"]
    assert [row["Grown"] for row in grown.rows] == ["observations x 10", "taps x 4"]


def test_the_timed_design_is_that_of_a_study(plan):
    plants, settings = plan.plants, plan.settings
    _, solution = design_fir(plants, fit_model("disk", plants, settings), settings)

    assert designs.design("disk", plants, settings).solve.value.objective == solution.objective


@pytest.mark.slow
def test_a_peer_gets_more_taps_until_it_fails_to_finish(plan, monkeypatch):
    late = {"late": lambda problem, _: peers.ipopt.solve(problem, 1e-9)}
    monkeypatch.setitem(peers.PEERS, "convex_hull", late)
    section = peers.peers(plan)

    sizes = [(row["Solver"], row["Taps"]) for row in section.rows if row["Model"] != "disk"]
    assert sizes == [
        *(("ancpkg", 8), ("Clarabel", 8), ("ancpkg", 16), ("Clarabel", 16)),
        *(("ancpkg", 8), ("late", 8)),
    ]
    assert all(target.met for target in section.targets if "faster" not in target.claim)


@pytest.mark.parametrize(
    ("model", "change", "missed"),
    [
        ("disk", {}, []),
        ("disk", {"seconds": 99}, ["faster"]),
        ("disk", {"objective": 0.998}, ["within", "faster"]),
        ("multi_disk", {"objective": 1.002}, ["within"]),
        ("multi_disk", {"status": "time limit"}, ["within", "faster"]),
        ("convex_hull", {"objective": 0.996}, []),
        ("convex_hull", {"objective": 0.994, "status": "time limit"}, ["lower"]),
    ],
)
def test_the_targets_beside_the_peers_can_be_missed(model, change, missed):
    def entry(name, solver, seconds=101, objective=1.0, status="converged"):
        answer = Answer(np.zeros(1), status, 1, seconds)
        return peers.Entry(name, 512, solver, answer, objective, 1.0, 100.0, 10.0)

    races = [
        peers.Race(entry(name, "ours", 1), entry(name, solver, **(change if name == model else {})))
        for name, solvers in peers.PEERS.items()
        for solver in solvers
    ]
    claims = [target.claim for target in peers.targets(races, 512) if not target.met]

    assert all(word in claim for word, claim in zip(missed, claims, strict=True))


def test_the_study_sections_run_the_right_studies(plan, monkeypatch):
    configs = []

    def pretend(command, folder):
        if "snakemake" in command:
            return commands.Usage("Nothing to be done", 1.0, 1.0, 1.0, 1.0)
        configs.append(yaml.safe_load((folder / "config.yaml").read_text())["devices"])
        return commands.Usage("Nothing to be done", 2.5, 1.0, 1.0, 1.0)

    monkeypatch.setattr(studies, "run", pretend)
    monkeypatch.setattr(studies, "cholesky_seconds", lambda plan, threads: 0.1)

    results = [(target.measured, target.met) for target in studies.study(plan).targets]
    assert results == [("25", False), ("25", False), ("25", True), ("2.5", False), ("1", True)]
    assert configs[0] == {"qc20": {"measurements": str(plan.measurements.resolve())}}
    assert [row["Wearers"] for row in studies.tenfold(plan).rows] == ["35 + 35", "350 + 350"]
    assert configs[-1]["simulated_in_ear"]["simulation"]["wearers"] == 350


def test_the_logs_give_each_rules_use(tmp_path):
    logs = {"a/logs/fit/disk": (1.5, 200), "a/logs/fit/hull": (2, 100), "logs/report": (4, 50)}
    for name, (seconds, memory) in logs.items():
        log = tmp_path / f"{name}.log"
        log.parent.mkdir(parents=True, exist_ok=True)
        log.write_text(f"DEBUG: The job used {seconds} s of CPU time and {memory} MiB.")
    rows = [list(row.values()) for row in studies.use_by_rule(tmp_path)]
    assert rows == [["report", 1, 4, 4, 50], ["fit", 2, 3.5, 2, 200]]


@pytest.mark.slow
def test_a_second_run_that_does_something_is_not_timed(plan, monkeypatch):
    command = [sys.executable, "-c", "print('Running 1 job.')"]
    monkeypatch.setattr(studies, "_command", lambda plan: command)
    with pytest.raises(commands.CommandError, match="ran jobs"):
        studies.idle_runs(plan, plan.measurements)


def test_a_case_has_the_peak_memory_of_its_own_process():
    measured = measuring.measure(partial(eval, "len(b'x' * 50_000_000)"))

    assert measured.value == 50_000_000
    assert measured.added_mb == pytest.approx(50, abs=3)
    assert measured.peak_mb < 100  # Less than this process holds.


def test_a_run_that_compiled_a_kernel_is_repeated(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    runs = iter(range(9))

    def run():
        if not any(tmp_path.iterdir()):
            (tmp_path / "kernel.nbi").touch()
        return next(runs)

    assert [measuring.without_compilation(run) for _ in range(2)] == [1, 2]


@pytest.mark.slow
def test_a_commands_memory_includes_its_children(tmp_path):
    hold = "import os, time; data = b'x' * 50_000_000; child = os.fork(); time.sleep(1)"
    usage = commands.run([sys.executable, "-c", f"{hold}; child and os.wait()"], tmp_path)

    assert 50 < usage.largest_mb < 100 < usage.total_mb


def test_a_failed_command_shows_its_last_lines(tmp_path):
    with pytest.raises(commands.CommandError, match="last lines:\nthe disk is full"):
        commands.run([sys.executable, "-c", "raise SystemExit('the disk is full')"], tmp_path)


def test_a_section_is_markdown():
    rows = [{"Model": "disk", "s": 0.5}, {"Model": "hull", "s": 1234.5, "Note": 7}]
    assert str(Section("Title", "Method.", rows, [Target("Quick", "slow", False)])) == (
        "## Title\n\nMethod.\n\n"
        "| Model | s     | Note |\n"
        "| ----- | ----- | ---- |\n"
        "| disk  | 0.500 |      |\n"
        "| hull  | 1234  | 7    |\n\n"
        "| Target | Measured | Met |\n"
        "| ------ | -------- | --- |\n"
        "| Quick  | slow     | NO  |"
    )


def test_absent_data_is_refused_before_anything_runs(tmp_path, capsys):
    assert main(["solver", "--pandar", str(tmp_path / "absent")]) == 2

    output = capsys.readouterr()
    assert not output.out
    assert "absent does not exist" in output.err
    assert "--pandar" in output.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["solvers"], 'no section "solvers"'), (["--time-limit", "0"], "--time-limit is 0")],
)
def test_wrong_arguments_are_named(arguments, message, capsys):
    with pytest.raises(SystemExit):
        main(arguments)
    assert message in capsys.readouterr().err
