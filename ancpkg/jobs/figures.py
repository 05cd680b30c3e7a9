"""The job that draws a device's figures. It is apart because Matplotlib is slow to import."""

from ancpkg.core.hybrid import FilterSet
from ancpkg.core.outcome import Outcome
from ancpkg.exploration.fingerprint import data_fingerprint
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset, write_text
from ancpkg.report import bottleneck_charts, listening
from ancpkg.report.device_results import REFERENCE_MODEL, DeviceResults
from ancpkg.report.drawing import save_figure
from ancpkg.report.gallery import charts_of
from ancpkg.report.slider import slider_data
from ancpkg.report.style import model_colour, model_title
from ancpkg.report.text import csv_text, json_text
from ancpkg.settings.config import Settings
from ancpkg.subject_study.results import StudyResult


def write_figures(files: DeviceFiles, settings: Settings) -> None:
    """Write a device's figures, `bottlenecks.csv` and `page/figures.json`."""
    results = DeviceResults.read(files, settings)
    plants = results.plants
    study = StudyResult.from_dataset(read_dataset(files.study))
    costs = bottleneck_charts.bottlenecks_of(results)
    rows = bottleneck_charts.rows(results, costs)
    write_text(files.bottlenecks, csv_text(plants.origin, rows))
    sets = {
        name: FilterSet.of(result.outcome, playback=Outcome.read(files.playback(name)))
        for name, result in results.quantised.items()
    }
    filters = {name: each for name, each in sets.items() if each}
    charts = charts_of(results, study, costs, filters)
    howls = dict(zip(study.models, study.howled.sum(axis=1).tolist(), strict=True))
    passed = {name: each.feedback for name, each in filters.items()}
    content = {
        "data": data_fingerprint(plants, settings.design.weight),
        "labelled": list(zip(plants.subjects, plants.labels, strict=True)),
        "reference": model_title(REFERENCE_MODEL),
        "models": {
            name: {
                "title": model_title(name),
                "colour": model_colour(name),
                "howls": howls.get(name, 0),
                "bottlenecks": bottleneck_charts.summary(results, costs[name])
                if name in costs
                else None,
            }
            for name in settings.models
        },
        "study_notes": study.notes,
        "charts": {
            name: save_figure(chart, files.device, files.figure(name))
            for name, chart in charts.items()
        },
        "slider": slider_data(results),
        "listening": {
            "path": str(results.path_names[listening.typical_path(plants)]),
            "level_dbfs": listening.LEVEL_DBFS,
            "clips": listening.feedback_clips(passed, plants),
        },
    }
    write_text(files.page("figures"), json_text(content, indent=None))
