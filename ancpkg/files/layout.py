"""The name of every file below `results/`. docs/outputs.md says what each one holds.

The rules use the same methods with wildcards, as in `DeviceFiles.of("{device}").fir("{model}")`.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

RESULTS = Path("results")
MANIFEST = "manifest.json"
RECOMMENDED = "recommended"
"""Stands for a model in the names of the folds that a plain run makes."""


@dataclass(frozen=True)
class DeviceFiles:
    """The results of one device, whose `folder` has the device's name."""

    folder: Path

    @classmethod
    def of(cls, device: str) -> Self:
        """Those of the study in the current folder."""
        return cls(RESULTS / device)

    @property
    def device(self) -> str:
        return self.folder.name

    @property
    def recordings(self) -> Path:
        """The folder of a simulated device's sweeps."""
        return self.folder / "recordings"

    def paths(self, subject: str) -> Path:
        return self.folder / "paths" / f"{subject}.nc"

    @property
    def findings(self) -> Path:
        return self.folder / "findings.json"

    @property
    def plants(self) -> Path:
        return self.folder / "plants.nc"

    @property
    def outer_paths(self) -> Path:
        """Only a device with primary or leak paths has this file."""
        return self.folder / "outer_paths.nc"

    def model(self, model: str) -> Path:
        return self.folder / "models" / f"{model}.nc"

    def fir(self, model: str) -> Path:
        return self.folder / "controllers" / f"{model}.nc"

    def reduced(self, model: str) -> Path:
        return self.folder / "reduced" / f"{model}.nc"

    def quantised(self, model: str) -> Path:
        return self.folder / "quantised" / f"{model}.nc"

    def feedforward(self, model: str) -> Path:
        return self.folder / "feedforward" / f"{model}.nc"

    def playback(self, model: str) -> Path:
        return self.folder / "playback" / f"{model}.nc"

    def exports(self, model: str) -> Path:
        """The folder of a model's exports."""
        return self.folder / "deploy" / model

    def manifest(self, model: str) -> Path:
        return self.exports(model) / MANIFEST

    @property
    def study(self) -> Path:
        return self.folder / "study.nc"

    def fold(self, number: int | str, model: str) -> Path:
        return self.folder / "cross_validation" / f"fold_{number}" / f"{model}.nc"

    def feedforward_fold(self, number: int | str) -> Path:
        """W for the recommended controller of a fold, with its results on what was held out."""
        return self.fold(number, "feedforward")

    @property
    def wearers(self) -> Path:
        return self.folder / "cross_validation" / "wearers.csv"

    def point(self, setting: str, value: float | str, model: str) -> Path:
        """The quantised controller at one point of a trade-off curve."""
        name = value if isinstance(value, str) else f"{value:.12g}"
        return self.folder / "trade_offs" / setting / name / f"{model}.nc"

    @property
    def bottlenecks(self) -> Path:
        return self.folder / "bottlenecks.csv"

    def table(self, name: str, suffix: str) -> Path:
        """`name` is such as "summary", "cross_validation" or "trade_offs"."""
        return self.folder / f"{name}.{suffix}"

    def tables(self, name: str) -> list[Path]:
        return [self.table(name, suffix) for suffix in ("csv", "json", "txt")]

    def figure(self, name: str) -> Path:
        """The name that a figure's files share, without a suffix."""
        return self.folder / "figures" / name

    def figure_files(self, name: str) -> list[Path]:
        return [self.figure(f"{name}.{suffix}") for suffix in ("png", "pdf", "csv")]

    def page(self, name: str) -> Path:
        """What a job hands to the report."""
        return self.folder / "page" / f"{name}.json"

    def log(self, name: str) -> Path:
        return self.folder / "logs" / f"{name}.log"


@dataclass(frozen=True)
class StudyFiles:
    """The results that cover all devices."""

    folder: Path = RESULTS

    def device(self, name: str) -> DeviceFiles:
        return DeviceFiles(self.folder / name)

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    @property
    def report_lock(self) -> Path:
        return self.folder / "logs" / "report.lock"

    def table(self, name: str) -> Path:
        """All devices' tables of that name, as one text."""
        return self.folder / f"{name}.txt"

    def log(self, name: str) -> Path:
        return self.folder / "logs" / f"{name}.log"
