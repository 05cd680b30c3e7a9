"""From the entries of primary and leak paths to a device's `OuterPaths`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.measurement.entries import Entry
from ancpkg.measurement.paths import estimate_paths, join, with_tolerances
from ancpkg.measurement.primary import on_one_grid
from ancpkg.measurement.quality.outer_checks import OuterSummary
from ancpkg.settings.measurement import EstimationSettings, PlantSettings


def estimate_outer_paths(
    entries: Sequence[Entry],
    secondaries: Plants,
    estimation: EstimationSettings,
    settings: PlantSettings,
) -> tuple[OuterPaths, list[OuterSummary]]:
    """The outer paths, and what the quality check needs of each entry.

    Parameters
    ----------
    entries
        Those of `Catalogue.outer`.
    secondaries
        The device's secondary paths, before `settings` are applied to them.
    """
    names = zip(secondaries.subjects, secondaries.sources, strict=True)
    secondary_of = {name: secondaries.select(np.array([row])) for row, name in enumerate(names)}
    leak_of: dict[tuple[str, str], Plants] = {}
    primaries, summaries = [], []
    estimates = estimate_paths(entries, estimation, secondaries.simulated)
    for entry, (path, metrics) in zip(entries, estimates, strict=True):
        summaries.append(
            OuterSummary.of(entry, path.impulse_responses[0], path.sampling_rate, metrics)
        )
        if entry.kind == "primary":
            primaries.append((entry, path))
        else:
            (leak_of if entry.kind == "leak" else secondary_of)[entry.wearing] = path

    named = {entry.wearing for entry in entries}
    wearings = [wearing for wearing in secondary_of if wearing in named]
    rate = min(secondaries.sampling_rate, *(summary.metrics.sampling_rate for summary in summaries))
    plants = [secondary_of[wearing] for wearing in wearings]
    leaks = [leak_of.get(w) or _no_leak(path) for w, path in zip(wearings, plants, strict=True)]
    row_of = {wearing: row for row, wearing in enumerate(wearings)}
    outer = OuterPaths(
        with_tolerances(join(plants, rate), settings),
        with_tolerances(join(leaks, rate), settings),
        on_one_grid([(p.impulse_responses[0], p.sampling_rate) for _, p in primaries], rate),
        np.array([row_of[entry.wearing] for entry, _ in primaries], dtype=np.intp),
        tuple(entry.direction for entry, _ in primaries),
        tuple(entry.source for entry, _ in primaries),
    )
    return outer, summaries


def _no_leak(secondary: Plants) -> Plants:
    return replace(secondary, impulse_responses=np.zeros((1, 1)), sources=("",), bounds=None)
