"""`ancpkg check`: the paths that it judges on, and its verdicts."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Self

from ancpkg.core.controllers import IirController
from ancpkg.core.finding import Finding
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exports.given import GivenFilter
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset
from ancpkg.jobs import check_text
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.outer import estimate_outer_paths
from ancpkg.measurement.paths import apply_plant_settings, estimate_paths, join
from ancpkg.measurement.quality import read_findings
from ancpkg.measurement.quality.checks import PathSummary, check_paths
from ancpkg.measurement.quality.outer_checks import check_outer_paths
from ancpkg.settings.config import Device, Settings
from ancpkg.verification import Verdict, verify
from ancpkg.verification.controller import count_unstable_poles
from ancpkg.verification.filter_set import verify_feedforward, verify_playback

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Checked:
    """The verdict on one filter, with the lines and the warnings to show for it."""

    verdict: Verdict
    lines: list[str]
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Paths:
    """What a filter is judged on. The primary and leak paths are read only if W needs them."""

    plants: Plants
    outer: Callable[[], OuterPaths] | None
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def stored_in(cls, path: Path) -> Self:
        """Those of a `plants.nc`, with the outer paths and the findings that lie beside it."""
        files, plants = DeviceFiles(path.parent), read_plants(path)
        outer = partial(OuterPaths.read, files.outer_paths) if files.outer_paths.is_file() else None
        findings = read_findings(files.findings) if files.findings.is_file() else []
        notes = tuple(finding.warning for finding in findings if finding.blocking)
        return cls(plants, outer, tuple(findings), notes)

    @classmethod
    def of(cls, device: Device) -> Self:
        """A device's present paths. Measurements are read anew, so that none is stale."""
        catalogue, files = catalogue_of(device), DeviceFiles.of(device.name)

        def outer() -> OuterPaths:
            if device.simulation is not None:
                return OuterPaths.read(_simulated(files.outer_paths, device))
            paths, found = estimate_outer_paths(
                catalogue.outer, joined, device.estimation, device.plants
            )
            gain_db = median(summary.gain_db for summary in summaries)
            for finding in check_outer_paths(found, gain_db, device.quality):
                logger.warning("%s", finding.warning)
            return paths

        if device.simulation is not None:
            plants = read_plants(_simulated(files.plants, device))
            return cls(plants, outer if catalogue.outer else None)
        estimates = list(estimate_paths(catalogue.entries, device.estimation, simulated=False))
        joined = join([path for path, _ in estimates])
        summaries = [PathSummary.from_plants(path, 0, metrics) for path, metrics in estimates]
        notes = [f"Note: {note}" for note in catalogue.notes]
        # These kinds name the bands whose error bounds enter the verdict.
        named: tuple[str, ...] = ("band", "noise") if joined.bounded else ()
        # These hide peaks or change the bass, and no bound covers them.
        named += ("smoothing", "length")
        findings = check_paths(summaries, device.quality)
        notes += [each.warning for each in findings if each.blocking or each.kind in named]
        plants = apply_plant_settings(joined, device.plants)
        return cls(plants, outer if catalogue.outer else None, tuple(findings), tuple(notes))


def read_plants(path: Path) -> Plants:
    """The paths in a `plants.nc`."""
    if not path.is_file():
        raise InputError(f"{path} does not exist; give a plants.nc, or a device of the study")
    dataset = read_dataset(path)
    if "impulse_response" not in dataset:
        raise InputError(f"{path} holds no paths; give results/<device>/plants.nc")
    return Plants.from_dataset(dataset)


def check_controller(
    given: GivenFilter, paths: Paths, settings: Settings, *, enforce_margins: bool
) -> Checked:
    """Judge a feedback controller, under its own convention for a1 and a2 and under the other."""
    plants = paths.plants

    def judge(controller: IirController) -> Verdict:
        margins = settings.margins_in_force
        return verify(
            controller, plants, settings.design, margins=margins, enforce_margins=enforce_margins
        )

    verdict = replace(judge(given.controller), findings=paths.findings)
    lines = [*check_text.outcome(verdict, plants), *check_text.loop(verdict, plants)]
    warnings = [*check_text.doubtful_paths(verdict), *check_text.thin_margins(verdict)]
    if verdict.stable:
        predicted, remarks = check_text.prediction(given.controller, plants, settings.design)
        lines, warnings = [*lines, *predicted, *check_text.sheet(verdict)], [*warnings, *remarks]
    if given.other_signs:
        other, option = given.with_other_signs(), f"With --feedback-signs {given.other_signs}"
        if count_unstable_poles(other) != 0:
            # Few filters are stable under both conventions, so this speaks for the one used.
            lines += [f"{option}, the filter itself would be unstable."] * verdict.passed
        elif (other.sos != given.controller.sos).any() and judge(other).passed != verdict.passed:
            warnings.append(
                f"{option}, the verdict would be {'FAILED' if verdict.passed else 'PASSED'}. "
                "Make sure which signs your target gives a1 and a2."
            )
    return Checked(verdict, lines, warnings)


def check_companion(
    role: str,
    controller: IirController,
    companion: IirController,
    paths: Paths,
    settings: Settings,
    *,
    enforce_margins: bool,
) -> Checked:
    """Judge a feedforward or a playback filter, beside a controller whose loop is stable."""
    plants = paths.plants
    if role == "playback":
        verdict = verify_playback(controller, companion, plants, settings)
    elif paths.outer is None:
        raise InputError(
            "the device has no primary or leak path, so a feedforward filter cannot be judged; "
            "measure them, or check the other filters alone"
        )
    else:
        verdict = verify_feedforward(
            controller, companion, plants, paths.outer(), settings, enforce_margins=enforce_margins
        )
    lines = check_text.outcome(verdict, plants, f"The {role} filter")
    lines += check_text.sheet(verdict) if verdict.stable else []
    return Checked(verdict, lines, check_text.thin_margins(verdict))


def _simulated(path: Path, device: Device) -> Path:
    """A stored result of a simulation, if it has the device's present settings."""
    stored = read_dataset(path).attrs if path.is_file() else {}
    for name in ("simulation", "estimation", "plants"):
        wanted, text = getattr(device, name), stored.get(f"{name}_settings")
        # A key that a file lacks is newer than the file, and so has its default.
        if text is None or type(wanted).model_validate_json(text) != wanted:
            raise InputError(
                f"{device.name} is simulated, and {path} is missing or has other settings; "
                f"make it with `ancpkg run {path}`"
            )
    return path
