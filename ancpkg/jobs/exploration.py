"""Jobs that sum up a device's folds and its trade-off curves."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from itertools import product

from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exploration.cross_validation import CONFIDENCE, HeldOut, Validation, paths_of
from ancpkg.exploration.fingerprint import data_fingerprint
from ancpkg.exploration.trade_offs import plants_at, points_of
from ancpkg.files.layout import RECOMMENDED, DeviceFiles
from ancpkg.files.storage import read_dataset, write_text
from ancpkg.measurement.weight import weight_of
from ancpkg.report import exploration_charts, exploration_tables
from ancpkg.report.charts import Chart
from ancpkg.report.drawing import save_figure
from ancpkg.report.filter_result import FilterResult
from ancpkg.report.text import Row, counted, csv_text, json_text
from ancpkg.settings.config import Settings
from ancpkg.settings.dependencies import stamp


def write_held_out(files: DeviceFiles, settings: Settings, count: int) -> None:
    """Sum up the recommended model's `count` folds."""
    plants = Plants.read(files.plants)
    wearers, _, content = _judge_folds(files, settings, plants, count, [RECOMMENDED])
    chart = exploration_charts.held_out(wearers, settings, plants.origin)
    _write("held_out", files, settings, plants, content, content["wearers"], chart)


def write_cross_validation(files: DeviceFiles, settings: Settings, count: int) -> None:
    """Sum up every model's `count` folds."""
    if not count:
        raise InputError(
            f"{files.device} has fewer than two wearers, so none can be held out; measure more "
            "people, or give each person a subject name of their own"
        )
    plants = Plants.read(files.plants)
    wearers, models, content = _judge_folds(files, settings, plants, count, settings.models)
    band_hz, origin = settings.report.band_hz, plants.origin
    text = exploration_tables.cross_validation(files.device, models, count, band_hz, origin)
    write_text(files.table("cross_validation", "txt"), text)
    write_text(files.wearers, csv_text(origin, content["wearers"]))
    chart = exploration_charts.cross_validation(wearers, models, settings, origin)
    _write("cross_validation", files, settings, plants, content, content["models"], chart)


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
    write_text(files.table("trade_offs", "txt"), text)
    chart = exploration_charts.trade_offs(rows, band_hz, basis)
    _write("trade_offs", files, settings, plants, {"rows": rows}, rows, chart)


def _judge_folds(
    files: DeviceFiles, settings: Settings, plants: Plants, count: int, names: Sequence[str]
) -> tuple[list[HeldOut], list[Validation], Row]:
    """Each wearer's result, each model's counts, and both as they are stored.

    A fold is judged on the wearers that its own file says it left out.
    """
    design, band_hz = settings.design, settings.report.band_hz
    folds: dict[int, list[str]] = {}
    by_model: dict[str, list[HeldOut]] = defaultdict(list)
    for name, fold in product(names, range(1, count + 1)):
        dataset = read_dataset(files.fold(fold, name))
        outcome, folds[fold] = Outcome.from_dataset(dataset), json.loads(dataset.attrs["held_out"])
        if model := dataset.attrs.get("model", name):
            by_model[model] += [
                HeldOut.judge(model, fold, outcome, paths_of(plants, [subject]), design, band_hz)
                for subject in folds[fold]
            ]
    wearers = [w for own in by_model.values() for w in sorted(own, key=lambda w: w.subject)]
    models = [Validation.count(own) for own in by_model.values()]
    content = {
        "confidence": CONFIDENCE,
        "folds": list(folds.values()),
        "never_held_out": sorted(set(plants.subjects).difference(*folds.values())),
        "models": [asdict(counts) for counts in models],
        "wearers": [asdict(wearer) for wearer in wearers],
    }
    return wearers, models, content


def _write(
    name: str,
    files: DeviceFiles,
    settings: Settings,
    plants: Plants,
    content: Row,
    rows: Sequence[Row],
    chart: Chart,
) -> None:
    """The tables and figure, and last of all their part of the page."""
    content = {
        "device": files.device,
        "origin": plants.origin,
        "band_hz": settings.report.band_hz,
        "fingerprint": stamp(name, settings, data_fingerprint(plants, settings.design.weight)),
        **content,
    }
    write_text(files.table(name, "json"), json_text(content))
    write_text(files.table(name, "csv"), csv_text(plants.origin, rows))
    charts = {name: save_figure(chart, files.device, files.figure(name))}
    write_text(files.page(name), json_text({**content, "charts": charts}, None))
