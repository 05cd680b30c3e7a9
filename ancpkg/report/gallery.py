"""Every figure of the default run, by the name of its files."""

from collections.abc import Mapping

from ancpkg.core.hybrid import FilterSet
from ancpkg.exploration.bottlenecks import Bottlenecks
from ancpkg.report import bottleneck_charts, loop_charts, measurement_charts, performance_charts
from ancpkg.report.bode import bode
from ancpkg.report.charts import Chart
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.music_chart import music
from ancpkg.subject_study.results import StudyResult


def charts_of(
    results: DeviceResults,
    study: StudyResult,
    costs: Mapping[str, Bottlenecks],
    filters: Mapping[str, FilterSet],
) -> dict[str, Chart]:
    """The keys are those of `ancpkg.report.FIGURES`."""
    return {
        "attenuation": performance_charts.attenuation(results),
        "bottlenecks": bottleneck_charts.chart(results, costs),
        "closed_loop": performance_charts.closed_loop(results, study),
        "mean_response": performance_charts.mean_response(results, study),
        "magnitudes": measurement_charts.magnitudes(results),
        "observations": measurement_charts.observations(results),
        "models": measurement_charts.models(results),
        "areas": measurement_charts.areas(results),
        "open_loop": loop_charts.open_loop(results),
        "bode": bode(results),
        "nyquist": loop_charts.nyquist(results),
        "music": music(results, filters),
        "forms": performance_charts.forms(results),
        "controllers": performance_charts.controllers(results),
    }
