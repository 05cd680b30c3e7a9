"""Fixtures for all tests: the real measurements, and studies to run the workflow in."""

import fcntl
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

from ancpkg.engine.launcher import CAN_FORK, LIBRARIES, Launcher

pytest_plugins = ["bench"]

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# The workers share the cores, and the matrices here are too small to gain from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")

QUICK_CONFIG = """
models: [disk, convex_hull]
estimation: {taps: 1024}
design: {taps: 256}
reduction: {order: 8}
study: {simulated_wearers: 1, duration_s: 1}
cross_validation: {in_every_run: false}
devices:
  quick:
    simulation:
      wearers: 2
      fits_per_wearer: 2
      loose_fits: 1
      tight_fits: 1
      open_cases: 0
      closed_cases: 0
      sweep_duration_s: 1
"""


# Most of a short run goes into imports, so commands are forked from a Python that has done them.
COMMANDS = Launcher()
IMPORTS = [*LIBRARIES, "ancpkg.cli.run", "ancpkg.engine.supervision", "ancpkg.jobs.figures"]
IMPORTS += [f"ancpkg.jobs.{name}" for name in ("measurement", "design", "deployment", "report")]
COMMAND = """
import os, sys
from ancpkg.cli import main
os.chdir({folder!r})
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(output := os.open({output!r}, os.O_WRONLY | os.O_CREAT | os.O_APPEND), 1)
os.dup2(output, 2)
sys.argv[1:] = {arguments!r}
sys.exit(main())
"""


def pytest_sessionfinish():
    COMMANDS.close()


def pytest_addoption(parser):
    parser.addoption("--on-demand", action="store_true", help="also run the tests that CI omits")


def pytest_configure(config):
    config.addinivalue_line("markers", "on_demand: too slow for CI, or in need of a Slurm")
    config.addinivalue_line("markers", "slow: `make test-fast` leaves it out")


def pytest_collection_modifyitems(items):
    for item in items:
        if {"make_study", "renewed", "shared_data"}.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def pytest_runtest_setup(item):
    if item.get_closest_marker("on_demand") and not item.config.getoption("--on-demand"):
        pytest.skip("runs with --on-demand")


@dataclass(frozen=True)
class Run:
    """A finished command: its exit status, and both of its output streams."""

    status: int
    output: str

    @property
    def jobs(self):
        """The jobs that started, or would in a dry run, such as "fit_model quick disk"; sorted."""
        jobs = []
        for rule, body in re.findall(r"^(?:local)?rule ([\w-]+):\n((?: .*\n)*)", self.output, re.M):
            wildcards = "".join(re.findall(r"^ +wildcards: (.*)", body, re.M))
            jobs.append(" ".join([rule, *re.findall(r"=([^,]*)", wildcards)]))
        return sorted(job for job in jobs if job != "all")

    @property
    def rules(self):
        """The rules of those jobs."""
        return {job.split()[0] for job in self.jobs}


@dataclass(frozen=True)
class Study:
    """A folder to run `ancpkg` in, as a user would."""

    folder: Path

    @property
    def results(self):
        return self.folder / "results"

    def configure(self, config):
        """Replace config.yaml, with a dictionary or with text."""
        text = config if isinstance(config, str) else yaml.safe_dump(config, sort_keys=False)
        (self.folder / "config.yaml").write_text(text, encoding="utf-8")

    def execute(self, *command, check=True, environment=None):
        """Run any command here. With `check`, a failure fails the test and shows the output."""
        process = subprocess.run(
            [str(word) for word in command],
            cwd=self.folder,
            env=os.environ | {"OMP_NUM_THREADS": "1"} | (environment or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            check=False,
        )
        assert not (check and process.returncode), process.stdout
        return Run(process.returncode, process.stdout)

    def ancpkg(self, *arguments, check=True, environment=None):
        """`ancpkg ARGUMENTS`."""
        if environment or not CAN_FORK:
            command = [sys.executable, "-m", "ancpkg", *arguments]
            return self.execute(*command, check=check, environment=environment)
        with tempfile.TemporaryDirectory() as folder:
            script, output = Path(folder, "command.py"), Path(folder, "output")
            places = {"folder": str(self.folder), "output": str(output)}
            script.write_text(COMMAND.format(arguments=list(map(str, arguments)), **places))
            run = Run(COMMANDS.run(str(script), IMPORTS), output.read_text(encoding="utf-8"))
        assert not (check and run.status), run.output
        return run

    def run(self, *arguments, **options):
        """`ancpkg run ARGUMENTS --verbose`, which names every job."""
        return self.ancpkg("run", *arguments, "--verbose", **options)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real measurements, which are other people's and not part of the project."""
    if not DATA.is_dir():
        pytest.skip("the real measurements are not in ../shared/data")
    return DATA


@pytest.fixture
def quick_config():
    """The config of a tiny study, free to change: device `quick`, six paths and two models."""
    return yaml.safe_load(QUICK_CONFIG)


@pytest.fixture(scope="session")
def make_study(tmp_path_factory):
    """Makes a `Study` in a new folder with a space and an accent in its name."""

    def make(config=QUICK_CONFIG):
        study = Study(tmp_path_factory.mktemp("study") / "mon étude")
        study.folder.mkdir()
        if config is not None:
            study.configure(config)
        return study

    return make


@pytest.fixture
def study(make_study):
    """The tiny study, not yet run."""
    return make_study()


@pytest.fixture
def finished(make_study, tmp_path_factory):
    """Gives a private copy of the study that `make()` returns, run to its end.

    All tests and workers that ask for the same `name` share one run.
    """

    def copy_of(name, make):
        base = tmp_path_factory.getbasetemp()
        original = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
        with original.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not original.exists():
                first = make()
                first.run()
                first.folder.rename(original)
        copy = make_study(None)
        shutil.copytree(original, copy.folder, dirs_exist_ok=True)
        return copy

    return copy_of


@pytest.fixture
def finished_study(finished, make_study):
    """A private copy of the tiny study, run to its end."""
    return finished("finished_study", make_study)
