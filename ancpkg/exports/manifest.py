"""`manifest.json`: a model's exports, with their measurements, settings and verdict."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationError

from ancpkg.errors import InputError
from ancpkg.files.storage import FORMAT_VERSION, write_text
from ancpkg.files.version import __version__
from ancpkg.measurement.entries import Entry, entries_to_json
from ancpkg.quantisation.metrics import FixedPointMetrics
from ancpkg.settings.section import Section
from ancpkg.verification import Verdict, sign_off


class Export(Section):
    """One format's file, or the reason why there is none.

    Attributes
    ----------
    peak_db
        The worst peak of the values that the file holds.
    deviation
        Their largest |K / K of sos.csv - 1| from 20 Hz up, where |K| is within 60 dB of its peak.
    cannot_run
        Why the target cannot run this file, although its values passed; empty if nothing is known.
    """

    number_format: str
    minus_sign_included: bool
    file: str | None = None
    sha256: str | None = None
    peak_db: float | None = None
    deviation: float | None = None
    reason: str = ""
    cannot_run: str = ""


class Companion(Section):
    """The feedforward or the playback filter: its `sos.csv`, or the reason why there is none."""

    passed: bool
    verdict: dict[str, Any]
    sign_off: tuple[dict[str, Any], ...]
    file: str | None = None
    sha256: str | None = None
    reason: str = ""


class ImageContents(Section):
    """The filters in the ADAU1787's image and header, and why any that passed is left out."""

    filters: tuple[str, ...] = ("feedback",)
    reason: str = ""


class Measurements(Section):
    """SHA-256 hashes: of the list of paths with their subjects and fits, and of each file."""

    listing: str
    files: dict[str, str]

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> Self:
        """Hash what is on disk now."""
        ordered = sorted(entries, key=repr)
        names = {name for entry in ordered for name in (entry.file, entry.excitation) if name}
        files = {name: file_hash(Path(name)) for name in sorted(names)}
        return cls(listing=text_hash(entries_to_json(ordered)), files=files)


class Manifest(Section):
    """Written for every model, whether or not it passed.

    Attributes
    ----------
    verdict
        The fields of `Verdict`, for the quantised controller.
    sign_off
        The rows of its sign-off sheet.
    companions
        By role: "feedforward" and "playback".
    measurements, outer_measurements
        The secondary paths, and the primary and leak paths. None for a simulated device, which its
        settings describe.
    """

    format_version: int = FORMAT_VERSION
    ancpkg_version: str = __version__
    device: str
    model: str
    origin: str
    passed: bool
    sampling_rate: float
    exports: dict[str, Export]
    fixed_point: FixedPointMetrics | None
    verdict: dict[str, Any]
    sign_off: tuple[dict[str, Any], ...] = ()
    companions: dict[str, Companion] = Field(default_factory=dict)
    image: ImageContents = ImageContents()
    settings: dict[str, Any]
    plants_sha256: str
    measurements: Measurements | None
    outer_measurements: Measurements | None = None

    def write(self, path: Path) -> None:
        """Write JSON atomically."""
        write_text(path, self.model_dump_json(indent=2) + "\n")

    @classmethod
    def read(cls, path: Path) -> Self:
        """The inverse of `write`."""
        try:
            manifest = cls.model_validate_json(path.read_bytes())
        except FileNotFoundError as error:
            raise InputError(f"{path} does not exist; make it with `ancpkg run`") from error
        except ValidationError as error:
            raise InputError(
                f"{path} is damaged, or from another version of ancpkg; delete it, and run the "
                "study again"
            ) from error
        if manifest.format_version > FORMAT_VERSION:
            raise InputError(f"{path} has format_version {manifest.format_version}; upgrade ancpkg")
        return manifest

    def warnings(self) -> list[str]:
        """Sentences on files that their targets cannot run, and on filters that no image holds."""
        found = [
            f"{export.file} cannot run on its target. {export.cannot_run}"
            for export in self.exports.values()
            if export.cannot_run
        ]
        return found + [self.image.reason] * bool(self.image.reason)

    def export(self, name: str, path: Path) -> Export | Companion:
        """The entry of a format or companion that was written. `path` is this manifest's."""
        if not (self.passed and self.verdict.get("passed") is True):
            reason = next(iter(self.verdict.get("reasons", [])), "")
            raise InputError(
                f"the {self.model} controller of {self.device} failed, so it is not exported "
                f"(see {path}). {reason}"
            )
        export = self.exports.get(name) or self.companions.get(name)
        if export is None or export.file is None:
            raise InputError(f"{path} lists no {name} export. {export.reason if export else ''}")
        return export


def verdict_fields(verdict: Verdict) -> dict[str, Any]:
    """The entries `verdict` and `sign_off`."""
    rows = tuple(row._asdict() for row in sign_off(verdict))
    return {"verdict": json.loads(verdict.to_json()), "sign_off": rows}


def file_hash(path: Path) -> str:
    """What `sha256sum` prints."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def text_hash(text: str) -> str:
    """The hash of a file with this text in UTF-8."""
    return hashlib.sha256(text.encode()).hexdigest()
