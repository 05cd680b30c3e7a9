"""The toy device's results and page, made once."""

import pytest
from toy_results import BROKEN, DEVICE, NAMES, OUTER, PLANTS, Page, build

from ancpkg.files.layout import DeviceFiles, StudyFiles
from ancpkg.jobs import exploration, hybrid, redesign, report
from ancpkg.jobs.hybrid_report import write_hybrid


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """The toy's results. In its one fold no model has a controller, so every name is listed."""
    folder = tmp_path_factory.mktemp("results") / "toy"
    build(folder, DEVICE, PLANTS, [BROKEN], OUTER)
    for name in DEVICE.models:
        redesign.write_fold(DeviceFiles(folder), DEVICE, 1, name, NAMES)
    redesign.write_recommended_fold(DeviceFiles(folder), DEVICE, 1, NAMES)
    exploration.write_cross_validation(DeviceFiles(folder), DEVICE, 1)
    exploration.write_held_out(DeviceFiles(folder), DEVICE, 1)
    hybrid.write_feedforward_fold(DeviceFiles(folder), DEVICE, 1, 1)
    write_hybrid(DeviceFiles(folder), DEVICE, 1)
    report.write_page(StudyFiles(folder.parent), [DEVICE])
    return folder


@pytest.fixture(scope="session")
def page(folder):
    return Page(folder.parent / "report.html")
