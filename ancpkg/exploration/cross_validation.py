"""Controllers judged on wearers whom their design never saw."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv

from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.settings.design import DesignSettings
from ancpkg.verification import verify
from ancpkg.verification.prediction import band_attenuation_db

CONFIDENCE = 0.95


def upper_bound(failures: int, wearers: int) -> float:
    """The exact one-sided bound on a rate of failure, at `CONFIDENCE` (Clopper and Pearson, 1934).

    It is the rate at which `failures` or fewer would occur with the probability 1 - `CONFIDENCE`.
    """
    if failures == wearers:
        return 1.0
    return float(betaincinv(failures + 1, wearers - failures, CONFIDENCE))


def wearers_needed(rate: float) -> int:
    """How many wearers without a failure bring `upper_bound` down to this rate."""
    return math.ceil(math.log(1 - CONFIDENCE) / math.log(1 - rate))


def paths_of(plants: Plants, subjects: Collection[str]) -> Plants:
    """Every path of these subjects, and no other."""
    return plants.select(np.isin(plants.subjects, list(subjects)))


@dataclass(frozen=True)
class HeldOut:
    """One model's result on one wearer, with the controller of the fold that left them out.

    Attributes
    ----------
    result
        "stable"; "over limit" if stable, but with a peak that the verifier refuses; "unstable" if
        any path is at any gain up to full; or "no controller" if the fold's did not pass.
    peak_db, peak_frequency_hz, gain_margin_db
        The worst peak and the least gain margin on the wearer's paths, if they are stable.
    attenuation_db
        The mean over the band and the wearer's normal fits, if they have any and are stable.
    """

    model: str
    fold: int
    subject: str
    result: str
    peak_db: float | None = None
    attenuation_db: float | None = None
    reason: str = ""
    peak_frequency_hz: float | None = None
    gain_margin_db: float | None = None

    @classmethod
    def judge(
        cls,
        model: str,
        fold: int,
        outcome: Outcome,
        wearer: Plants,
        design: DesignSettings,
        band_hz: tuple[float, float],
    ) -> Self:
        """Verify the fold's quantised controller on one wearer's paths."""
        subject = wearer.subjects[0]
        if outcome.controller is None or not outcome.verdict.passed:
            return cls(model, fold, subject, "no controller", reason=outcome.verdict.reasons[0])
        verdict = verify(outcome.controller, wearer, design)
        reason = "".join(verdict.reasons[:1])
        if not verdict.stable:
            return cls(model, fold, subject, "unstable", reason=reason)
        return cls(
            model,
            fold,
            subject,
            "stable" if verdict.passed else "over limit",
            verdict.peak_db,
            band_attenuation_db(outcome.controller, wearer, band_hz),
            reason,
            verdict.peak_frequency_hz,
            verdict.gain_margin_db if math.isfinite(verdict.gain_margin_db) else None,
        )


@dataclass(frozen=True)
class Validation:
    """One model's results over all wearers, each of whom counts once.

    Attributes
    ----------
    unstable_rate_bound
        `upper_bound` for the wearers not shown to be stable. Those without a controller count
        among them: leaving them out would let a model gain by failing on its hardest folds.
    failure_rate_bound
        The same for the `failures`.
    peak_db, attenuation_db, least_attenuation_db, gain_margin_db
        Of the stable wearers: the worst peak, the mean and least attenuation, the least margin.
    """

    model: str
    wearers: int
    unstable: int
    without_controller: int
    over_limit: int
    unstable_rate_bound: float
    peak_db: float | None
    attenuation_db: float | None
    least_attenuation_db: float | None
    gain_margin_db: float | None
    failure_rate_bound: float

    @property
    def failures(self) -> int:
        """How many wearers were not shown to keep the peak limit."""
        return self.unstable + self.without_controller + self.over_limit

    @classmethod
    def count(cls, wearers: Sequence[HeldOut]) -> Self:
        """Sum up one model's held-out wearers."""
        results = [wearer.result for wearer in wearers]
        unstable, without = results.count("unstable"), results.count("no controller")
        attenuations = [
            wearer.attenuation_db for wearer in wearers if wearer.attenuation_db is not None
        ]
        return cls(
            wearers[0].model,
            len(wearers),
            unstable,
            without,
            results.count("over limit"),
            upper_bound(unstable + without, len(wearers)),
            max((wearer.peak_db for wearer in wearers if wearer.peak_db is not None), default=None),
            float(np.mean(attenuations)) if attenuations else None,
            min(attenuations, default=None),
            min((w.gain_margin_db for w in wearers if w.gain_margin_db is not None), default=None),
            upper_bound(len(wearers) - results.count("stable"), len(wearers)),
        )
