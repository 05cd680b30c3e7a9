"""From pairs of recordings, with the controller off and on, to the study's result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ancpkg.core.wearings import Wearing
from ancpkg.subject_study.bands import FREQUENCIES, Levels
from ancpkg.subject_study.results import Origin, StudyResult


@dataclass(frozen=True, eq=False)
class Trial:
    """One controller on one wearing: the levels with it on, with it off, and in silence.

    It has no levels if the controller howled, and no `floor` if silence was not recorded.
    """

    wearing: Wearing
    model: str
    on: Levels | None = None
    off: Levels | None = None
    floor: Levels | None = None


def collect(
    origin: Origin, models: Sequence[str], trials: Sequence[Trial], notes: Iterable[str] = ()
) -> StudyResult:
    """Divide each recording by its reference, which leaves the active attenuation alone."""
    wearings = list(dict.fromkeys(trial.wearing for trial in trials))
    levels = [each for t in trials for each in (t.on, t.off, t.floor) if each is not None]
    bands = min((len(each.db) for each in levels), default=len(FREQUENCIES))
    response, above_floor = np.full((2, len(models), len(wearings), bands), np.nan)
    howled = np.zeros(response.shape[:2], dtype=bool)
    howls = []
    for trial in trials:
        place = models.index(trial.model), wearings.index(trial.wearing)
        if trial.on is None or trial.off is None:
            howled[place] = True
            howls.append(f"The {trial.model} controller HOWLED on {trial.wearing}.")
            continue
        response[place] = trial.on.over(trial.off)[:bands]
        if trial.floor is not None:
            above_floor[place] = trial.on.over(trial.floor)[:bands]
    return StudyResult(
        origin,
        tuple(models),
        tuple(wearing.subject for wearing in wearings),
        tuple(wearing.fit for wearing in wearings),
        FREQUENCIES[:bands],
        response,
        above_floor,
        howled,
        notes=(*howls, *notes),
    )
