"""Jobs that write each device's table, and the page that shows them all."""

from collections.abc import Mapping, Sequence

from ancpkg.core.plants import Plants
from ancpkg.exports.formats.adau_image import read_image
from ancpkg.exports.manifest import Manifest
from ancpkg.files.layout import DeviceFiles, StudyFiles
from ancpkg.files.storage import locked, write_text
from ancpkg.hardware.commissioning.record import Commissioning, path_of, words_hash
from ancpkg.hardware.placement import filters_of
from ancpkg.jobs.page_parts import read_json, read_part
from ancpkg.measurement.quality import read_findings, read_notes
from ancpkg.report import table
from ancpkg.report.commissioning import Commissioned
from ancpkg.report.device_page import DevicePage, passed_companions
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.page import render
from ancpkg.settings.config import Device, Settings

TABLE_FORMATS = {".csv": table.to_csv, ".json": table.to_json, ".txt": table.to_text}


def write_summary(files: DeviceFiles, settings: Settings) -> None:
    """Write the table in each of its formats."""
    summary = table.Table.from_results(DeviceResults.read(files, settings))
    for path in files.tables("summary"):
        write_text(path, TABLE_FORMATS[path.suffix](summary))


def write_page(study: StudyFiles, devices: Sequence[Device]) -> None:
    """Write the page from each device's results.

    It includes the results of the named targets that are there, if they are current.
    """
    # Each named target writes the page again. The last to do so must see every other's results.
    with locked(study.report_lock):
        parts = [_read_device(study.device(device.name), device) for device in devices]
        write_text(study.report, render(parts))


def publish_target(
    study: StudyFiles, devices: Sequence[Device], target: str, explored: Sequence[str]
) -> None:
    """Put a named target's results on the page, and join the `explored` devices' tables."""
    write_page(study, devices)
    texts = [study.device(name).table(target, "txt") for name in explored]
    write_text(study.table(target), "\n".join(text.read_text(encoding="utf-8") for text in texts))


def _read_device(files: DeviceFiles, device: Device) -> DevicePage:
    figures = read_json(files.page("figures"))
    manifests = {name: Manifest.read(files.manifest(name)) for name in device.models}
    feedforward = any("feedforward" in passed_companions(each) for each in manifests.values())
    return DevicePage(
        device,
        read_json(files.table("summary", "json")),
        figures,
        read_findings(files.findings),
        read_notes(files.findings),
        manifests,
        _read_commissioning(files, device, manifests),
        read_json(files.page("hybrid")) if feedforward else None,
        held_out=read_part("held_out", files, device, figures["data"]),
        cross_validation=read_part("cross_validation", files, device, figures["data"]),
        trade_offs=read_part("trade_offs", files, device, figures["data"]),
    )


def _read_commissioning(
    files: DeviceFiles, device: Device, manifests: Mapping[str, Manifest]
) -> Commissioned | None:
    if not path_of(device.name).exists():
        return None
    words = {}
    for model, manifest in manifests.items():
        if (image := manifest.exports.get("adau1787_image")) and image.file:
            text = (files.exports(model) / image.file).read_text(encoding="utf-8")
            words[model] = words_hash(filters_of(read_image(text)))
    record = Commissioning.read(path_of(device.name))
    return Commissioned.of(record, Plants.read(files.plants), device.chip, words)
