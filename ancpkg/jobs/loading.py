"""The job that loads a controller, unless it has howled in the subject study."""

import logging
from collections.abc import Callable
from pathlib import Path

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.errors import InputError
from ancpkg.files.layout import DeviceFiles
from ancpkg.hardware import loader
from ancpkg.measurement.quality import read_findings
from ancpkg.settings.config import Device
from ancpkg.subject_study.recorded import is_current
from ancpkg.subject_study.sheet import sheet_of

logger = logging.getLogger(__name__)


def load(files: DeviceFiles, device: Device, model: str) -> None:
    """The job of the rules `load-DEVICE-MODEL`."""
    load_controller(device, model)


def load_controller(
    device: Device, model: str, show: Callable[[str], object] | None = None
) -> None:
    """As `loader.load`; but refuse a controller that has howled, and repeat blocking findings."""
    files = DeviceFiles.of(device.name)
    if model != loader.OFF and files.quantised(model).is_file():
        _refuse_after_a_howl(device, model, files)
        _warn_of_findings(files.findings)
    loader.load(device, model, show)


def _refuse_after_a_howl(device: Device, model: str, files: DeviceFiles) -> None:
    sheet = sheet_of(device)
    controller = Outcome.read(files.quantised(model)).controller
    if sheet is None or not isinstance(controller, IirController):
        return
    for row in sheet.rows:
        if row.howled and is_current(row, {model: controller}):
            raise InputError(
                f"{sheet.path}, row {row.number}: the {model} controller howled on {row.wearing}; "
                "measure that fit, and design again"
            )


def _warn_of_findings(file: Path) -> None:
    for finding in read_findings(file) if file.is_file() else ():
        if finding.blocking:
            logger.warning("%s", finding.warning)
