"""What the page shows of one device."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ancpkg.core.verdict import Verdict
from ancpkg.exploration.folds import wearers
from ancpkg.exports.manifest import Manifest
from ancpkg.files.layout import DeviceFiles
from ancpkg.measurement.quality import Finding
from ancpkg.report.answer import Answer
from ancpkg.report.candidate import Candidate
from ancpkg.report.commissioning import Commissioned
from ancpkg.report.part import Part, held_out_wearers
from ancpkg.report.text import Row, counted, listed, without_folders
from ancpkg.settings.config import Device, Settings
from ancpkg.verification import sign_off


@dataclass(frozen=True)
class DevicePage:
    """The stored results of one device, and the advice that follows from them.

    Attributes
    ----------
    table, figures
        The contents of `summary.json` and `page/figures.json`.
    hybrid
        The contents of `page/hybrid.json`, if any feedforward filter passed.
    held_out, cross_validation
        The cross-validation of the recommended model, and that of every model.
    """

    device: Device
    table: Row
    figures: Row
    findings: Sequence[Finding]
    notes: Sequence[str]
    manifests: Mapping[str, Manifest]
    commissioned: Commissioned | None
    hybrid: Row | None
    held_out: Part
    cross_validation: Part
    trade_offs: Part

    @cached_property
    def candidates(self) -> dict[str, Candidate]:
        """By model, the quantised controllers that passed."""
        return {
            model: Candidate(
                self.figures["models"][model]["title"],
                row,
                held_out_wearers([self.cross_validation, self.held_out], model),
                self.figures["models"][model]["howls"],
                self.manifests[model].verdict.get("warnings", ()),
                self.commissioned.faults(model) if self.commissioned else (),
                self._feedforward_doubt(model),
            )
            for model, row in ((row["model"], row) for row in self.table["rows"])
            if row["form"] == "quantised" and row["verdict"] == "passed"
        }

    @cached_property
    def answer(self) -> Answer:
        """Which of the device's controllers to ship."""
        candidates = list(self.candidates.values())
        return Answer.choose(candidates, self.device, self.findings, self.wearers)

    @property
    def chosen_model(self) -> str | None:
        """The model that the answer is about."""
        return self.answer.chosen.row["model"] if self.answer.chosen else None

    @property
    def wearers(self) -> int:
        """How many of the subjects are people."""
        return len(wearers(self.figures["labelled"], self.device.cross_validation))

    def exports_folder(self, model: str) -> str:
        """Where a model's exports are, from the study's folder."""
        return DeviceFiles.of(self.device.name).exports(model).as_posix()

    def export_notes(self, model: str) -> list[str]:
        """The precision to choose, what the image holds, and what a target cannot run."""
        manifest = self.manifests[model]
        notes = [manifest.fixed_point.advice if manifest.fixed_point else "", manifest.image.reason]
        for role, companion in manifest.companions.items():
            if companion.verdict.get("margins") and not companion.passed:
                notes.append(f"The {role} filter failed. {without_folders(companion.reason)}")
            notes += [f"For the {role} filter: {w}" for w in companion.verdict.get("warnings", ())]
        if names := [
            each.file for each in manifest.exports.values() if each.file and each.cannot_run
        ]:
            notes.append(f"{listed(names)} cannot run on the hardware that the format is for.")
        return list(filter(None, notes))

    def sheets(self, model: str) -> dict[str, Sequence[Row]]:
        """The sign-off sheet of each of a model's filters that was designed.

        The rows without a limit describe the feedback loop, so only its own sheet has them.
        """
        manifest = self.manifests[model]
        sheets: dict[str, Sequence[Row]] = {"feedback": manifest.sign_off}
        for role, companion in manifest.companions.items():
            verdict = Verdict.from_json(json.dumps(companion.verdict))
            if verdict.margins:
                sheets[role] = [row._asdict() for row in sign_off(verdict) if row.limit]
        return sheets

    def held_out_hybrid(self, model: str) -> Row | None:
        """The summary of a model's hybrid on the held-out wearers."""
        rows = self.hybrid["summaries"] if self.hybrid else []
        return next((r for r in rows if (r["model"], r["kind"]) == (model, "wearer")), None)

    def _feedforward_doubt(self, model: str) -> str:
        """Why the model's exported feedforward filter is not fit to ship; empty if it has none."""
        if not (self.hybrid and "feedforward" in passed_companions(self.manifests[model])):
            return ""
        if howls := self.hybrid["howls"].get(model):
            return f"howled on {counted(howls, 'wearing')} in the study"
        if (wearers := self.held_out_hybrid(model)) is None:
            return "is not cross-validated"
        failures = wearers["failures"]
        return f"failed on {counted(failures, 'held-out wearer')}" if failures else ""

    @property
    def settings(self) -> list[tuple[str, Any, bool]]:
        """Every setting's dotted key and value, and whether that differs from the default."""
        defaults = dict(_flattened(Settings().model_dump(mode="json")))
        own = self.device.model_dump(mode="json", exclude={"name"})
        return [(key, value, value != defaults.get(key)) for key, value in _flattened(own)]


def passed_companions(manifest: Manifest) -> list[str]:
    """Which of "feedforward" and "playback" were exported."""
    return [role for role, companion in manifest.companions.items() if companion.passed]


def _flattened(section: Row, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
