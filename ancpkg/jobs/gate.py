"""The one gate that a controller passes before it is switched on. Missing evidence refuses."""

import json
import logging
from collections.abc import Iterator

from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exports.manifest import file_hash
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset
from ancpkg.hardware.adau1787 import Adau1787
from ancpkg.hardware.commissioning.checks import chip_checks, controller_check
from ancpkg.hardware.commissioning.record import Commissioning, path_of, words_hash
from ancpkg.hardware.verified import AGAIN, Verified, verified
from ancpkg.jobs.page_parts import read_validation
from ancpkg.measurement.quality import Finding, read_findings
from ancpkg.settings.config import Device
from ancpkg.subject_study.recorded import coefficient_hash
from ancpkg.subject_study.results import StudyResult
from ancpkg.subject_study.sheet import sheet_of, sheet_path

logger = logging.getLogger(__name__)

_SHOWN_FINDINGS = 5


class Gate:
    """The evidence on one device. Whatever is a doubt but no reason to refuse is logged.

    Raises
    ------
    InputError
        From each method, with the reason for the refusal and its cure.
    """

    def __init__(self, device: Device) -> None:
        self._device, self._files = device, DeviceFiles.of(device.name)
        path = path_of(device.name)
        self._commissioning = Commissioning.read(path) if path.exists() else None

    def admit(self, model: str, *, for_person: bool = True) -> Verified:
        """A model's filters. Only a dummy head gets a controller that has howled."""
        filters = verified(self._device, model)
        self._check_commissioned_controller(model, filters)
        if (howl := next(self._howls(model, filters), None)) and for_person:
            raise InputError(f"{howl}; measure that fit, and design again")
        self._check_held_out(model)
        return filters

    def check_device(self) -> None:
        """What bears on every model: the quality of the paths, and the chip's commissioning."""
        if self._device.simulation:
            logger.warning(
                "This controller is verified on simulated paths only: let nobody wear it."
            )
        plants = Plants.read(self._files.plants)
        self._check_findings(plants)
        self._check_commissioning(plants)

    def check_chip(self, driver: Adau1787) -> None:
        """Compare the chip at hand with the one that was commissioned. This only reads."""
        record, waived = self._commissioning, self._device.chip.waived_checks
        if {"rates", "program"} & set(waived):
            logger.warning("chip.waived_checks is set, so the chip's state is taken on trust.")
        if record is None:
            if driver.has_slow_filters():
                logger.warning(
                    "A converter of the chip uses a filter with more delay. The paths must have "
                    "been measured with it."
                )
        elif record.slow_filters != driver.has_slow_filters():
            raise InputError(
                "the converters' filters are not those that were commissioned, so the loop has "
                "another delay; set them back, or run `ancpkg commission` again"
            )
        elif "program" not in waived and record.program != driver.program.hex:
            logger.warning("The chip's program has changed; run `ancpkg commission` again.")

    def _check_held_out(self, model: str) -> None:
        validation = read_validation(self._files, self._device, model)
        if validation is None:
            logger.warning(
                "The %s design has no current cross-validation, so nothing shows how it does on a "
                "wearer who was not measured.",
                model,
            )
        elif validation.failures:
            logger.warning(
                "In cross-validation, the %s design did not keep the peak limit on %d of %d "
                "held-out wearers, so it may ring or howl on a new one.",
                model,
                validation.failures,
                validation.wearers,
            )

    def _howls(self, model: str, filters: Verified) -> Iterator[str]:
        sheet = sheet_of(self._device)
        coefficients = coefficient_hash(filters.controller)
        for row in (row for row in sheet.rows if row.howled) if sheet else ():
            where = f"{sheet_path(self._device)}, row {row.number}"
            unnamed = not row.coefficients and row.controller == model
            if unnamed or row.coefficients == coefficients:
                yield f"{where}: the {model} controller howled on {row.wearing}"
            elif row.controller == model:
                # Any rerun may change a coefficient, without making the controller safer.
                logger.warning(
                    "%s: an earlier %s controller howled on %s. So may this one, unless that fit "
                    "is now among the paths.",
                    where,
                    model,
                    row.wearing,
                )
        if sheet or not self._files.study.is_file():
            return
        study = StudyResult.from_dataset(read_dataset(self._files.study))
        if study.origin == "measured":
            raise InputError(
                f"{self._files.study} comes from recordings, but their sheet "
                f"{sheet_path(self._device)} is missing, so nothing shows whether the controller "
                "has howled; put the sheet back"
            )
        if model in study.models and study.howled[study.models.index(model)].any():
            yield f"{self._files.study}: the {model} controller howled on a {study.origin} wearer"

    def _check_findings(self, plants: Plants) -> None:
        waived = "findings" in self._device.chip.waived_checks
        findings = self._present_findings(plants)
        if findings is None:
            problem = (
                f"{self._files.findings} is missing or out of date, so the paths are unchecked"
            )
            if not waived:
                raise InputError(f"{problem}; delete it if it is there, {AGAIN}")
            logger.warning("%s.", problem)
            return
        findings.sort(key=lambda finding: not finding.blocking)
        for finding in findings[:_SHOWN_FINDINGS]:
            logger.warning("%s", finding.warning)
        if (more := len(findings) - _SHOWN_FINDINGS) > 0:
            logger.warning("%s lists %d more findings.", self._files.findings, more)
        kinds = sorted({finding.kind for finding in findings if finding.blocking})
        if kinds and not waived:
            raise InputError(
                f"{self._files.findings} has findings ({', '.join(kinds)}) by which the paths' "
                "gain, sign or delay may be wrong, and with them the verdict; mend or exclude "
                "those paths. If they are right, set chip.waived_checks: [findings]"
            )

    def _present_findings(self, plants: Plants) -> list[Finding] | None:
        """None unless the stored findings are on today's paths, by today's thresholds."""
        try:
            stored = json.loads(self._files.findings.read_bytes())
            checked = {(path["subject"], path["source"]) for path in stored["paths"]}
            thresholds = self._device.quality.model_validate(stored["quality_settings"])
            hashes = {self._files.paths(s): h for s, h in stored.get("paths_sha256", {}).items()}
            if outer := stored.get("outer_paths_sha256"):
                hashes[self._files.outer_paths] = outer
            findings = read_findings(self._files.findings)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None
        present = (
            checked >= set(zip(plants.subjects, plants.sources, strict=True))
            and thresholds == self._device.quality
            and all(file_hash(file) == then for file, then in hashes.items() if file.is_file())
        )
        return findings if present else None

    def _check_commissioning(self, plants: Plants) -> None:
        record, chip = self._commissioning, self._device.chip
        if record is None:
            logger.warning(
                "The chip was never commissioned, so its signs, rate, gain and delay are only "
                "assumed. Run `ancpkg commission` before anyone wears the headphone."
            )
            return
        checks = chip_checks(record, plants, chip)
        if faults := [check.fault for check in checks if not check.passed]:
            raise InputError(self._failed("\n".join(faults)))
        if len(record.measured_ears) < chip.ears:
            logger.warning(
                "Only %d of %d ears were commissioned; run `ancpkg commission` on the others.",
                len(record.measured_ears),
                chip.ears,
            )

    def _check_commissioned_controller(self, model: str, filters: Verified) -> None:
        if self._commissioning is None:
            return
        response = self._commissioning.controllers.get(model)
        if response is None or response.words_sha256 != words_hash(filters.filters):
            logger.warning(
                "The present %s controller was not measured on the chip; run `ancpkg commission`.",
                model,
            )
        elif not (check := controller_check(model, response)).passed:
            raise InputError(self._failed(check.fault))

    def _failed(self, faults: str) -> str:
        return f"the commissioning in {path_of(self._device.name)} fails.\n{faults}"
