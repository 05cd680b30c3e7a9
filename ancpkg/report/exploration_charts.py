"""Figures of the cross-validation and the trade-offs."""

from collections.abc import Sequence

import numpy as np

from ancpkg.exploration.cross_validation import CONFIDENCE, HeldOut, Validation
from ancpkg.exploration.trade_offs import VARIED_SETTINGS
from ancpkg.report.charts import Axis, Chart, Panel, Series, Style, span
from ancpkg.report.style import RED, model_colour, model_title
from ancpkg.report.text import Row, band_name, counted
from ancpkg.settings.config import Settings
from ancpkg.settings.curves import curve_at

_WEARERS_DRAWN = 18
_AUDIO_HZ = np.geomspace(1, 24_000, 1000)
_LIMIT = Style(RED, "--", 1)


def held_out(wearers: Sequence[HeldOut], settings: Settings, origin: str) -> Chart:
    """One model's peak, gain margin and attenuation on each held-out wearer, the worst first."""
    worst = sorted(wearers, key=lambda w: -np.inf if w.peak_db is None else -w.peak_db)
    worst = worst[:_WEARERS_DRAWN]
    names = tuple(w.subject if w.peak_db is not None else f"{w.subject}: {w.result}" for w in worst)
    y = Axis("", "wearer", (max(len(names), 1) - 0.5, -0.5), names=names)

    def panel(title: str, x: Axis, limit_db: float = 0) -> Panel:
        values = np.array([getattr(wearer, x.column) for wearer in worst], dtype=float)
        series = [
            Series(model_title(model), values, range(len(worst)), _dots(model))
            for model in {wearer.model for wearer in worst}
        ]
        if limit_db:
            series.append(Series("limit", limit_db, [-0.5, len(names) - 0.51], _LIMIT))
        x = x._replace(limits=span([0, *(each.x for each in series)]))
        return Panel(title, x, y, series, note="" if wearers else "No controller passed.")

    asked_db = float(curve_at(settings.margins_in_force.gain_db, _AUDIO_HZ).min())
    band = band_name(settings.report.band_hz)
    panels = [
        panel("worst peak", Axis("Peak (dB)", "peak_db"), _peak_limit_db(settings)),
        panel(
            "least gain margin",
            Axis("Gain margin (dB)", "gain_margin_db"),
            asked_db,
        ),
        panel(band, Axis("Attenuation (dB)", "attenuation_db")),
    ]
    caption = (
        "Each wearer is judged with a controller that was designed without them. Attenuation is "
        "the mean of a wearer's normal fits, if they have any."
    )
    if len(worst) < len(wearers):
        caption += f" Only the {len(worst)} highest peaks are drawn."
    return Chart("Each held-out wearer", _basis(origin, len(wearers)), caption, panels)


def _peak_limit_db(settings: Settings) -> float:
    """The peak limit, or the highest level of its curve."""
    return float(settings.design.peak_limit_db_at(_AUDIO_HZ).max())


def cross_validation(
    wearers: Sequence[HeldOut],
    models: Sequence[Validation],
    settings: Settings,
    origin: str,
) -> Chart:
    """Each model's share of failures, and each stable wearer's peak and attenuation."""
    limit_db, band_hz = _peak_limit_db(settings), settings.report.band_hz
    rates, scatter = [], []
    for place, counts in enumerate(models):
        label, colour = model_title(counts.model), model_colour(counts.model)
        seen = 100 * counts.failures / counts.wearers
        bound = [seen, 100 * counts.failure_rate_bound]
        rates += [
            Series(
                f"{label}, bound", bound, place, Style(colour, width=6, alpha=0.3), listed=False
            ),
            Series(label, [seen], place, Style(colour, "", marker="o", size=8)),
        ]
        own = [wearer for wearer in wearers if wearer.model == counts.model]
        points = np.array([[wearer.peak_db, wearer.attenuation_db] for wearer in own], dtype=float)
        style, subjects = Style(colour, "", marker="o", alpha=0.8), [w.subject for w in own]
        scatter.append(Series(label, points[:, :1], points[:, 1:], style, subjects))
    attenuation_axis = _attenuation_axis(band_hz)._replace(
        limits=span([0, *(series.y for series in scatter)])
    )
    scatter.append(Series("peak limit", limit_db, attenuation_axis.limits or (), _LIMIT))
    names = tuple(model_title(counts.model) for counts in models)
    highest = 100 * max(counts.failure_rate_bound for counts in models)
    share = Axis("Wearers (%)", "wearers_percent", span([0, highest]))
    stable = any(counts.peak_db is not None for counts in models)
    panels = [
        Panel(
            "failed the peak limit",
            share,
            Axis("", "model", (len(names) - 0.5, -0.5), names=names),
            rates,
        ),
        Panel(
            "each stable wearer",
            Axis("Worst peak (dB)", "peak_db"),
            attenuation_axis,
            scatter,
            note="" if stable else "No wearer was shown to be stable.",
        ),
    ]
    caption = (
        f"A dot in the first panel is the share observed, and its bar reaches to the exact "
        f"{CONFIDENCE:.0%} upper bound. The second leaves out wearers with no normal fit."
    )
    return Chart(
        "The models on held-out wearers", _basis(origin, models[0].wearers), caption, panels
    )


