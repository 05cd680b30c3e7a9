"""What `design_controller` gives."""

from dataclasses import dataclass, field

from ancpkg.core.controllers import IirController
from ancpkg.core.finding import Finding
from ancpkg.core.hybrid import passed_biquads
from ancpkg.core.outcome import Outcome
from ancpkg.errors import VerificationError
from ancpkg.numerics.arrays import RealArray
from ancpkg.verification import Performance, Verdict
from ancpkg.verification.hybrid_prediction import NoisePrediction

_NOT_DESIGNED = Outcome.without_filter("It was not designed.")


@dataclass(frozen=True, eq=False)
class Design:
    """The filters, each with its verdict. Asking for one that failed raises `VerificationError`.

    Attributes
    ----------
    verdict
        The judgement of the quantised biquads.
    solver_status
        "converged", or why the FIR design is not the optimum.
    sampling_rate
        The chip's, in Hz.
    """

    verdict: Verdict
    solver_status: str
    sampling_rate: float
    _passed: tuple[IirController, Performance] | None = field(repr=False)
    _feedforward: Outcome = field(default=_NOT_DESIGNED, repr=False)
    _playback: Outcome = field(default=_NOT_DESIGNED, repr=False)
    _noise: NoisePrediction | None = field(default=None, repr=False)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the quality check suspects in the paths: each with `kind`, `source`, `message`."""
        return self.verdict.findings

    @property
    def sos(self) -> RealArray:
        """K as the chip holds it, in SciPy's rows and without the loop's minus sign."""
        return self._verified()[0].sos

    @property
    def objective(self) -> float:
        """J."""
        return self._verified()[1].objective

    @property
    def frequencies(self) -> RealArray:
        """Those of `attenuation_db`, in Hz."""
        return self._verified()[1].frequencies

    @property
    def attenuation_db(self) -> RealArray:
        """The predicted -20 log10 |S|, with the shape (path, frequency)."""
        return -self._verified()[1].sensitivity_db

    @property
    def feedforward_sos(self) -> RealArray:
        """The feedforward filter W, like `sos`."""
        return _passed("feedforward", self._feedforward).sos

    @property
    def feedforward_verdict(self) -> Verdict:
        """The judgement of W, and of the whole loop with the leak."""
        return self._feedforward.verdict

    @property
    def playback_sos(self) -> RealArray:
        """The playback filter M, like `sos`."""
        return _passed("playback", self._playback).sos

    @property
    def playback_verdict(self) -> Verdict:
        """The judgement of M."""
        return self._playback.verdict

    @property
    def hybrid_attenuation(self) -> tuple[RealArray, RealArray]:
        """Thirds of an octave in Hz, and what K and W together cancel in dB: (path, band)."""
        _passed("feedforward", self._feedforward)
        assert self._noise is not None
        return self._noise.frequencies, self._noise.hybrid_db

    def _verified(self) -> tuple[IirController, Performance]:
        if self._passed is None:
            raise VerificationError(f"The controller failed. {self.verdict.reasons[0]}")
        return self._passed


def _passed(name: str, outcome: Outcome) -> IirController:
    if (cascade := passed_biquads(outcome)) is None:
        raise VerificationError(f"There is no {name} filter. {outcome.verdict.reasons[0]}")
    return cascade
