"""A model's filters, provided that their verdict still holds for the study as it is now."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.errors import InputError
from ancpkg.exports.formats.adau_image import read_image
from ancpkg.exports.image import FRACTION_BITS, PASS_THROUGH, Image, decode
from ancpkg.exports.manifest import Manifest, Measurements, file_hash, text_hash
from ancpkg.files.layout import DeviceFiles
from ancpkg.hardware.placement import Filters, filters_of
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.settings.config import Device, Settings
from ancpkg.settings.dependencies import values_for

logger = logging.getLogger(__name__)

AGAIN = "run the study again, and then load it"

# The other settings choose the controller, but do not decide whether it is safe.
_VERDICT_SETTINGS: tuple[str, ...] = (
    "simulation.",
    "estimation.",
    "plants.",
    "chip.",
    "design.peak_limit_db",
)


@dataclass(frozen=True)
class Verified:
    """The feedback controller K, and the chip's words for it and for any filters beside it."""

    controller: IirController
    filters: Filters


def verified(device: Device, model: str) -> Verified:
    """A model's filters, if they passed on the device's present plants, measurements and settings.

    Raises
    ------
    InputError
        If any of these differs from the manifest, or a file is missing or was changed.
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
            f"{path} is that of {manifest.device}, {manifest.model}; delete it, {AGAIN}"
        )
    export = manifest.export("adau1787_image", path)
    file = path.with_name(str(export.file))
    text = file.read_bytes().decode(errors="replace") if file.is_file() else ""
    if text_hash(text) != export.sha256:
        raise InputError(f"{file} is missing, or not the one verified; delete {path}, {AGAIN}")
    if not files.plants.is_file() or file_hash(files.plants) != manifest.plants_sha256:
        raise InputError(
            f"{file} was not verified on the present {files.plants}; delete {path}, {AGAIN}"
        )
    image = read_image(text)
    _check_settings(device, manifest, image, file)
    _check_measurements(device, manifest, file)
    for warning in filter(None, [*manifest.verdict.get("warnings", ()), manifest.image.reason]):
        logger.warning("%s: %s", model, warning)
    if not device.margins_in_force.enabled:
        logger.warning(
            "%s: No margins are in force. Its gain margin is %.1f dB, and its phase margin %.0f "
            "degrees.",
            model,
            *(float(manifest.verdict[key]) for key in ("gain_margin_db", "phase_margin_degrees")),
        )
    return Verified(_controller_of(image, files.quantised(model)), filters_of(image))


def _check_settings(device: Device, manifest: Manifest, image: Image, file: Path) -> None:
    keys = _VERDICT_SETTINGS + tuple(f"{role}." for role in image.companions)
    if device.margins_in_force.enabled:
        keys += ("margins.", "design.formulation")
        if "margins" not in manifest.settings:
            raise InputError(
                f"{file} was verified without margins; {AGAIN}. To load it as it is, set "
                "`margins: none`"
            )
    # A manifest lacks the keys that are younger than it. They then had their defaults.
    then = _flat(values_for("exports", Settings())) | _flat(manifest.settings)
    now = _flat(values_for("exports", device))
    for key in now | then:
        if key.startswith(keys) and then.get(key) != now.get(key):
            raise InputError(
                f"{file} was verified with {key} = {then.get(key)}, which is now {now.get(key)}; "
                f"{AGAIN}"
            )


def _flat(settings: dict[str, Any]) -> dict[str, Any]:
    sections = {name: values for name, values in settings.items() if isinstance(values, dict)}
    return {f"{name}.{key}": value for name in sections for key, value in sections[name].items()}


def _check_measurements(device: Device, manifest: Manifest, file: Path) -> None:
    if device.measurements is None:
        return
    if not device.measurements.exists():
        logger.warning("%s is not here, so only plants.nc is compared.", device.measurements)
        return
    catalogue = catalogue_of(device)
    changed = Measurements.of(catalogue.entries) != manifest.measurements
    if "feedforward" in manifest.image.filters:
        changed |= Measurements.of(catalogue.outer) != manifest.outer_measurements
    if changed:
        raise InputError(
            f"the measurements in {device.measurements} have changed since {file} was verified; "
            f"{AGAIN}"
        )


def _controller_of(image: Image, file: Path) -> IirController:
    """The subject study knows a controller by these coefficients, so they must be the image's."""
    controller = Outcome.read(file).controller if file.is_file() else None
    if isinstance(controller, IirController):
        count = len(controller.sos)
        held, spare = decode(image.biquads[:count]), set(image.biquads[count:])
        # Magnitudes, since the image may hold -K, and either sign of a1 and a2.
        if (
            held.shape == controller.sos.shape
            and spare <= {PASS_THROUGH}
            and np.allclose(abs(held), abs(controller.sos), 0, 2.0**-FRACTION_BITS)
        ):
            return controller
    raise InputError(
        f"{file} is missing, or does not hold the exported controller, so nothing shows whether "
        f"that has howled; delete the file if it is there, {AGAIN}"
    )
