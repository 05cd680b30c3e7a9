"""Jobs that write each device's table, and the page that shows them all."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ancpkg.errors import InputError
from ancpkg.exploration.fingerprint import fingerprint
from ancpkg.exports.manifest import MANIFEST, Manifest
from ancpkg.files.storage import locked, write_text
from ancpkg.measurement.quality import read_findings, read_notes
from ancpkg.report import table
from ancpkg.report.device_results import DeviceResults, Files
from ancpkg.report.page import DevicePage, NamedTarget, render
from ancpkg.settings.config import Device, Settings

logger = logging.getLogger(__name__)

TABLE_FORMATS = {".csv": table.to_csv, ".json": table.to_json, ".txt": table.to_text}


def write_summary(device: str, settings: Settings, files: Files, tables: Sequence[Path]) -> None:
    """Write the table in the formats that the suffixes name."""
    summary = table.Table.from_results(DeviceResults.read(device, settings, files))
    for path in tables:
        write_text(path, TABLE_FORMATS[path.suffix](summary))


def write_page(devices: Sequence[Device], output: Path) -> None:
    """Write the page from each device's folder beside `output`.

    It includes the results of the named targets that are there, if they are current.
    """
    # Each named target writes the page again. The last to do so must see every other's results.
    with locked(output.parent / "logs" / "report.lock"):
        parts = [_read_part(device, output.parent / device.name) for device in devices]
        write_text(output, render(parts))
    for part in parts:
        logger.info("%s: %s. %s", part.device.name, part.answer.headline, part.answer.certainty)


def publish_target(
    devices: Sequence[Device], page: Path, texts: Sequence[Path], output: Path
) -> None:
    """Put a named target's results on the page, and join the devices' `texts` into `output`."""
    write_page(devices, page)
    write_text(output, "\n".join(text.read_text(encoding="utf-8") for text in texts))


def _read_part(device: Device, folder: Path) -> DevicePage:
    figures = _read_json(folder / "page" / "figures.json")
    manifests = {name: Manifest.read(folder / "deploy" / name / MANIFEST) for name in device.models}
    return DevicePage(
        device,
        _read_json(folder / "summary.json"),
        figures,
        read_findings(folder / "findings.json"),
        read_notes(folder / "findings.json"),
        {
            name: [export.file for export in manifest.exports.values() if export.file]
            for name, manifest in manifests.items()
        },
        {name: each.fixed_point for name, each in manifests.items() if each.fixed_point},
        _read_target("cross_validation", device, folder, figures["data"]),
        _read_target("trade_offs", device, folder, figures["data"]),
    )


def _read_target(name: str, device: Device, folder: Path, data: str) -> NamedTarget:
    try:
        content = _read_json(folder / "page" / f"{name}.json")
    except FileNotFoundError:
        return NamedTarget()
    current = fingerprint(data, device, name)
    changed = tuple(key for key in current if content["fingerprint"].get(key) != current[key])
    return NamedTarget(None if changed else content, changed)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}); delete it, and run again") from error
