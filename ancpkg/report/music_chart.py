"""What the loop does to the music, with and without the playback filter."""

from collections.abc import Mapping

from ancpkg.core.hybrid import MUSIC_BAND_HZ, FilterSet
from ancpkg.report.charts import Axis, Chart, Panel, Series, Style, frequency_axis, span, zero_line
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.style import model_colour, model_title
from ancpkg.report.text import band_name
from ancpkg.verification.hybrid_prediction import predict_music


def music(results: DeviceResults, filters: Mapping[str, FilterSet]) -> Chart:
    """The normal fits' mean for each model, and each normal fit for the one with the least J."""
    without: list[Series] = []
    restored: list[Series] = []
    names = results.path_names[results.plants.normal].tolist()
    for model, each in filters.items():
        predicted, title = predict_music(each, results.plants), model_title(model)
        cases = [(without, predicted.without_db), (restored, predicted.with_db)]
        for series, levels in cases[: 2 if each.playback else 1]:
            style = Style(model_colour(model))
            series.append(Series(title, predicted.frequencies, levels.mean(axis=0), style))
            if model == results.least_j:
                thin, label = style._replace(width=0.5, alpha=0.3), f"{title}, each normal fit"
                series.insert(
                    0, Series(label, predicted.frequencies[::3], levels[:, ::3], thin, names)
                )
    x = frequency_axis(20, results.range_hz[1])
    level = Axis(
        "Change of the music (dB)", "change_db", span([0, *(s.y for s in without + restored)])
    )
    no_loop = "" if without else "No controller passed."
    no_playback = no_loop or ("" if restored else "No playback filter passed.")
    panels = [
        Panel("without the playback filter", x, level, [zero_line(x), *without], note=no_loop),
        Panel("with it", x, level, [zero_line(x), *restored], note=no_playback),
    ]
    caption = (
        "The loop cancels music as it cancels noise. The playback filter adds back what the loop "
        f"takes away, and is judged on the normal fits' mean from {band_name(MUSIC_BAND_HZ)}. "
        "These levels are at the inner microphone, not at the eardrum."
    )
    return Chart("The music's response", results.predicted, caption, panels)
