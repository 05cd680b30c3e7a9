"""`python -m benchmarks [SECTION ...]`: Markdown on standard output, progress on standard error."""

import argparse
import logging
import os
import platform
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import psutil

from ancpkg.errors import InputError
from benchmarks.commands import CommandError
from benchmarks.plan import Plan
from benchmarks.sections.peers import peers
from benchmarks.sections.reduction import reduction
from benchmarks.sections.scaling import scaling
from benchmarks.sections.solver import solver
from benchmarks.sections.studies import paper_size, rules, study, tenfold

SECTIONS = {
    "solver": (solver, "each model's default fit and solve, against a Cholesky factorisation"),
    "reduction": (reduction, "reduction and quantisation, against the optimisation"),
    "scaling": (scaling, "ten times the observations, and four times the taps"),
    "peers": (peers, "our solver beside Clarabel, IPOPT and trust-constr"),
    "study": (study, "the default study, one changed limit, and leave-one-out"),
    "rules": (rules, "the CPU time and memory of that study's jobs"),
    "paper_size": (paper_size, "two simulated headphones, measured as often as the paper's"),
    "tenfold": (tenfold, "that study, and ten times its subjects"),
}
SIMULATED = ("paper_size", "tenfold")
LIBRARIES = ("numpy", "scipy", "numba", "snakemake", "clarabel", "cvxpy", "casadi")


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 2 for wrong input, 1 if a study fails, and otherwise 0, whatever the targets say."""
    options = _parse(arguments)
    plan = Plan(options.pandar, options.cores, options.time_limit)
    names = dict.fromkeys(options.sections or (name for name in SECTIONS if name not in SIMULATED))
    try:
        if set(names) - set(SIMULATED):
            _ = plan.plants  # Refuse a wrong folder before anything is measured.
        print(f"# Benchmarks\n\n{_machine()}", flush=True)
        met = []
        for name in names:
            section = SECTIONS[name][0](plan)
            print(f"\n{section}", flush=True)
            met += [target.met for target in section.targets]
    except (InputError, CommandError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    if met:
        print(f"\n{sum(met)} of {len(met)} targets are met.")
    return 0


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    listed = "".join(f"  {name:<12}{summary}\n" for name, (_, summary) in SECTIONS.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Measure speed and memory against their targets. Use a quiet machine.",
        epilog=f"sections:\n{listed}\n{' and '.join(SIMULATED)} run only when named. They write "
        "gigabytes to the temporary folder, TMPDIR.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="see below")
    parser.add_argument(
        "--pandar",
        type=Path,
        default=Path("../shared/data/pandar"),
        metavar="FOLDER",
        help="the real measurements (default: %(default)s)",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=100.0,
        metavar="SECONDS",
        help="for each solve by a peer (default: %(default)g)",
    )
    parser.add_argument(
        "--cores",
        type=int,
        default=len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count(),
        metavar="N",
        help="for whole studies, and the Cholesky factorisation beside them (default: all)",
    )
    options = parser.parse_intermixed_args(arguments)
    for name in options.sections:
        if name not in SECTIONS:
            parser.error(f'there is no section "{name}"; choose from {", ".join(SECTIONS)}')
    for flag, value in {"--time-limit": options.time_limit, "--cores": options.cores}.items():
        if not value > 0:
            parser.error(f"{flag} is {value:g}; give a number above 0")
    return options


def _machine() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"{next(names, platform.machine())}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB, {platform.system()}. "
        f"Python {platform.python_version()}, "
        f"{', '.join(f'{name} {version(name)}' for name in LIBRARIES)}. "
        "Each case runs in a process of its own, with the kernels compiled."
    )


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("benchmarks").setLevel(logging.INFO)
    sys.exit(main())
