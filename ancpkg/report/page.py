"""The report as one HTML file that needs nothing else."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ancpkg.exploration.folds import wearers
from ancpkg.files.version import __version__
from ancpkg.measurement.quality import Finding
from ancpkg.quantisation.metrics import FixedPointMetrics
from ancpkg.report.answer import Answer, percent_above
from ancpkg.report.table import OCTAVE_BANDS
from ancpkg.report.text import Row, counted, hertz, number, without_folders
from ancpkg.settings.config import Device, Settings

_PACKAGES = ("numpy", "scipy", "numba", "xarray", "matplotlib", "snakemake")


@dataclass(frozen=True)
class NamedTarget:
    """A named target's results. Stale ones have no `content`, and say what has `changed`."""

    content: Row | None = None
    changed: tuple[str, ...] = ()


@dataclass(frozen=True)
class DevicePage:
    """One device's part of the page.

    Attributes
    ----------
    table, figures
        The contents of `summary.json` and `page/figures.json`.
    exports
        For each model, the names of the files in its folder under `deploy/`.
    """

    device: Device
    table: Row
    figures: Row
    findings: Sequence[Finding]
    notes: Sequence[str]
    exports: Mapping[str, Sequence[str]]
    arithmetic: Mapping[str, FixedPointMetrics]
    cross_validation: NamedTarget
    trade_offs: NamedTarget

    @property
    def answer(self) -> Answer:
        """Which of the device's controllers to ship."""
        validated = self.cross_validation.content
        validations = validated["models"] if validated else []
        return Answer.choose(
            self.table["rows"], self.figures["models"], validations, self.findings, self.arithmetic
        )

    @property
    def wearers(self) -> int:
        """How many of the subjects are people."""
        return len(wearers(self.figures["labelled"], self.device.cross_validation))

    @property
    def settings(self) -> list[tuple[str, Any, bool]]:
        """Every setting's dotted key and value, and whether that differs from the default."""
        defaults = dict(_flattened(Settings().model_dump(mode="json")))
        own = self.device.model_dump(mode="json", exclude={"name"})
        return [(key, value, value != defaults.get(key)) for key, value in _flattened(own)]


def render(parts: Sequence[DevicePage]) -> str:
    """The whole page. Every name and message is escaped."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        number=number,
        hertz=hertz,
        counted=counted,
        percent_above=percent_above,
        without_folders=without_folders,
    )
    versions = {"ancpkg": __version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in _PACKAGES}
    template = environment.get_template("report.html")
    return template.render(parts=parts, versions=versions, octaves=list(OCTAVE_BANDS))


def _flattened(section: Row, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
