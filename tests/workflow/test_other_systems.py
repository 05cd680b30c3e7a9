"""What differs on Windows and macOS, as far as Linux can stand in for them."""

import errno
import sys
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pytest

from ancpkg.files import storage
from ancpkg.settings.config import Device
from ancpkg.settings.dependencies import values_for


def test_settings_are_stored_with_forward_slashes():
    device = Device(name="a", measurements="x", design={"weight": {"noise_recording": "x"}})
    vars(device)["measurements"] = PureWindowsPath(r"takes\sheet.csv")
    vars(device.design.weight)["noise_recording"] = PureWindowsPath(r"noise\cabin.wav")
    values = values_for("report", device)
    assert values["measurements"] == "takes/sheet.csv"
    assert values["design"]["weight"]["noise_recording"] == "noise/cabin.wav"


def test_a_lock_on_windows_waits_or_refuses(tmp_path, monkeypatch):
    """Against a stand-in for msvcrt, in which another process holds the lock for three tries."""
    refusals = [PermissionError(errno.EACCES, "Permission denied")] * 3

    def locking(descriptor, mode, size):
        if refusals:
            raise refusals.pop()

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(storage, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(BlockingIOError), storage.locked(tmp_path / "lock", wait=False):
        pass
    with storage.locked(tmp_path / "lock") as held:
        assert held and not refusals


def test_a_run_needs_no_fork_and_no_unicode_terminal(lab):
    program = (
        "import os, sys, ancpkg.engine.launcher as launcher; launcher.CAN_FORK = False; "
        "del os.fork; from ancpkg.cli import main; sys.exit(main())"
    )
    arguments = ["run", "--forcerun", "report"]
    environment = {"PYTHONIOENCODING": "ascii"}
    run = lab.execute(sys.executable, "-c", program, *arguments, environment=environment)
    assert "Report: 1 job done" in run.output and "The report is" in run.output
    assert "Traceback" not in run.output
