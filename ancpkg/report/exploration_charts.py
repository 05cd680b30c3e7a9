"""Figures of the cross-validation and the trade-offs."""

from collections.abc import Sequence

import numpy as np

from ancpkg.exploration.cross_validation import CONFIDENCE, HeldOut, Validation
from ancpkg.exploration.trade_offs import VARIED_SETTINGS
from ancpkg.report.charts import Axis, Chart, Panel, Series, Style, span
from ancpkg.report.style import RED, model_colour, model_title
from ancpkg.report.text import Row, counted, hertz


def cross_validation(
    wearers: Sequence[HeldOut],
    models: Sequence[Validation],
    limit_db: float,
    band_hz: tuple[float, float],
    origin: str,
) -> Chart:
    """Each model's share of failures, and each stable wearer's peak and attenuation."""
    rates, scatter = [], []
    for place, counts in enumerate(models):
        label, colour = model_title(counts.model), model_colour(counts.model)
        seen = 100 * (counts.unstable + counts.without_controller) / counts.wearers
        bound = [seen, 100 * counts.unstable_rate_bound]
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
    scatter.append(
        Series("peak limit", limit_db, attenuation_axis.limits or (), Style(RED, "--", 1))
    )
    names = tuple(model_title(counts.model) for counts in models)
    highest = 100 * max(counts.unstable_rate_bound for counts in models)
    share = Axis("Wearers (%)", "wearers_percent", span([0, highest]))
    stable = any(counts.peak_db is not None for counts in models)
    panels = [
        Panel(
            "not shown stable",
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
    basis = f"predicted from the {origin} paths of {counted(models[0].wearers, 'held-out wearer')}"
    return Chart("Cross-validation by subject", basis, caption, panels)


def trade_offs(rows: Sequence[Row], band_hz: tuple[float, float], basis: str) -> Chart:
    """Attenuation aattenuationst each varied setting. A line joins only the filters that passed."""
    attenuations = np.array([row["attenuation_db"] for row in rows], dtype=float)
    attenuation_axis = _attenuation_axis(band_hz)._replace(limits=span([0, attenuations]))
    values = np.array([row["value"] for row in rows], dtype=float)
    passed = np.array([row["verdict"] == "passed" for row in rows])
    own = np.array([row["own"] for row in rows])
    # A filter with no attenuation to show is marked on the axis, so that it is not overlooked.
    marked = np.where(np.isnan(attenuations), 0.0, attenuations)
    panels = []
    for name in dict.fromkeys(row["sweep"] for row in rows):
        on_axis, series = np.array([row["sweep"] == name for row in rows]), []
        for model in dict.fromkeys(row["model"] for row in rows):
            chosen = on_axis & [row["model"] == model for row in rows]
            label, style = model_title(model), Style(model_colour(model), marker="o")
            series.append(
                Series(label, values[chosen], np.where(passed, attenuations, np.nan)[chosen], style)
            )
            if (here := chosen & own & passed).any():
                square = style._replace(line="", marker="s", size=7.5)
                series.append(
                    Series(
                        f"{label}, study", values[here], attenuations[here], square, listed=False
                    )
                )
            if (failed := chosen & ~passed).any():
                cross = style._replace(line="", marker="x", size=7)
                series.append(Series(f"{label}, failed", values[failed], marked[failed], cross))
        title, unit, _ = VARIED_SETTINGS[name]
        ticks = tuple(np.unique(values[on_axis]).tolist())
        label = f"{title} ({unit})" if unit else title
        axis = Axis(label, name, span([ticks]), ticks=ticks if len(ticks) < 7 else ())
        panels.append(Panel(title.lower(), axis, attenuation_axis, series))
    caption = (
        "Each point is a design of its own, reduced, quantised and verified. A square is the "
        "study's own design. A cross is one that failed; at 0 dB, it has no stable loop to show."
    )
    return Chart("Trade-offs", f"predicted from {basis}", caption, panels)


def _attenuation_axis(band_hz: tuple[float, float]) -> Axis:
    return Axis(f"Attenuation, {hertz(band_hz[0])} to {hertz(band_hz[1])} (dB)", "attenuation_db")
