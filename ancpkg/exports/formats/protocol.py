"""What every export format provides, and what their texts have in common."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.errors import InputError
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.chip import ChipSettings

COEFFICIENTS = ("b0", "b1", "b2", "a1", "a2")
"""The names in a row of five, which leaves out a0 = 1."""


def negated(sos: RealArray) -> RealArray:
    """The cascade times -1. The sign goes into the last section."""
    result = sos.copy()
    result[-1, :3] = 0.0 - result[-1, :3]
    return result


@dataclass(frozen=True, eq=False)
class Source:
    """What the exports are written from: a quantised controller, its chip and its description.

    Attributes
    ----------
    title
        The device, the model, and whether the paths are measured or simulated.
    safe_input_dbfs
        The input level below which the chip's data cannot overflow.
    """

    controller: IirController
    chip: ChipSettings
    title: str
    safe_input_dbfs: float

    @property
    def sos(self) -> RealArray:
        """The rows that a target holds: K, or -K if the chip's settings ask for it."""
        sos = self.controller.sos
        return negated(sos) if self.chip.include_minus_sign else sos

    def notes(self, minus_sign: bool | None = None) -> list[str]:
        """The first lines of a file's comment, which `Cascade.stated_in` reads back."""
        included = self.chip.include_minus_sign if minus_sign is None else minus_sign
        sign = "included (this is -K)" if included else "not included (this is K: invert it once)"
        rate = repr(self.controller.sampling_rate).removesuffix(".0")
        return [f"sampling_rate: {rate}", f"minus_sign: {sign}", self.title]


@dataclass(frozen=True, eq=False)
class Cascade:
    """Biquads as a file holds them, in SciPy's rows. A field is None if the file omits it.

    Attributes
    ----------
    feedback_in_doubt
        The file does not say which signs its a1 and a2 have, so `sos` has them as written.
    """

    sos: RealArray
    sampling_rate: float | None = None
    minus_sign: bool | None = None
    feedback_in_doubt: bool = False

    @classmethod
    def stated_in(cls, text: str, sos: RealArray) -> "Cascade":
        """With the rate and the sign from lines such as those of `Source.notes`."""
        rate, sign = (_stated(text, key) for key in ("sampl(?:ing|e)[_ ]rate", "minus[_ ]sign"))
        if sign is not None and not re.match(r"(not )?included", sign):
            raise InputError(f'minus_sign "{sign}" is unknown; write "included" or "not included"')
        included = None if sign is None else sign.startswith("included")
        return cls(sos, None if rate is None else _rate(rate), included)

    def controller(self, sampling_rate: float, minus_sign: bool) -> IirController:
        """K at this rate in Hz. With `minus_sign`, the file holds -K."""
        return IirController(negated(self.sos) if minus_sign else self.sos, sampling_rate)


@dataclass(frozen=True)
class Format:
    """One kind of export.

    Attributes
    ----------
    file
        Its name. `{sign}` stands for whether the minus sign is included.
    number_format
        What the target holds its coefficients in.
    marker
        A regular expression that only this format's text matches.
    write
        Rounds to the number format, or raises `DoesNotFitError`.
    read
        Gives exactly the values that the target would hold, or raises `InputError`.
    """

    file: str
    number_format: str
    marker: str
    write: Callable[[Source], str]
    read: Callable[[str], Cascade]

    def file_name(self, minus_sign: bool) -> str:
        """`file` with `{sign}` replaced."""
        return self.file.format(sign="with_minus_sign" if minus_sign else "without_minus_sign")


def number(text: str) -> float:
    """A finite number, with a decimal point or comma."""
    try:
        value = float(text.replace("\u2212", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f'"{text}" is not a finite number; write it like -1.25 or 3e-5')
    return value


def rows_of_five(values: list[float]) -> RealArray:
    """A flat list of coefficients as one row a biquad."""
    if not values or len(values) % 5:
        raise InputError(f"there are {len(values)} coefficients; give five for each biquad")
    return np.reshape(values, (-1, 5)).astype(float)


def _stated(text: str, key: str) -> str | None:
    lines = re.findall(rf'^[\s"#/*]*{key}[ \t]*[:=,;\t](.*)', text, re.I | re.M)
    values = {" ".join(line.lower().strip('\t ",;|*/').split()) for line in lines}
    if len(values) > 1:
        raise InputError(f"it states both {' and '.join(sorted(values))}; keep one")
    return values.pop() if values else None


def _rate(text: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?(?:e\+?\d+)?) ?(k?)(?:hz)?", text)
    if not match or not (rate := float(match[1]) * (1000 if match[2] else 1)) >= 1000:
        raise InputError(f'the sampling rate "{text}" is unclear; write it in Hz, like 192000')
    return rate
