"""Whole studies through `ancpkg run`, each in a temporary folder."""

import logging
import re
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml

from ancpkg.files.layout import RESULTS, DeviceFiles
from benchmarks.cholesky import cholesky_seconds
from benchmarks.commands import SAMPLING_INTERVAL_S, CommandError, Usage, run
from benchmarks.markdown import Row, Section, Target
from benchmarks.measuring import MEGABYTE, without_compilation
from benchmarks.plan import Plan

logger = logging.getLogger(__name__)

MAX_CHOLESKYS = {"the study": 20, "one changed limit": 3, "leave-one-out": 25}
MAX_BARE_STARTS = 2
MAX_LINES = 80
MORE_SUBJECTS = 10
BARE_SNAKEFILE = 'rule all:\n    input:\n        "Snakefile",\n'


def study(plan: Plan) -> Section:
    """Time the default study on the real data, and what a user does next."""
    logger.info("The study on the real data")
    runs, _ = _real_runs(plan)
    unit, model = cholesky_seconds(plan, plan.cores), plan.settings.models[-1]
    method = (
        f"{_method(plan)} A Cholesky factorisation of size {plan.cholesky_size} took {unit:.2f} s "
        f"on as many threads. The bare start is Snakemake on one rule with nothing to do; it and "
        f"the second run are the medians of {plan.repeats}, taken in turns. The changed limit is a "
        f"peak limit 1 dB lower, up to the new sos.csv of the {model} model. Leave-one-out is that "
        "model's, from an empty folder."
    )
    figures = [
        (f"{name.capitalize()} takes at most {most} Choleskys", runs[name].seconds / unit, most)
        for name, most in MAX_CHOLESKYS.items()
    ]
    starts = runs["the study again"].seconds / runs["bare Snakemake"].seconds
    lines = len(runs["the study"].output.splitlines())
    figures += [
        (f"Doing nothing takes at most {MAX_BARE_STARTS} bare starts", starts, MAX_BARE_STARTS),
        (f"The study prints at most {MAX_LINES} lines", lines, MAX_LINES),
    ]
    targets = [Target(claim, f"{value:.3g}", value <= most) for claim, value, most in figures]
    rows = [
        {"Run": name} | _columns(usage) | {"Choleskys": usage.seconds / unit}
        for name, usage in runs.items()
    ]
    return Section("The study on the real data", method, rows, targets)


def rules(plan: Plan) -> Section:
    """Show where the time of the default study on the real data goes."""
    method = "From the last line of each job's log. The memory includes shared libraries."
    return Section("The study's jobs", method, _real_runs(plan)[1])


def paper_size(plan: Plan) -> Section:
    """Run two simulated headphones, measured as often as the paper's."""
    return Section("The paper's size, simulated", _method(plan), [_simulated(plan, 1)])


def tenfold(plan: Plan) -> Section:
    """Run the study of `paper_size`, and the same with ten times its subjects."""
    rows = [_simulated(plan, factor) for factor in (1, MORE_SUBJECTS)]
    return Section("Ten times the paper's subjects, simulated", _method(plan), rows)


