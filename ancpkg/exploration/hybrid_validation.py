"""The feedforward filter judged on wearers and on directions that its design never saw."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ancpkg.core.hybrid import FilterSet
from ancpkg.core.outcome import Outcome
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.outer_spectra import leaks_of
from ancpkg.core.plants import Plants
from ancpkg.exploration.cross_validation import paths_of
from ancpkg.settings.config import Settings
from ancpkg.stages import design_feedforward
from ancpkg.verification import verify_with_leak
from ancpkg.verification.hybrid_prediction import NoisePrediction, predict_noise

BANDS_HZ = ((100.0, 500.0), (500.0, 1000.0))


@dataclass(frozen=True)
class HeldOutNoise:
    """The result on one wearer or one direction, with the filters of the fold that left it out.

    Attributes
    ----------
    name
        The subject, or the direction.
    result
        "stable", "over limit" or "unstable", for a wearer's whole loop with the leak; or
        "no filter" if the fold's K or W did not pass. A direction cannot change the loop.
    peak_db
        The worst peak of that loop, for a wearer on whom it is stable.
    feedback_db, hybrid_db
        The attenuation of K alone, and of K with W, in each of `BANDS_HZ`: the mean over the
        normal fits. Empty if there is none, or no stable loop.
    rise_db
        The most that W alone raises the noise, on any fit and in any third of an octave.
    """

    model: str
    fold: int
    kind: Literal["wearer", "direction"]
    name: str
    result: str
    peak_db: float | None = None
    feedback_db: tuple[float, ...] = ()
    hybrid_db: tuple[float, ...] = ()
    rise_db: float | None = None
    reason: str = ""


def held_out_directions(outer: OuterPaths, fold: int, folds: int) -> list[str]:
    """The directions that fold number `fold` of `folds` leaves out, dealt in turn.

    Only wearings with several directions count, so that no wearing loses its only one.
    """
    directions = np.array(outer.directions)
    repeated = np.bincount(outer.wearings)[outer.wearings] > 1
    names = [name for name in dict.fromkeys(directions[repeated].tolist()) if name]
    return names[fold - 1 :: folds] if len(names) > 1 else []


def validate_feedforward(
    model: str,
    feedback: Outcome,
    plants: Plants,
    outer: OuterPaths,
    settings: Settings,
    subjects: Collection[str],
    fold: int,
    folds: int,
) -> tuple[Outcome, list[HeldOutNoise]]:
    """Design W without some wearers and some directions, and try it on them.

    `feedback` is the fold's controller, designed without `subjects`. Folds count from 1.
    """
    directions = held_out_directions(outer, fold, folds)
    worn = np.isin(outer.plants.subjects, list(subjects))
    repeated = np.bincount(outer.wearings)[outer.wearings] > 1
    unheard = repeated & np.isin(outer.directions, directions)
    seen = outer.select_primaries(~unheard).select(~worn)
    others = plants.select(~np.isin(plants.subjects, list(subjects)))
    outcome = design_feedforward(feedback, others, seen, settings)

    of_subject = np.array(outer.plants.subjects)[outer.wearings]
    # A direction is judged on the ears that stayed in the design, so that only it is new.
    of_direction = np.where(unheard & ~worn[outer.wearings], outer.directions, "")
    cases: list[tuple[Literal["wearer", "direction"], str, np.ndarray]] = []
    cases += [("wearer", name, of_subject == name) for name in subjects]
    cases += [
        ("direction", name, of_direction == name) for name in directions if name in of_direction
    ]
    filters = FilterSet.of(feedback, outcome)
    if filters is None or filters.feedforward is None:
        return outcome, [
            HeldOutNoise(model, fold, kind, name, "no filter", reason=outcome.reason)
            for kind, name, _ in cases
        ]
    noise, rows = predict_noise(filters, outer), []
    for kind, name, primaries in cases:
        result, peak_db, reason = "stable", None, ""
        if kind == "wearer":
            wearer = paths_of(plants, [name])
            leaks = leaks_of(wearer, outer)
            verdict = verify_with_leak(
                filters.feedback, filters.feedforward, wearer, leaks, settings.design
            )
            reason = "".join(verdict.reasons[:1])
            if not verdict.stable:
                rows.append(HeldOutNoise(model, fold, kind, name, "unstable", reason=reason))
                continue
            result, peak_db = "stable" if verdict.passed else "over limit", verdict.peak_db
        figures = _figures(noise, primaries)
        rows.append(HeldOutNoise(model, fold, kind, name, result, peak_db, *figures, reason))
    return outcome, rows


def _figures(
    noise: NoisePrediction, primaries: np.ndarray
) -> tuple[tuple[float, ...], tuple[float, ...], float | None]:
    shares = noise.shares * primaries

    def in_bands(curves: np.ndarray) -> tuple[float, ...]:
        if not shares.any() or noise.frequencies[-1] < BANDS_HZ[-1][1]:
            return ()
        return tuple(
            float(noise.band_db(shares @ curves / shares.sum(), band)) for band in BANDS_HZ
        )

    rise_db = float(-noise.feedforward_db[primaries].min()) if primaries.any() else None
    return in_bands(noise.feedback_db), in_bands(noise.hybrid_db), rise_db
