"""The paths that `ancpkg check` judges on, and the text that it prints."""

import json
from pathlib import Path

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.paths import apply_plant_settings, estimate_paths, join
from ancpkg.measurement.quality.checks import PathSummary, check_paths
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.config import Device
from ancpkg.settings.design import DesignSettings
from ancpkg.verification import Verdict, performance
from ancpkg.verification.prediction import TABLE_FREQUENCIES

_MAX_REASONS = 5


def read_plants(path: Path) -> Plants:
    """The paths in a `plants.nc`."""
    if not path.is_file():
        raise InputError(f"{path} does not exist; give a plants.nc, or a device of the study")
    dataset = read_dataset(path)
    if "impulse_response" not in dataset:
        raise InputError(f"{path} holds no paths; give results/<device>/plants.nc")
    return Plants.from_dataset(dataset)


def current_plants(device: Device) -> tuple[Plants, tuple[str, ...]]:
    """A device's paths, and notes on them. Measurements are read anew, so none is stale."""
    if device.simulation is not None:
        return _simulated_plants(device), ()
    catalogue = catalogue_of(device)
    estimates = list(estimate_paths(catalogue.entries, device.estimation, simulated=False))
    plants = apply_plant_settings(join([path for path, _ in estimates]), device.plants)
    summaries = [PathSummary.from_plants(path, 0, metrics) for path, metrics in estimates]
    warnings = [found.warning for found in check_paths(summaries, device.quality) if found.blocking]
    return plants, (*(f"Note: {note}" for note in catalogue.notes), *warnings)


def describe(
    verdict: Verdict, controller: IirController, plants: Plants, design: DesignSettings
) -> list[str]:
    """The verdict in lines for a terminal. Peaks and margins need a stable loop."""
    paths = f"{len(plants.fits)} {plants.origin} paths"
    lines = [f"PASSED: verified on {paths}." if verdict.passed else f"FAILED on {paths}."]
    lines += [f"  {reason}" for reason in verdict.reasons[:_MAX_REASONS]]
    if (more := len(verdict.reasons) - _MAX_REASONS) > 0:
        lines.append(f"  There are {more} more reasons; --json lists them all.")
    if not verdict.stable:
        return lines
    lines += [
        f"Worst peak: {verdict.peak_db:.2f} dB at {verdict.peak_frequency_hz:.1f} Hz, on "
        f"{plants.describe(verdict.peak_observation)}.",
        f"Margins: gain {verdict.gain_margin_db:.1f} dB, phase {verdict.phase_margin_degrees:.1f} "
        f"degrees, modulus {verdict.modulus_margin:.2f}. Largest gain of K: "
        f"{verdict.controller_gain_db:.1f} dB.",
    ]
    if plants.normal.any():
        predicted = performance(controller, plants, weight_of(design.weight))
        levels = ", ".join(
            f"{predicted.attenuation_db(hz)[plants.normal].mean():.1f} dB at {hz:g} Hz"
            for hz in TABLE_FREQUENCIES
        )
        lines.append(f"Predicted for normal fits: {levels}; J = {predicted.objective:.4g}.")
    return lines


def _simulated_plants(device: Device) -> Plants:
    path = DeviceFiles.of(device.name).plants
    stored = read_dataset(path).attrs if path.is_file() else {}
    for name in ("simulation", "estimation", "plants"):
        wanted = getattr(device, name).model_dump(mode="json")
        if json.loads(stored.get(f"{name}_settings", "null")) != wanted:
            raise InputError(
                f"{device.name} is simulated, and {path} is missing or has other settings; "
                f"make it with `ancpkg run {path}`"
            )
    return read_plants(path)