def idle_runs(plan: Plan, folder: Path) -> tuple[Usage, Usage]:
    """The median run in the folder of a finished study, and the median bare start."""
    with TemporaryDirectory() as bare_folder:
        Path(bare_folder, "Snakefile").write_text(BARE_SNAKEFILE)
        snakemake = [sys.executable, "-m", "snakemake", "--cores", str(plan.cores)]
        pairs = [
            (run(_command(plan), folder), run(snakemake, Path(bare_folder)))
            for _ in range(plan.repeats)
        ]
    for usage in (usage for pair in pairs for usage in pair):
        if "Nothing to be done" not in usage.output:
            raise CommandError(
                "a run that should do nothing ran jobs; leave the code and the data unchanged "
                "during the benchmark"
            )
    idle, bare = (
        sorted(usages, key=lambda usage: usage.seconds)[plan.repeats // 2]
        for usages in zip(*pairs, strict=True)
    )
    return idle, bare


@cache
def _real_runs(plan: Plan) -> tuple[dict[str, Usage], list[Row]]:
    """Each run of `study` by its name, and the use of each rule in the first."""
    config = {"devices": {"qc20": {"measurements": str(plan.measurements.resolve())}}}
    files, model = DeviceFiles.of("qc20"), plan.settings.models[-1]
    limit_db = float(plan.settings.design.peak_limit_db_at(np.ones(1))[0]) - 1
    stricter = ["--config", f"design={{peak_limit_db: {limit_db}}}"]
    one_model = {"models": [model], "cross_validation": {"folds": "leave_one_out"}}

    def all_runs() -> tuple[dict[str, Usage], list[Row]]:
        with TemporaryDirectory() as name, TemporaryDirectory() as empty:
            folder = Path(name)
            runs = {"the study": _run_study(plan, config, folder)}
            jobs = use_by_rule(folder / RESULTS)
            runs["the study again"], runs["bare Snakemake"] = idle_runs(plan, folder)
            export = files.exports(model) / "sos.csv"
            runs["one changed limit"] = run([*_command(plan), str(export), *stricter], folder)
            table = str(files.table("cross_validation", "csv"))
            runs["leave-one-out"] = _run_study(plan, config | one_model, Path(empty), table)
        return runs, jobs

    return without_compilation(all_runs)


def use_by_rule(results: Path) -> list[Row]:
    """The CPU time and memory that the logs below `results` give, the costliest rule first."""
    uses = defaultdict(list)
    for log in results.glob("**/logs/**/*.log"):
        below = log.relative_to(results).with_suffix("").parts
        text = log.read_text(encoding="utf-8")
        if used := re.search(r"used ([\d.]+) s of CPU time(?: and (\d+) MiB)?", text):
            uses[below[below.index("logs") + 1]].append((float(used[1]), int(used[2] or 0)))
    return [
        {
            "Rule": rule,
            "Jobs": len(jobs),
            "CPU time, s": sum(seconds for seconds, _ in jobs),
            "Longest, s": max(jobs)[0],
            "Largest, MiB": max(memory for _, memory in jobs),
        }
        for rule, jobs in sorted(uses.items(), key=lambda item: -sum(job[0] for job in item[1]))
    ]


@cache
def _simulated(plan: Plan, factor: int) -> Row:
    config = yaml.safe_load(plan.paper_size_config.read_text(encoding="utf-8"))
    simulations = [device["simulation"] for device in config["devices"].values()]
    for simulation in simulations:
        simulation["wearers"] *= factor
    wearers = " + ".join(str(simulation["wearers"]) for simulation in simulations)

    def from_scratch() -> Row:
        with TemporaryDirectory() as folder:
            usage = _run_study(plan, config, Path(folder))
            stored = sum(file.lstat().st_size for file in Path(folder).rglob("*"))
        return {"Wearers": wearers} | _columns(usage) | {"Files, MB": stored / MEGABYTE}

    logger.info("A simulated study of %s wearers", wearers)
    return without_compilation(from_scratch)


def _run_study(plan: Plan, config: dict[str, Any], folder: Path, *targets: str) -> Usage:
    changed = plan.settings.model_dump(mode="json", exclude_defaults=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(changed | config), encoding="utf-8")
    return run([*_command(plan), *targets], folder)


def _command(plan: Plan) -> list[str]:
    return [sys.executable, "-m", "ancpkg", "run", "--cores", str(plan.cores)]


def _columns(usage: Usage) -> Row:
    return {
        "Wall time, s": usage.seconds,
        "CPU time, s": usage.cpu_seconds,
        "Largest process, MB": usage.largest_mb,
        "All processes, MB": usage.total_mb,
    }


def _method(plan: Plan) -> str:
    return (
        f"`ancpkg run --cores {plan.cores}` from an empty folder, with the kernels compiled. "
        f"Resident memory is sampled every {SAMPLING_INTERVAL_S:g} s; the sum counts a shared "
        "page once for each process."
    )
