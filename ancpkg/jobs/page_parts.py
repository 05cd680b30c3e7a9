"""Reads what other jobs stored for the page, and says whether it is still current."""

import json
from pathlib import Path
from typing import Any

from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exploration.cross_validation import Validation
from ancpkg.exploration.fingerprint import data_fingerprint
from ancpkg.files.layout import DeviceFiles
from ancpkg.report.part import Part, held_out_wearers
from ancpkg.settings.config import Settings
from ancpkg.settings.dependencies import stamp


def read_part(name: str, files: DeviceFiles, settings: Settings, data: str) -> Part:
    """The part "held_out", "cross_validation" or "trade_offs", given the `data_fingerprint`."""
    try:
        content = read_json(files.page(name))
    except FileNotFoundError:
        return Part()
    current = stamp(name, settings, data)
    changed = tuple(key for key in current if content["fingerprint"].get(key) != current[key])
    return Part(None if changed else content, changed)


def read_validation(files: DeviceFiles, settings: Settings, model: str) -> Validation | None:
    """A model's cross-validation, or None if it has none that is current.

    Every held-out wearer kept the peak limit if its `failures` are 0.
    """
    data = data_fingerprint(Plants.read(files.plants), settings.design.weight)
    parts = [read_part(name, files, settings, data) for name in ("cross_validation", "held_out")]
    wearers = held_out_wearers(parts, model)
    return Validation.count(wearers) if wearers else None


def read_json(path: Path) -> dict[str, Any]:
    """The content of one of the report's own files."""
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}); delete it, and run again") from error
