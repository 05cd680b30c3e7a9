"""Jobs that write each device's table and figures, and the page that shows them all."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ancpkg.errors import InputError
from ancpkg.exploration.fingerprint import data_fingerprint, fingerprint
from ancpkg.exports.manifest import MANIFEST, Manifest
from ancpkg.files.storage import locked, read_dataset, write_text
from ancpkg.measurement.quality import read_findings, read_notes
from ancpkg.report import table
from ancpkg.report.device_results import REFERENCE_MODEL, DeviceResults, Files
from ancpkg.report.page import Part, Target, render
from ancpkg.report.style import model_colour, model_title
from ancpkg.report.text import csv_text, json_text
from ancpkg.settings.config import Device, Settings
from ancpkg.subject_study.results import StudyResult

logger = logging.getLogger(__name__)

TABLE_FORMATS = {".csv": table.to_csv, ".json": table.to_json, ".txt": table.to_text}


def write_summary(device: str, settings: Settings, files: Files, tables: Sequence[Path]) -> None:
    """Write the table in the formats that the suffixes name."""
    summary = table.Table.from_evidence(DeviceResults.read(device, settings, files))
    for path in tables:
        write_text(path, TABLE_FORMATS[path.suffix](summary))


def write_figures(device: str, settings: Settings, files: Files, folder: Path) -> None:
    """Write a device's figures, `bottlenecks.csv` and `page/figures.json` into its `folder`.

    `files` are as in `DeviceResults.read`, with the key study.
    """
    # Slow to import, and the table and the page do without them.
    from ancpkg.report import bottleneck_charts, listening
    from ancpkg.report.drawing import publish
    from ancpkg.report.gallery import charts_of
    from ancpkg.report.slider import slider_data

    evidence = DeviceResults.read(device, settings, files)
    plants = evidence.plants
    study = StudyResult.from_dataset(read_dataset(Path(files["study"][0])))
    costs = bottleneck_charts.bottlenecks_of(evidence)
    rows = bottleneck_charts.rows(evidence, costs)
    write_text(folder / "bottlenecks.csv", csv_text(plants.origin, rows))
    charts = charts_of(evidence, study, costs)
    howls = dict(zip(study.models, study.howled.sum(axis=1).tolist(), strict=True))
    passed = {
        name: k for name, k in evidence.controllers.items() if evidence.quantised[name].passed
    }
    content = {
        "data": data_fingerprint(plants, settings.design.weight),
        "labelled": list(zip(plants.subjects, plants.labels, strict=True)),
        "reference": model_title(REFERENCE_MODEL),
        "models": {
            name: {
                "title": model_title(name),
                "colour": model_colour(name),
                "howls": howls.get(name, 0),
                "bottlenecks": bottleneck_charts.digest(evidence, costs[name])
                if name in costs
                else None,
            }
            for name in settings.models
        },
        "study_notes": study.notes,
        "charts": {
            name: publish(chart, device, folder / "figures" / name)
            for name, chart in charts.items()
        },
        "slider": slider_data(evidence),
        "listening": {
            "path": str(evidence.path_names[listening.typical_path(plants)]),
            **listening.listening_data(passed, plants),
        },
    }
    write_text(folder / "page" / "figures.json", json_text(content, indent=None))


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


def _read_part(device: Device, folder: Path) -> Part:
    figures = _read_json(folder / "page" / "figures.json")
    manifests = {name: Manifest.read(folder / "deploy" / name / MANIFEST) for name in device.models}
    return Part(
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


def _read_target(name: str, device: Device, folder: Path, data: str) -> Target:
    try:
        content = _read_json(folder / "page" / f"{name}.json")
    except FileNotFoundError:
        return Target()
    current = fingerprint(data, device, name)
    changed = tuple(key for key in current if content["fingerprint"].get(key) != current[key])
    return Target(None if changed else content, changed)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}); delete it, and run again") from error
