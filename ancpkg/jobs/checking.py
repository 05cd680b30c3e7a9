"""`ancpkg check`: the paths that it judges on, and its verdicts."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exports.given import GivenFilter
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset
from ancpkg.jobs import check_text
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.paths import apply_plant_settings, estimate_paths, join
from ancpkg.measurement.quality.checks import PathSummary, check_paths
from ancpkg.settings.config import Device, Settings
from ancpkg.verification import Verdict, verify


@dataclass(frozen=True)
class Checked:
    """The verdict on one filter, with the lines and the warnings to show for it."""

    verdict: Verdict
    lines: list[str]
    warnings: list[str]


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


def check_controller(
    given: GivenFilter, plants: Plants, settings: Settings, *, enforce_margins: bool
) -> Checked:
    """Judge a feedback controller, under its own convention for a1 and a2 and under the other."""

    def judge(controller: IirController) -> Verdict:
        margins = settings.margins_in_force
        return verify(
            controller, plants, settings.design, margins=margins, enforce_margins=enforce_margins
        )

    verdict = judge(given.controller)
    lines = [*check_text.outcome(verdict, plants), *check_text.loop(verdict, plants)]
    warnings = check_text.thin_margins(verdict)
    if verdict.stable:
        predicted, remarks = check_text.prediction(given.controller, plants, settings.design)
        lines, warnings = [*lines, *predicted, *check_text.sheet(verdict)], [*warnings, *remarks]
    if given.other_signs:
        other, option = given.with_other_signs(), f"With --feedback-signs {given.other_signs}"
        if not _has_stable_poles(other):
            # Few filters are stable under both conventions, so this speaks for the one used.
            lines += [f"{option}, the filter itself would be unstable."] * verdict.passed
        elif (other.sos != given.controller.sos).any() and judge(other).passed != verdict.passed:
            warnings.append(
                f"{option}, the verdict would be {'FAILED' if verdict.passed else 'PASSED'}. "
                "Make sure which signs your target gives a1 and a2."
            )
    return Checked(verdict, lines, warnings)


def _has_stable_poles(cascade: IirController) -> bool:
    a0, a1, a2 = (cascade.sos[:, 3:] * np.sign(cascade.sos[:, 3:4])).T
    return bool(((abs(a1) < a0 + a2) & (a2 < a0)).all())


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
