"""Figures of the whole filter set: feedback, feedforward and playback."""

import numpy as np

from ancpkg.exploration.hybrid_validation import BANDS_HZ
from ancpkg.numerics.arrays import RealArray
from ancpkg.report.charts import Axis, Chart, Panel, Series, Style, frequency_axis, span, zero_line
from ancpkg.report.hybrid_results import GAIN_ERRORS_DB, HybridResults
from ancpkg.report.style import FIT_COLOURS, GREY, INK, model_colour, model_title
from ancpkg.report.text import band_name, counted
from ancpkg.subject_study.results import StudyResult
from ancpkg.verification.hybrid_prediction import NoisePrediction

_ATTENUATION = Axis("Attenuation (dB)", "attenuation_db")
_PARTS = {
    "passive": Style(GREY, ":"),
    "feedback": Style("#2a9fd6", "--"),
    "feedforward": Style("#8c5a2b"),
    "hybrid": Style(INK, width=2),
}


def hybrid(results: HybridResults, study: StudyResult | None) -> Chart:
    """The normal fits' mean of each part, and each model's hybrid with the cost of a gain error."""
    noise, band_hz = results.noise, BANDS_HZ[0]
    x = frequency_axis(*noise.frequencies[[0, -1]])
    parts = [
        Series(name, noise.frequencies, noise.mean_db(curves), _PARTS[name])
        for name, curves in _parts(noise).items()
    ]
    means, errors = [], []
    for model, each in results.predictions.items():
        label, style = model_title(model), Style(model_colour(model))
        means.append(Series(label, each.frequencies, each.mean_db(each.hybrid_db), style))
        errors.append(Series(label, GAIN_ERRORS_DB, results.with_gain_errors_db(model), style))
    error = Axis("Outer microphone's gain error (dB)", "gain_error_db", span([GAIN_ERRORS_DB], 0))
    levels = [0, *(each.y for each in parts + means), -study.mean_db if study else 0]
    y = _ATTENUATION._replace(limits=span(levels))
    panels = [
        Panel(f"{model_title(results.model)}, each part", x, y, [zero_line(x), *parts]),
        Panel("each model's hybrid", x, y, [zero_line(x), *means]),
        Panel(f"gain error, {band_name(band_hz)}", error, _ATTENUATION, errors),
    ]
    if study:
        simulated = [
            Series(model_title(model), study.frequencies, -mean, Style(model_colour(model)))
            for model, mean in zip(study.models, study.mean_db, strict=True)
        ]
        title = f"simulated in time, {counted(len(study.subjects), 'new wearing')}"
        panels.append(Panel(title, x, y, [zero_line(x), *simulated]))
    own = np.asarray(errors[list(results.predictions).index(results.model)].y)
    loss_db = own[GAIN_ERRORS_DB == 0].item() - own[np.abs(GAIN_ERRORS_DB) == 1].min()
    caption = (
        "The mean of the normal fits in thirds of an octave, at the inner microphone and not at "
        "the eardrum. Passive attenuation is against the outer microphone, and the others come on "
        "top of it. Feedforward cancels by subtraction, so each unit's gain must be trimmed: an "
        f"error of 1 dB costs the {model_title(results.model)} up to {loss_db:.1f} dB."
    )
    return Chart("Hybrid attenuation", results.predicted, caption, panels)


def by_wearer(results: HybridResults) -> Chart:
    """A panel for each part, with a curve for each wearing."""
    noise, outer = results.noise, results.outer
    wearings = np.unique(outer.wearings)
    rows = wearings[:, None] == outer.wearings
    averages = rows / rows.sum(axis=1, keepdims=True)
    subjects, fits = (
        np.array(each)[wearings] for each in (outer.plants.subjects, outer.plants.fits)
    )
    curves = {name: averages @ part for name, part in _parts(noise).items()}
    x = frequency_axis(*noise.frequencies[[0, -1]])
    y = _ATTENUATION._replace(limits=span([0, *curves.values()]))
    panels = []
    for name, levels in curves.items():
        series = [
            Series(
                f"{fit} fit",
                noise.frequencies,
                levels[fits == fit],
                Style(colour, width=0.7, alpha=0.7),
                subjects[fits == fit].tolist(),
            )
            for fit, colour in FIT_COLOURS.items()
            if fit in fits
        ]
        panels.append(Panel(name, x, y, [zero_line(x), *series]))
    caption = "One curve for each ear and wearing: the mean over its directions, if it has several."
    title = f"Attenuation by wearer, {model_title(results.model)}"
    return Chart(title, results.predicted, caption, panels)


def by_direction(results: HybridResults) -> Chart:
    """Each part's attenuation on the normal fits against the sound's direction, in two bands."""
    noise = results.noise
    names = [name for name in dict.fromkeys(np.array(noise.directions)[noise.shares > 0]) if name]
    try:
        names.sort(key=float)
        places = np.array(names, dtype=float)
        axis = Axis("Azimuth (degrees)", "azimuth_degrees", ticks=tuple(range(-180, 361, 90)))
    except ValueError:
        places = np.arange(len(names), dtype=float)
        axis = Axis("", "direction", (len(names) - 0.5, -0.5), names=tuple(names))
    weights = noise.shares * (np.array(names, dtype=str)[:, None] == np.array(noise.directions))
    weights /= weights.sum(axis=1, keepdims=True)
    levels = [
        {name: noise.band_db(weights @ curves, band) for name, curves in _parts(noise).items()}
        for band in BANDS_HZ
    ]
    level = _ATTENUATION._replace(limits=span([0, *(y for band in levels for y in band.values())]))
    panels = []
    for band, parts in zip(BANDS_HZ, levels, strict=True):
        if axis.names:
            series = [
                Series(name, values, places, _PARTS[name]._replace(line="", marker="o"))
                for name, values in parts.items()
            ]
            panels.append(Panel(band_name(band), level, axis, series))
        else:
            series = [
                Series(name, places, values, _PARTS[name]._replace(marker="o", size=2.5))
                for name, values in parts.items()
            ]
            note = "" if names else "No normal fit was measured from a stated direction."
            panels.append(Panel(band_name(band), axis, level, series, note=note))
    caption = (
        "The mean of the normal fits that were measured from each direction. The primary path "
        "changes with the direction, and one feedforward filter must serve all of them."
    )
    title = f"Attenuation by direction, {model_title(results.model)}"
    return Chart(title, results.predicted, caption, panels)


def absent(origin: str) -> Chart:
    """Stands for each of these figures where no feedforward filter passed."""
    panel = Panel(
        "", frequency_axis(20, 20_000), _ATTENUATION, note="No feedforward filter passed."
    )
    return Chart("Hybrid attenuation", f"{origin} paths", "", [panel])


def _parts(noise: NoisePrediction) -> dict[str, RealArray]:
    return {name: getattr(noise, f"{name}_db") for name in _PARTS}
