"""What a reader of filters is told about a file, and what it finds there."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ancpkg.core.controllers import IirController
from ancpkg.exports.formats.statements import FeedbackSigns
from ancpkg.numerics.arrays import RealArray

COMPANIONS = ("feedforward", "playback")
"""The filters that may run beside the feedback controller."""

Basis = Literal["option", "file", "format", "assumed"]


def negated(sos: RealArray) -> RealArray:
    """The cascade times -1. The sign goes into the last section."""
    result = sos.copy()
    result[-1, :3] = 0.0 - result[-1, :3]
    return result


@dataclass(frozen=True)
class Hints:
    """What the user says about a file, with the options of `ancpkg check` of the same names."""

    sampling_rate: float | None = None
    feedback_signs: FeedbackSigns | None = None
    cascade: str | None = None
    columns: str | None = None


@dataclass(frozen=True, eq=False)
class Cascade:
    """A file's filter in SciPy's rows, with its gain applied. None is what the file omits.

    Attributes
    ----------
    role
        One of `COMPANIONS`, if the file says that it is no feedback controller.
    feedback_signs, basis
        The convention under which a1 and a2 were read, and what decided it. A file that gives
        frequencies and Q in place of coefficients has none.
    notes
        Sentences on what was applied, assumed or left out.
    companions
        The feedforward and playback filters of a chip's image, by their roles.
    """

    sos: RealArray
    sampling_rate: float | None = None
    minus_sign: bool | None = None
    role: str | None = None
    feedback_signs: FeedbackSigns | None = None
    basis: Basis = "format"
    notes: tuple[str, ...] = ()
    companions: Mapping[str, RealArray] = field(default_factory=dict)

    def controller(self, sampling_rate: float, minus_sign: bool) -> IirController:
        """K at this rate in Hz. With `minus_sign`, the file holds -K."""
        return IirController(negated(self.sos) if minus_sign else self.sos, sampling_rate)

    def companion_filters(self, sampling_rate: float, minus_sign: bool) -> dict[str, IirController]:
        """The `companions` without a sign. An image that holds -K holds -W, but never -M."""
        return {
            role: Cascade(sos).controller(sampling_rate, minus_sign and role == "feedforward")
            for role, sos in self.companions.items()
        }
