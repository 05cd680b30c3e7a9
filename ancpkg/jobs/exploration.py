"""Jobs that sum up a device's folds and its sweeps."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from itertools import product

import numpy as np

from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exploration.cross_validation import CONFIDENCE, HeldOut, Validation, paths_of
from ancpkg.exploration.fingerprint import data_fingerprint
from ancpkg.exploration.trade_offs import plants_at, points_of
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset, write_text
from ancpkg.measurement.weight import weight_of
from ancpkg.report import exploration_charts, exploration_tables
from ancpkg.report.charts import Chart
from ancpkg.report.drawing import save_figure
from ancpkg.report.filter_result import FilterResult
from ancpkg.report.text import Row, counted, csv_text, json_text
from ancpkg.settings.config import Settings
from ancpkg.settings.dependencies import stamp


def write_cross_validation(files: DeviceFiles, settings: Settings, count: int) -> None:
    """Judge each of `count` folds on the wearers that its own file says it left out."""
    device = files.device
    if not count:
        raise InputError(
            f"{device} has fewer than two wearers, so none can be held out; measure more people, "
            "or give each person a subject name of their own"
        )
    plants = Plants.read(files.plants)
    design, band_hz = settings.design, settings.report.band_hz
    folds, wearers = {}, []
    for fold, model in product(range(1, count + 1), settings.models):
        dataset = read_dataset(files.fold(fold, model))
        outcome, folds[fold] = Outcome.from_dataset(dataset), json.loads(dataset.attrs["held_out"])
        wearers += [
            HeldOut.judge(model, fold, outcome, paths_of(plants, [subject]), design, band_hz)
            for subject in folds[fold]
        ]
    wearers.sort(key=lambda wearer: (settings.models.index(wearer.model), wearer.subject))
    models = [Validation.count([w for w in wearers if w.model == name]) for name in settings.models]
    rows, details = [asdict(counts) for counts in models], [asdict(wearer) for wearer in wearers]
    content = {
        "confidence": CONFIDENCE,
        "folds": list(folds.values()),
        "never_held_out": sorted(set(plants.subjects) - {wearer.subject for wearer in wearers}),
        "models": rows,
        "wearers": details,
    }
    text = exploration_tables.cross_validation(device, models, len(folds), band_hz, plants.origin)
    limit_db = float(design.peak_limit_db_at(np.geomspace(1, 24_000, 1000)).max())
    chart = exploration_charts.cross_validation(wearers, models, limit_db, band_hz, plants.origin)
    write_text(files.wearers, csv_text(plants.origin, details))
    _write("cross_validation", files, settings, plants, content, rows, text, chart)


def write_trade_offs(files: DeviceFiles, settings: Settings) -> None:
    """Sum up the controllers at every point of every curve."""
    device = files.device
    if not points_of(settings):
        raise InputError(f"every list under trade_offs is empty for {device}; give some values")
    plants = Plants.read(files.plants)
    weight, band_hz = weight_of(settings.design.weight), settings.report.band_hz
    rows = []
    for point in points_of(settings):
        paths = plants_at(plants, point.sweep, point.value)
        for model in settings.models:
            result = FilterResult.predict(
                model, "quantised", Outcome.read(point.file(files, model)), None, paths, weight
            )
            rows.append(exploration_tables.trade_off_row(point, result, band_hz))
    basis = counted(len(plants.fits), f"{plants.origin} path")
    text = exploration_tables.trade_offs(device, rows, band_hz, basis)
    chart = exploration_charts.trade_offs(rows, band_hz, basis)
    _write("trade_offs", files, settings, plants, {"rows": rows}, rows, text, chart)


def _write(
    target: str,
    files: DeviceFiles,
    settings: Settings,
    plants: Plants,
    content: Row,
    rows: Sequence[Row],
    text: str,
    chart: Chart,
) -> None:
    """The target's tables and figure, and last of all its part of the page."""
    content = {
        "device": files.device,
        "origin": plants.origin,
        "band_hz": settings.report.band_hz,
        "fingerprint": stamp(target, settings, data_fingerprint(plants, settings.design.weight)),
        **content,
    }
    write_text(files.table(target, "json"), json_text(content))
    write_text(files.table(target, "csv"), csv_text(plants.origin, rows))
    write_text(files.table(target, "txt"), text)
    charts = {target: save_figure(chart, files.device, files.figure(target))}
    write_text(files.page(target), json_text({**content, "charts": charts}, None))
