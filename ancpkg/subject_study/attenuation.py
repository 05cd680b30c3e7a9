"""From pairs of recordings, with the controller off and on, to the subject study's result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ancpkg.core.wearings import Wearing
from ancpkg.subject_study.bands import FREQUENCIES, Levels
from ancpkg.subject_study.results import Origin, StudyResult


@dataclass(frozen=True, eq=False)
class Comparison:
    """One controller on one wearing: the levels with it on, with it off, and in silence.

    It has no levels if the controller howled, and no `floor` if silence was not recorded.
    """

    wearing: Wearing
    model: str
    on: Levels | None = None
    off: Levels | None = None
    floor: Levels | None = None


def collect(
    origin: Origin,
    models: Sequence[str],
    comparisons: Sequence[Comparison],
    notes: Iterable[str] = (),
) -> StudyResult:
    """Divide each recording by the one with the controller off, which gives |S|."""
    wearings = list(dict.fromkeys(pair.wearing for pair in comparisons))
    levels = [
        each for pair in comparisons for each in (pair.on, pair.off, pair.floor) if each is not None
    ]
    bands = min((len(each.db) for each in levels), default=len(FREQUENCIES))
    sensitivity, above_floor = np.full((2, len(models), len(wearings), bands), np.nan)
    howled = np.zeros(sensitivity.shape[:2], dtype=bool)
    howls = []
    for pair in comparisons:
        place = models.index(pair.model), wearings.index(pair.wearing)
        if pair.on is None or pair.off is None:
            howled[place] = True
            howls.append(f"The {pair.model} controller HOWLED on {pair.wearing}.")
            continue
        sensitivity[place] = pair.on.over(pair.off)[:bands]
        if pair.floor is not None:
            above_floor[place] = pair.on.over(pair.floor)[:bands]
    return StudyResult(
        origin,
        tuple(models),
        tuple(wearing.subject for wearing in wearings),
        tuple(wearing.fit for wearing in wearings),
        FREQUENCIES[:bands],
        sensitivity,
        above_floor,
        howled,
        notes=(*howls, *notes),
    )
