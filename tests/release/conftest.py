"""The study that release 0.1.0 stored, before and after a run of the present code."""

import fcntl
import json
import os
import shutil

import pytest
from release import stored_study


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """The folder of the stored study. Tests only read it."""
    return stored_study.unpack(tmp_path_factory.mktemp("stored"))


@pytest.fixture(scope="session")
def renewed(tmp_path_factory):
    """The folder after one rerun for all tests and workers; unrenewed.json lists what it left."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "renewed_release"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "unrenewed.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
            left = stored_study.rerun(stored_study.unpack(folder))
            (folder / "unrenewed.json").write_text(json.dumps(left))
    return folder
