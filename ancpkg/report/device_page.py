"""What the page shows of one device."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ancpkg.exploration.folds import wearers
from ancpkg.exports.manifest import Manifest
from ancpkg.files.layout import DeviceFiles
from ancpkg.measurement.quality import Finding
from ancpkg.report.answer import Answer
from ancpkg.report.candidate import Candidate
from ancpkg.report.commissioning import Commissioned
from ancpkg.report.part import Part, held_out_wearers
from ancpkg.report.text import Row
from ancpkg.settings.config import Device, Settings


@dataclass(frozen=True)
class DevicePage:
    """The stored results of one device, and the advice that follows from them.

    Attributes
    ----------
    table, figures
        The contents of `summary.json` and `page/figures.json`.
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
                self.manifests[model].fixed_point,
                self.commissioned.faults(model) if self.commissioned else (),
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

    @property
    def settings(self) -> list[tuple[str, Any, bool]]:
        """Every setting's dotted key and value, and whether that differs from the default."""
        defaults = dict(_flattened(Settings().model_dump(mode="json")))
        own = self.device.model_dump(mode="json", exclude={"name"})
        return [(key, value, value != defaults.get(key)) for key, value in _flattened(own)]


def _flattened(section: Row, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
