"""Every figure of the default run, by the name of its files."""

from collections.abc import Mapping

from ancpkg.exploration.bottlenecks import Bottlenecks
from ancpkg.report import bottleneck_charts, loop_charts, measurement_charts, performance_charts
from ancpkg.report.charts import Chart
from ancpkg.report.device_results import DeviceResults
from ancpkg.subject_study.results import StudyResult


def charts_of(
    evidence: DeviceResults, study: StudyResult, costs: Mapping[str, Bottlenecks]
) -> dict[str, Chart]:
    """The keys are those of `ancpkg.report.FIGURES`."""
    return {
        "attenuation": performance_charts.attenuation(evidence),
        "bottlenecks": bottleneck_charts.chart(evidence, costs),
        "closed_loop": performance_charts.closed_loop(evidence, study),
        "mean_response": performance_charts.mean_response(evidence, study),
        "magnitudes": measurement_charts.magnitudes(evidence),
        "observations": measurement_charts.observations(evidence),
        "models": measurement_charts.models(evidence),
        "areas": measurement_charts.areas(evidence),
        "open_loop": loop_charts.open_loop(evidence),
        "nyquist": loop_charts.nyquist(evidence),
        "forms": performance_charts.forms(evidence),
        "controllers": performance_charts.controllers(evidence),
    }
