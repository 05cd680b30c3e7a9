"""Figures of what the controllers achieve (paper, section 6)."""

import numpy as np

from ancpkg.core.plants import FITS
from ancpkg.core.response import controller_response
from ancpkg.measurement.weight import weight_of
from ancpkg.report.charts import (
    Axis,
    Chart,
    Line,
    Panel,
    Series,
    Style,
    frequency_axis,
    span,
    zero_line,
)
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.filter_result import FORMS
from ancpkg.report.style import FIT_COLOURS, INK, RED, model_colour, model_title
from ancpkg.report.text import counted
from ancpkg.subject_study.results import StudyResult

_INFRASOUND_HZ = 2.0
_DUMMY_HEAD_LINES: dict[str, Line] = {"normal": "-", "loose": ":", "tight": "--"}
_FORM_STYLES = dict(
    zip(
        FORMS,
        [Style("#b9c1cb", width=3.2), Style("#2a9fd6", width=1.7), Style(INK, "--", 0.9)],
        strict=True,
    )
)


def attenuation(results: DeviceResults) -> Chart:
    """Each quantised controller's mean attenuation, and its worst amplification."""
    means, worst = [], []
    for model, result in results.quantised.items():
        label, style = result.title, Style(model_colour(model), "-" if result.passed else ":")
        x = np.zeros(0) if result.frequencies is None else result.frequencies
        if result.normal_db is None:
            means.append(Series(label, [], [], style))
        else:
            means.append(Series(label, x, result.normal_db.mean(axis=0), style))
        if result.worst_db is not None:
            worst.append(Series(label, x, result.worst_db, style._replace(width=1.2)))
            where = np.clip(result.outcome.verdict.peak_frequency_hz, *results.range_hz)
            dot, peak_db = (
                style._replace(line="", marker="o", size=7),
                result.outcome.verdict.peak_db,
            )
            worst.append(Series(f"{label}, worst peak", [where], peak_db, dot, listed=False))
    frequencies = results.frequencies
    limit = results.settings.design.peak_limit_db_at(frequencies)
    worst.append(Series("peak limit", frequencies, limit, Style(RED, "--", 1)))
    axis = frequency_axis(*results.range_hz)
    normal = counted(results.plants.normal.sum(), "normal fit")
    attenuation_axis = Axis("Attenuation (dB)", "attenuation_db")
    amplification_axis = Axis("Amplification (dB)", "amplification_db")
    panels = [
        Panel(f"mean of {normal}", axis, attenuation_axis, [zero_line(axis), *means]),
        Panel("worst path at each frequency", axis, amplification_axis, [zero_line(axis), *worst]),
    ]
    caption = (
        "Feedback that cancels noise in one band must amplify it in another. The peak limit caps "
        "that on every path. A dot is the worst peak that the verifier found, which may be too "
        "narrow for the curve, or lie beyond the end of the axis."
    )
    title = "Attenuation of the quantised controllers"
    return Chart(title, results.predicted, caption, panels)


def closed_loop(results: DeviceResults, study: StudyResult) -> Chart:
    """Each wearing's |S|, in a panel for each model."""
    axis, level = _study_axes(study)
    fits, subjects = np.array(study.fits, dtype=str), np.array(study.subjects, dtype=str)
    panels = []
    for model in results.forms:
        title = model_title(model)
        if model not in study.models:
            note = study.left_out.get(model, "It was not tried.")
            panels.append(Panel(f"{title}: not tried", axis, level, note=note))
            continue
        number = study.models.index(model)
        own = Style(model_colour(model), width=0.7, alpha=0.6)
        groups = {f"{title}, normal fits": (~study.dummy_head & (fits == "normal"), own)}
        for fit in FITS[1:]:
            thin = Style(FIT_COLOURS[fit], width=0.7, alpha=0.7)
            groups[f"{fit} fit"] = (~study.dummy_head & (fits == fit), thin)
        for fit, line in _DUMMY_HEAD_LINES.items():
            groups[f"dummy head, {fit}"] = (study.dummy_head & (fits == fit), Style(INK, line, 1.1))
        curves = study.response_db[number]
        series = [
            Series(label, study.frequencies, curves[chosen], style, subjects[chosen].tolist())
            for label, (chosen, style) in groups.items()
            if chosen.any()
        ]
        if howls := study.howled[number].sum():
            title += f": howled on {counted(howls, 'wearing')}"
        panels.append(Panel(title, axis, level, [zero_line(axis), *series]))
    caption = (
        "One curve for each wearing, smoothed over 1/6 octave. Below 0 dB, noise is reduced."
        + ("" if study.dummy_head.any() else " This device has no dummy-head fits.")
    )
    return Chart("Each subject's closed-loop response", _origin(results, study), caption, panels)


