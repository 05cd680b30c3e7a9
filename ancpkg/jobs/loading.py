"""The job that loads a model's filters into the chip, or a pass-through, or silence."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ancpkg.files.layout import DeviceFiles
from ancpkg.hardware import adau1787
from ancpkg.jobs.gate import Gate
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.config import Device

logger = logging.getLogger(__name__)

OFF, UNITY = "off", "unity"

Show = Callable[[str], object]


def load(files: DeviceFiles, device: Device, model: str) -> None:
    """The job of the rules `load-DEVICE-MODEL`."""
    load_controller(device, model)


def load_controller(device: Device, model: str, show: Show | None = None) -> None:
    """Load a model's filters, `OFF` or `UNITY`. With `show`, only show the transfers."""
    if model in (OFF, UNITY):
        with _driver(device.chip, show) as driver:
            if model == OFF:
                driver.switch_off()
                state = "The controller is off."
            else:
                driver.load(driver.pass_through())
                state = (
                    "The cascades pass their input through. Load `off` before you close the loop."
                )
    else:
        state = _load_model(device, model, show)
    if show:
        state = (
            "Dry run: nothing was sent. The reads are those of a chip as the settings describe it."
        )
    logger.info("%s", state)


def _load_model(device: Device, model: str, show: Show | None) -> str:
    gate = Gate(device)
    filters = gate.admit(model).filters
    gate.check_device()
    with _driver(device.chip, show) as driver:
        driver.check(filters)
        if not show:
            gate.check_chip(driver)
        bank = driver.load(filters)
        placed = driver.placement.cascades
    others = [role for role in filters if role != "feedback"]
    for role in others:
        if role not in placed:
            logger.warning(
                "The %s filter is not loaded: chip.cascades names no place for it.", role
            )
    beside = "".join(f", and its {role} filter" for role in others if role in placed)
    sign = "-K" if device.chip.include_minus_sign else "K, which the signal chain must invert"
    return f"Bank {adau1787.BANKS[bank]} runs the {model} controller, as {sign}{beside}."


@contextmanager
def _driver(chip: ChipSettings, show: Show | None) -> Iterator[adau1787.Adau1787]:
    if show:
        yield adau1787.dry_run_driver(chip, show)
    else:
        with adau1787.connect(chip) as driver:
            yield driver
