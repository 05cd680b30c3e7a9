"""The numbers that tables and figures may show for one filter."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.core.controllers import FirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.core.weight import Weight
from ancpkg.numerics.arrays import RealArray
from ancpkg.report.style import model_title
from ancpkg.verification import performance
from ancpkg.verification.prediction import band_attenuation_db

FORMS = ("FIR", "IIR", "quantised")


@dataclass(frozen=True, eq=False)
class FilterResult:
    """One form of one model's controller, and what it is predicted to achieve.

    An unstable loop has a finite |S| too, which describes nothing that an ear would hear. So each
    prediction is None unless the loops that it rests on are stable at full gain.

    Attributes
    ----------
    model, form
        The model's name, and one of `FORMS`.
    outcome, plants
        The filter, and the paths that its verdict is about.
    solver_status
        Of the optimisation that the filter comes from.
    objective
        J. An FIR design always has one, because its nominal loop is stable by construction.
    peak_db
        The largest amplification on any path.
    frequencies, normal_db
        In Hz, and -20 log10 |S| with the shape (normal fit, frequency).
    worst_db
        At each frequency, the largest 20 log10 |S| of any path.
    """

    model: str
    form: str
    outcome: Outcome
    plants: Plants
    solver_status: str | None
    objective: float | None = None
    peak_db: float | None = None
    frequencies: RealArray | None = None
    normal_db: RealArray | None = None
    worst_db: RealArray | None = None

    @classmethod
    def predict(
        cls,
        model: str,
        form: str,
        outcome: Outcome,
        solver_status: str | None,
        plants: Plants,
        weight: Weight,
    ) -> Self:
        """Predict on `plants`, which are the paths that the verdict is about."""
        if outcome.controller is None:
            return cls(model, form, outcome, plants, solver_status)
        with np.errstate(all="ignore"):
            predicted = performance(outcome.controller, plants, weight)
        unstable = list(outcome.verdict.unstable_at_full_gain)
        normal_stable = not plants.normal[unstable].any()
        nominal_stable = normal_stable or isinstance(outcome.controller, FirController)
        return cls(
            model,
            form,
            outcome,
            plants,
            solver_status,
            objective=finite(predicted.objective) if nominal_stable else None,
            peak_db=None if unstable else finite(outcome.verdict.peak_db),
            frequencies=predicted.frequencies,
            normal_db=-predicted.sensitivity_db[plants.normal] if normal_stable else None,
            worst_db=None if unstable else predicted.sensitivity_db.max(axis=0),
        )

    @property
    def passed(self) -> bool:
        """The verifier's verdict."""
        return self.outcome.verdict.passed

    @property
    def status(self) -> str:
        """The verdict in a few words."""
        if self.passed:
            return "passed"
        if self.outcome.controller is None:
            return "failed, no filter"
        return "failed" if self.outcome.verdict.stable else "failed, unstable"

    @property
    def title(self) -> str:
        """The model's name, and its verdict unless that is a pass."""
        return model_title(self.model) + ("" if self.passed else f": {self.status}")

    @property
    def order(self) -> int | None:
        """Of Q for an FIR design, and of K for biquads."""
        controller = self.outcome.controller
        if controller is None:
            return None
        if isinstance(controller, FirController):
            return len(controller.q) - 1
        powers = (controller.sos.reshape(-1, 2, 3) != 0) * np.arange(3)
        return int(powers.max(axis=2).sum(axis=0).max())

    def attenuation_db_at(self, frequency: float) -> float | None:
        """The mean attenuation of the normal fits at a frequency in Hz."""
        if self.frequencies is None or self.normal_db is None:
            return None
        mean = self.normal_db.mean(axis=0)
        return finite(np.interp(frequency, self.frequencies, mean, right=np.nan))

    def attenuation_db_over(self, band_hz: tuple[float, float]) -> float | None:
        """The mean attenuation of the normal fits over a band."""
        if self.outcome.controller is None or self.normal_db is None:
            return None
        return band_attenuation_db(self.outcome.controller, self.plants, band_hz)


def finite(value: float) -> float | None:
    """The value, or None in place of NaN and infinity."""
    return float(value) if np.isfinite(value) else None
