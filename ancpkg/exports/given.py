"""A filter that a user gives to be judged, and what had to be assumed to read it."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ancpkg.core.controllers import IirController
from ancpkg.errors import InputError
from ancpkg.exports.formats.cascade import Cascade, Hints
from ancpkg.exports.formats.statements import FeedbackSigns
from ancpkg.exports.reading import read_cascade

_CONVENTIONS = {
    "scipy": "SciPy's signs (y[n] subtracts a1 y[n-1])",
    "negated": "negated signs (y[n] adds a1 y[n-1])",
}
_BASES = {
    "option": "as --feedback-signs says",
    "file": "as the file says",
    "format": "as its format has them",
    "assumed": "which is assumed (see --feedback-signs)",
}


@dataclass(frozen=True, eq=False)
class GivenFilter:
    """A file's cascade, with its rate in Hz. `minus_sign` is None if nobody has said."""

    path: Path
    title: str
    cascade: Cascade
    hints: Hints
    sampling_rate: float
    minus_sign: bool | None

    @classmethod
    def read(cls, path: Path, hints: Hints, minus_sign: bool | None = None) -> Self:
        """The user may add a rate and a minus sign to the file, but not contradict its own."""
        if hints.sampling_rate is not None and not 1000 <= hints.sampling_rate < math.inf:
            raise InputError(f"--sampling-rate is {hints.sampling_rate:g}; give the rate in Hz")
        title, cascade = read_cascade(path, hints)
        if (rate := hints.sampling_rate or cascade.sampling_rate) is None:
            raise InputError(f"{path} does not state its sampling rate; give --sampling-rate HZ")
        if cascade.sampling_rate not in (None, rate):
            raise InputError(
                f"the sampling rate is {rate:g} Hz, and {path} says {cascade.sampling_rate:g} Hz; "
                "give the rate that the biquads were made for"
            )
        included = cascade.minus_sign if minus_sign is None else minus_sign
        if cascade.minus_sign not in (None, included):
            raise InputError(f"{path} contradicts --minus-sign; leave that out")
        return cls(path, title, cascade, hints, rate, included)

    @property
    def controller(self) -> IirController:
        """The filter without a minus sign."""
        return self.cascade.controller(self.sampling_rate, bool(self.minus_sign))

    @property
    def other_signs(self) -> FeedbackSigns | None:
        """The convention for a1 and a2 that was not used, if the file holds coefficients."""
        signs = self.cascade.feedback_signs
        return None if signs is None else "negated" if signs == "scipy" else "scipy"

    def with_other_signs(self) -> IirController:
        """The filter that the same file holds under that convention."""
        hints = replace(self.hints, feedback_signs=self.other_signs)
        return self.read(self.path, hints, self.minus_sign).controller

    def describe(self) -> list[str]:
        """Lines on what was read, and on each assumption."""
        count, cascade = len(self.cascade.sos), self.cascade
        source = "as --sampling-rate says" if cascade.sampling_rate is None else "as the file says"
        sign = f"{'with' if self.minus_sign else 'without'} the loop's minus sign"
        if self.minus_sign is None:
            sign = f"taken to be {sign} (see --minus-sign)"
        lines = [
            f"{self.path} ({self.title}): {count} biquad{'s' * (count > 1)} at "
            f"{self.sampling_rate:g} Hz, {source}.",
            f"  It is {sign}.",
        ]
        if signs := cascade.feedback_signs:
            lines.append(f"  a1 and a2 have {_CONVENTIONS[signs]}, {_BASES[cascade.basis]}.")
        elif self.hints.feedback_signs:
            lines.append("  It holds no a1 and a2, so --feedback-signs has no effect.")
        return lines + [f"  {note}" for note in dict.fromkeys(cascade.notes)]


def read_filter_set(
    path: Path, others: Mapping[str, Path], hints: Hints, minus_sign: bool | None
) -> tuple[GivenFilter, dict[str, GivenFilter]]:
    """The feedback controller, and by role the filters that run beside it.

    These are the `others`, and any in the controller's own file. If `path` is itself a study's
    feedforward or playback filter, the controller is the one that it was designed for.
    """
    given = GivenFilter.read(path, hints, minus_sign)
    if role := given.cascade.role:
        study = path.resolve().parent.parent
        file = study / ("quantised" if path.suffix == ".nc" else "") / path.name
        if path.resolve().parent.name != role or not file.is_file() or role in others:
            raise InputError(
                f"{path} is a {role} filter, which is judged beside its controller; give that as "
                f"FILE, and this with --{role}"
            )
        others = {role: path, **others}
        given = GivenFilter.read(Path(os.path.relpath(file)), hints, minus_sign)
    companions = {
        role: replace(
            given,
            title=f"{role} filter",
            cascade=replace(given.cascade, sos=sos, notes=()),
            minus_sign=given.minus_sign and role == "feedforward",
        )
        for role, sos in given.cascade.companions.items()
    }
    for role, file in others.items():
        other = GivenFilter.read(file, Hints(given.sampling_rate, hints.feedback_signs))
        if other.cascade.role not in (None, role) or other.cascade.companions:
            raise InputError(
                f"{file} holds another filter than the {role} one; give that one's file"
            )
        if other.minus_sign is None:
            # A signal chain that needs -K needs -W. M is subtracted in any chain.
            other = replace(other, minus_sign=minus_sign if role == "feedforward" else False)
        companions[role] = other
    return given, companions
