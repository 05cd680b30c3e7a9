"""Loads a controller into a chip, provided that its verdict is still valid."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ancpkg.errors import InputError
from ancpkg.exports.formats.adau_image import read_image
from ancpkg.exports.image import Image
from ancpkg.exports.manifest import (
    Manifest,
    Measurements,
    file_hash,
    text_hash,
)
from ancpkg.files.layout import DeviceFiles
from ancpkg.hardware import adau1787
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.settings.config import Device, Settings
from ancpkg.settings.dependencies import values_for

logger = logging.getLogger(__name__)

OFF = "off"

_AGAIN = "run the study again, and then load it"


def verified_image(device: Device, model: str) -> Image:
    """A model's image, if it passed on the device's present plants, measurements and settings.

    Raises
    ------
    InputError
        If any of these differs from the manifest, or the image does.
    """
    if model not in device.models:
        raise InputError(
            f'"{model}" is not among the models of {device.name}; use {", ".join(device.models)}'
        )
    files = DeviceFiles.of(device.name)
    path = files.manifest(model)
    manifest = Manifest.read(path)
    if (manifest.device, manifest.model) != (device.name, model):
        raise InputError(
            f"{path} is that of {manifest.device}, {manifest.model}; delete it, {_AGAIN}"
        )
    export = manifest.export("adau1787_image", path)
    file = path.with_name(str(export.file))
    text = file.read_bytes().decode(errors="replace") if file.is_file() else ""
    if text_hash(text) != export.sha256:
        raise InputError(f"{file} is missing, or not the one verified; delete {path}, {_AGAIN}")
    plants = files.plants
    if not plants.is_file() or file_hash(plants) != manifest.plants_sha256:
        raise InputError(
            f"{file} was not verified on the present {plants}; delete {path}, {_AGAIN}"
        )
    then, now = (
        _verdict_settings(values_for("exports", Settings())) | _verdict_settings(manifest.settings),
        _verdict_settings(values_for("exports", device)),
    )
    for key in now | then:
        if then.get(key) != now.get(key):
            raise InputError(
                f"{file} was verified with {key} = {then.get(key)}, which is now {now.get(key)}; "
                f"{_AGAIN}"
            )
    _check_measurements(device, manifest, file)
    return read_image(text)


def load(device: Device, model: str, show: Callable[[str], object] | None = None) -> None:
    """Load a model's controller, or K = 0 for `OFF`. With `show`, only show the transfers."""
    image = None if model == OFF else verified_image(device, model)
    if image and device.simulation:
        logger.warning("This controller is verified on simulated paths only: let nobody wear it.")
    if show:
        _send(adau1787.dry_run_driver(device.chip, show), image)
        logger.info("Dry run: nothing was sent. The reads are those of a chip that runs bank A.")
        return
    with adau1787.connect(device.chip) as driver:
        bank = _send(driver, image)
    if bank is None:
        logger.info("The controller is off.")
    else:
        sign = "-K" if device.chip.include_minus_sign else "K, which the signal chain must invert"
        logger.info("Bank %s runs the %s controller, as %s.", adau1787.BANKS[bank], model, sign)


def _send(driver: adau1787.Adau1787, image: Image | None) -> int | None:
    if image:
        return driver.load(image)
    driver.switch_off()
    return None


def _verdict_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """The other settings choose the controller, but do not decide whether it is safe."""
    sections = ("simulation", "estimation", "plants", "chip")
    flat = {f"{s}.{key}": value for s in sections for key, value in (settings.get(s) or {}).items()}
    return flat | {"design.peak_limit_db": settings.get("design", {}).get("peak_limit_db")}


def _check_measurements(device: Device, manifest: Manifest, file: Path) -> None:
    if device.measurements is None:
        return
    if not device.measurements.exists():
        logger.warning("%s is not here, so only plants.nc is compared.", device.measurements)
        return
    if Measurements.of(catalogue_of(device).entries) != manifest.measurements:
        raise InputError(
            f"the measurements in {device.measurements} have changed since {file} was verified; "
            f"{_AGAIN}"
        )