def mean_response(results: DeviceResults, study: StudyResult) -> Chart:
    """The subjects' mean |S| for each model, beside 1 / |W|."""
    with np.errstate(divide="ignore"):
        target = -20 * np.log10(weight_of(results.settings.design.weight)(study.frequencies))
    axis, level = _study_axes(study)
    level = level._replace(limits=span([study.mean_db, [target.min(), 5]]))
    series = [
        zero_line(axis),
        Series("design target", study.frequencies, target, Style(INK, "--", 1)),
    ]
    for model, mean in zip(study.models, study.mean_db, strict=True):
        series.append(
            Series(model_title(model), study.frequencies, mean, Style(model_colour(model)))
        )
    subjects = len(set(np.array(study.subjects)[study.in_mean]))
    note = "" if study.models else "No controller was tried."
    panel = Panel(f"normal fits of {counted(subjects, 'subject')}", axis, level, series, note=note)
    caption = "The mean in dB, with each subject counted once. The target is the inverse weight."
    return Chart("Mean response and design target", _origin(results, study), caption, [panel])


def forms(results: DeviceResults) -> Chart:
    """The attenuation of each model's three forms."""
    curves = {
        model: [
            Series(form, result.frequencies, result.normal_db.mean(axis=0), _FORM_STYLES[form])
            for form, result in forms.items()
            if result.frequencies is not None and result.normal_db is not None
        ]
        for model, forms in results.forms.items()
    }
    caption = (
        "The mean of the normal fits. Where the three curves coincide, neither the reduction to "
        "biquads nor the rounding of their coefficients costs anything."
    )
    return Chart(
        "FIR, IIR and quantised: attenuation",
        results.predicted,
        caption,
        _form_panels(results, curves, results.range_hz, Axis("Attenuation (dB)", "attenuation_db")),
    )


def controllers(results: DeviceResults) -> Chart:
    """|K| of each model's three forms."""
    low, high = results.range_hz
    frequencies = np.append(np.geomspace(_INFRASOUND_HZ, low, 40)[:-1], results.frequencies)
    curves: dict[str, list[Series]] = {model: [] for model in results.forms}
    for model, forms in results.forms.items():
        for form, result in forms.items():
            if result.outcome.controller is not None:
                with np.errstate(all="ignore"):
                    gain = 20 * np.log10(
                        np.abs(controller_response(result.outcome.controller, frequencies))
                    )
                curves[model].append(Series(form, frequencies, gain, _FORM_STYLES[form]))
    limits = results.margin_limits
    ceiling = np.minimum(limits.treble_gain_db(frequencies), limits.infrasound_gain_db(frequencies))
    if np.isfinite(ceiling).any():
        for series in filter(None, curves.values()):
            series.append(Series("ceiling", frequencies, ceiling, Style(RED, width=2)))
    return Chart(
        "FIR, IIR and quantised: controller gain",
        f"designed on {results.basis}",
        "The magnitude of K. The forms may differ where the loop's gain is too low to matter.",
        _form_panels(results, curves, (_INFRASOUND_HZ, high), Axis("Gain (dB)", "gain_db")),
    )


def _form_panels(
    results: DeviceResults, curves: dict[str, list[Series]], range_hz: tuple[float, float], y: Axis
) -> list[Panel]:
    low, high = span([series.y for group in curves.values() for series in group]) or (-1, 1)
    y = y._replace(limits=(max(low, high - 80), high))
    panels = []
    for model, forms in results.forms.items():
        failed = [form for form, result in forms.items() if not result.passed]
        title = model_title(model) + (f": {', '.join(failed)} failed" if failed else "")
        note = "" if curves[model] else forms[FORMS[0]].outcome.reason
        panels.append(Panel(title, frequency_axis(*range_hz), y, curves[model], note=note))
    return panels


def _study_axes(study: StudyResult) -> tuple[Axis, Axis]:
    level = Axis("Closed-loop response (dB)", "response_db", span([study.response_db, 0]))
    return frequency_axis(*study.frequencies[[0, -1]]), level


def _origin(results: DeviceResults, study: StudyResult) -> str:
    if study.origin == "predicted":
        return results.predicted
    return f"{study.origin} on {counted(len(study.subjects), 'wearing')}"
