"""The job that sums up and draws what a device's feedforward filters achieve."""

from typing import Any

from ancpkg.core.hybrid import FilterSet
from ancpkg.core.outcome import Outcome
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.exploration.hybrid_validation import BANDS_HZ
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset, write_text
from ancpkg.jobs.hybrid import read_held_out_noise
from ancpkg.measurement.weight import weight_of
from ancpkg.report import HYBRID_FIGURES, hybrid_charts, hybrid_tables, listening
from ancpkg.report.drawing import save_figure
from ancpkg.report.hybrid_results import HybridResults
from ancpkg.report.text import csv_text, json_text
from ancpkg.settings.config import Settings
from ancpkg.subject_study.results import StudyResult
from ancpkg.verification import performance


def write_hybrid(files: DeviceFiles, settings: Settings, count: int) -> None:
    """Write the hybrid's tables, figures and part of the page. W was tried in `count` folds."""
    plants, outer = Plants.read(files.plants), OuterPaths.read(files.outer_paths)
    filters = {}
    for model in settings.models:
        each = FilterSet.of(*(Outcome.read(f(model)) for f in (files.quantised, files.feedforward)))
        if each and each.feedforward:
            filters[model] = each
    held_out = read_held_out_noise(files, count)
    study = StudyResult.from_dataset(read_dataset(files.study)).hybrid
    content: dict[str, Any] = {
        "bands_hz": BANDS_HZ,
        "rows": [],
        "held_out": hybrid_tables.held_out_rows(held_out),
        "summaries": hybrid_tables.held_out_summaries(held_out),
        "howls": dict(zip(study.models, study.howled.sum(1).tolist(), strict=True))
        if study
        else {},
    }
    charts = [hybrid_charts.absent(plants.origin)] * len(HYBRID_FIGURES)
    if filters:
        weight = weight_of(settings.design.weight)
        best = min(
            filters, key=lambda m: performance(filters[m].feedback, plants, weight).objective
        )
        results = HybridResults(outer, filters, best)
        charts = [
            hybrid_charts.hybrid(results, study),
            hybrid_charts.by_wearer(results),
            hybrid_charts.by_direction(results),
        ]
        content |= {"rows": results.rows(), "clips": listening.hybrid_clips(results.predictions)}
    content["charts"] = {
        name: save_figure(chart, files.device, files.figure(name))
        for name, chart in zip(HYBRID_FIGURES, charts, strict=True)
    }
    write_text(files.table("hybrid", "csv"), csv_text(plants.origin, content["rows"]))
    write_text(files.table("hybrid_held_out", "csv"), csv_text(plants.origin, content["held_out"]))
    write_text(files.page("hybrid"), json_text(content, indent=None))