def trade_offs(rows: Sequence[Row], band_hz: tuple[float, float], basis: str) -> Chart:
    """Attenuation against each varied setting. A line joins only the filters that passed."""
    # A filter with no attenuation to show is marked at 0 dB, so that it is not overlooked.
    y = _attenuation_axis(band_hz)._replace(limits=span([r["attenuation_db"] or 0 for r in rows]))
    study = {row["model"]: row for row in rows if row["own"] and row["verdict"] == "passed"}
    panels = []
    for name in dict.fromkeys(row["sweep"] for row in rows):
        points = [row for row in rows if row["sweep"] == name]
        title, unit, _ = VARIED_SETTINGS[name]
        ticks = tuple(sorted({row["value"] for row in points}))
        label = f"{title} ({unit})" if unit else title
        x = Axis(label, name, span([ticks]), ticks=ticks if len(ticks) < 7 else ())
        series = []
        for model in dict.fromkeys(row["model"] for row in rows):
            series += _curve([row for row in points if row["model"] == model], study.get(model), x)
        panels.append(Panel(title.lower(), x, y, series))
    caption = (
        "Each point is a design of its own, reduced, quantised and verified. A square is the "
        "study's own design, or a dotted line if its setting is a curve over frequency. A cross "
        "is a design that failed; at 0 dB, it has no stable loop to show."
    )
    return Chart("Trade-offs", f"predicted from {basis}", caption, panels)


def _curve(points: Sequence[Row], study: Row | None, x: Axis) -> list[Series]:
    """One model's points for one setting. `study` is its row for the study's own settings."""
    label, style = model_title(points[0]["model"]), Style(model_colour(points[0]["model"]))
    values = np.array([point["value"] for point in points], dtype=float)
    levels = np.array([point["attenuation_db"] for point in points], dtype=float)
    passed = np.array([point["verdict"] == "passed" for point in points])
    own = np.array([point["own"] for point in points])
    series = [Series(label, values, np.where(passed, levels, np.nan), style._replace(marker="o"))]
    if study and study["attenuation_db"] is not None:
        square = style._replace(line="", marker="s", size=7.5)
        places, look = (values[own], square) if own.any() else (x.limits, style._replace(line=":"))
        level = study["attenuation_db"]
        series.append(Series(f"{label}, study", np.array(places), level, look, listed=False))
    if not passed.all():
        cross = style._replace(line="", marker="x", size=7)
        marks = np.nan_to_num(levels[~passed])
        series.append(Series(f"{label}, failed", values[~passed], marks, cross))
    return series


def _basis(origin: str, wearers: int) -> str:
    return f"predicted from the {origin} paths of {counted(wearers, 'held-out wearer')}"


def _dots(model: str) -> Style:
    return Style(model_colour(model), "", marker="o", size=5.5)


def _attenuation_axis(band_hz: tuple[float, float]) -> Axis:
    return Axis(f"Attenuation, {band_name(band_hz)} (dB)", "attenuation_db")
