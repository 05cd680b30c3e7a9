"""The study that release 0.1.0 stored, used as its owner would use it after an upgrade."""

import io
import runpy
import subprocess
import sys
import tarfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

# The documented upgrade steps: lines that go at the end of each stored config, before anything is
# checked, loaded or run again. Nothing else in the study may need a change.
UPGRADE = """\
margins: none
"""

MODELS = ("disk", "multi_disk", "ellipse", "convex_hull")
# The rerun drops two of the three curves. That saves time, and only the stored ledger can tell
# it that their files are to go.
FEWER_CURVES = "trade_offs={peak_limit_db: [], added_delay_us: []}"


def unpack(folder):
    """The study in `folder`, upgraded."""
    with tarfile.open(Path(__file__).with_name("study.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    for config in (folder / "config.yaml", folder / "sweeps.yaml"):
        config.write_text(config.read_text(encoding="utf-8") + UPGRADE, encoding="utf-8")
    return folder


def command(folder, *arguments):
    """The exit status, output and errors of `python -m ancpkg`, in this process for speed."""
    output, errors, status = io.StringIO(), io.StringIO(), 0
    with (
        chdir(folder),
        patch.object(sys, "argv", ["ancpkg", *map(str, arguments)]),
        redirect_stdout(output),
        redirect_stderr(errors),
    ):
        try:
            runpy.run_module("ancpkg", run_name="__main__")
        except SystemExit as end:
            status = end.code or 0
    return status, output.getvalue(), errors.getvalue()


def run(folder, *arguments):
    """The output of `ancpkg run`, which must succeed."""
    process = subprocess.run(
        [sys.executable, "-m", "ancpkg", "run", *arguments, "--cores", "1"],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        check=False,
    )
    assert process.returncode == 0, process.stdout
    return process.stdout


def rerun(folder):
    """Run both configs on top of their stored results, and delete the results left unrenewed."""
    stored = {file: file.stat().st_mtime_ns for file in files_in(folder / "results")}
    run(folder, "results/sweeps/plants.nc", "--forceall", "--configfile", "sweeps.yaml")
    run(folder, "all", "cross_validation", "trade_offs", "--forceall", "--config", FEWER_CURVES)
    left = [
        file for file in files_in(folder / "results") if stored.get(file) == file.stat().st_mtime_ns
    ]
    for file in left:
        file.unlink()
    return [file.relative_to(folder).as_posix() for file in left]


def files_in(folder):
    return sorted(file for file in folder.rglob("*") if file.is_file())
