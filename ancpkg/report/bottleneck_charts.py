"""The measurements and the bands that cost a design the most, as rows and as a figure."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ancpkg.exploration.bottlenecks import MOVE, OCTAVES_HZ, Bottlenecks
from ancpkg.report.charts import Axis, Chart, Panel, Series, Style, frequency_axis, span
from ancpkg.report.device_results import DeviceResults
from ancpkg.report.style import model_colour, model_title
from ancpkg.report.text import hertz

_PATHS_DRAWN, _PATHS_LISTED = 10, 5


def bottlenecks_of(results: DeviceResults) -> dict[str, Bottlenecks]:
    """For each model whose solver converged; other multipliers say nothing about the optimum."""
    return {
        model: Bottlenecks.from_solution(model, solution, results.plants)
        for model, solution in results.solutions.items()
        if solution.attrs.get("solver_status") == "converged"
    }


def rows(results: DeviceResults, found: Mapping[str, Bottlenecks]) -> list[dict[str, Any]]:
    """For each model its limits and then its paths, each with the costliest first."""
    plants, table = results.plants, []
    for model, costs in found.items():
        limits = [("limit", kind, "", "", by_band) for kind, by_band in costs.limits.items()]
        paths = zip(
            results.path_names.tolist(), plants.subjects, plants.sources, costs.paths, strict=True
        )
        for group in limits, [("path", *path) for path in paths]:
            table += [
                {
                    "model": model,
                    "kind": kind,
                    "name": name,
                    "subject": subject,
                    "source": source,
                    "gain_db": round(float(by_band.sum()), 6),
                    **{
                        f"octave_{hz:g}_hz_db": round(float(gain), 6)
                        for hz, gain in zip(OCTAVES_HZ, by_band, strict=True)
                    },
                }
                for kind, name, subject, source, by_band in sorted(
                    group, key=lambda r: -r[-1].sum()
                )
            ]
    return table


def summary(results: DeviceResults, costs: Bottlenecks) -> dict[str, Any]:
    """What the page says about one model."""
    totals = costs.paths.sum(axis=1)
    return {
        "move": MOVE,
        "limits": [
            {"name": kind, "gain_db": float(by_band.sum()), "bands": _costliest_bands(by_band)}
            for kind, by_band in costs.limits.items()
        ],
        "paths": [
            {
                "name": str(results.path_names[path]),
                "source": results.plants.sources[path],
                "gain_db": float(totals[path]),
                "bands": _costliest_bands(costs.paths[path]),
            }
            for path in np.argsort(-totals)[:_PATHS_LISTED]
            if totals[path] > 0
        ],
    }


def chart(results: DeviceResults, found: Mapping[str, Bottlenecks]) -> Chart:
    """The cost of each band, and of the costliest paths."""
    totals = {model: costs.paths.sum(axis=1) for model, costs in found.items()}
    costliest = np.argsort(-np.max([*totals.values()] or [[]], axis=0))[:_PATHS_DRAWN]
    names = tuple(results.path_names[costliest].tolist())
    limits, bands, paths = [], [], []
    for number, (model, costs) in enumerate(found.items()):
        label, style = model_title(model), Style(model_colour(model), width=1.3, marker="o")
        if "peak" in costs.limits:
            limits.append(Series(label, OCTAVES_HZ, costs.limits["peak"], style))
        places = np.arange(len(names)) + 0.5 * ((number + 0.5) / len(found) - 0.5)
        paths.append(Series(label, totals[model][costliest], places, style._replace(line="")))
        bands.append(Series(label, OCTAVES_HZ, costs.paths.sum(axis=0), style))
    octave = frequency_axis(12, 21_000)
    path = Axis("", "path", (len(names) - 0.5, -0.6), names=names)
    note = "" if found else "No solver converged, so there are no multipliers to read."
    no_limit = note or ("" if limits else "The paper's formulation has no peak limit.")
    panels = [
        Panel(
            "peak limit 1 dB higher, by octave",
            octave,
            _gain(s.y for s in limits),
            limits,
            note=no_limit,
        ),
        Panel(
            f"all paths {MOVE:.0%} nearer, by octave",
            octave,
            _gain(s.y for s in bands),
            bands,
            note=note,
        ),
        Panel(f"one path {MOVE:.0%} nearer", _gain(s.x for s in paths), path, paths, note=note),
    ]
    caption = (
        "What the weighted noise J would gain from a higher peak limit in one octave, and from "
        "paths that lay nearer to the nominal one. These are first-order estimates. A price "
        "is negative where the set, fitted again, would swing towards the critical point."
    )
    return Chart("The price of each band and path", results.predicted, caption, panels)


def _gain(prices: Iterable[ArrayLike]) -> Axis:
    """The axis spans at least 0.1 dB, so that a negligible price is not magnified."""
    return Axis("Fall of J (dB)", "gain_db", span([0, 0.1, *prices]))


def _costliest_bands(by_band: np.ndarray) -> list[dict[str, Any]]:
    """Up to three octaves that each hold a tenth of the cost."""
    costs = np.maximum(by_band, 0)
    shares = costs / max(costs.sum(), 1e-300)
    return [
        {"band": hertz(OCTAVES_HZ[band]), "share": float(shares[band])}
        for band in np.argsort(-shares)[:3]
        if shares[band] >= 0.1
    ]
