"""What all readers of filters share: the file's statements, its gain, and its sign convention.

A reader gives every number in a file a meaning, or refuses the file. Whatever it has to assume
becomes a note for the user.
"""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ancpkg.errors import InputError
from ancpkg.exports.formats import statements
from ancpkg.exports.formats.cascade import COMPANIONS, Basis, Cascade, Hints
from ancpkg.exports.formats.statements import FeedbackSigns, number
from ancpkg.numerics.arrays import RealArray

SCIPY_COLUMNS = ("b0", "b1", "b2", "a0", "a1", "a2")
COEFFICIENTS = ("b0", "b1", "b2", "a1", "a2")
"""The names in a row of five, which leaves out a0 = 1."""

MAX_SECTIONS = 512

_STAGE = re.compile(r"(?i)\w{0,40}(?:stage|section|biquad|bq|sos|coef)[a-z]*_?\d+(?:_?coef\w*)?")


def from_db(level_db: float) -> float:
    """The factor of a gain in dB."""
    if abs(level_db) > 400:
        raise InputError(f"a gain is {level_db:g} dB; keep it within 400 dB")
    return 10 ** (level_db / 20)


class Reading:
    """Collects what a reader finds in one file besides the biquads."""

    def __init__(self, text: str, hints: Hints) -> None:
        self.text, self.hints = text, hints
        self.rate = statements.sampling_rate(text)
        self.minus_sign = statements.minus_sign(text)
        self.role = statements.stated(text, "filter[_ ]role")
        self.stated_signs = statements.feedback_signs(text)
        self.notes: list[str] = []
        self.companions: dict[str, RealArray] = {}
        self._signs: tuple[FeedbackSigns | None, Basis] = (None, "format")
        self._gains: Sequence[float] | None = None
        self._cascades = 1

    def set_rate(self, rate: float) -> None:
        """Record a sampling rate in Hz, which must agree with any other in the file."""
        if self.rate not in (None, rate):
            raise InputError(f"it states both {self.rate:g} and {rate:g} Hz; keep one")
        self.rate = rate

    def needed_rate(self) -> float:
        """The rate in Hz at which to turn a frequency into coefficients."""
        if (rate := self.rate or self.hints.sampling_rate) is None:
            raise InputError("its coefficients depend on the rate; give --sampling-rate HZ")
        return rate

    def assign(self, name: str, values: Sequence[str]) -> None:
        """Take a named gain or sampling rate, and refuse any other name.

        A gain is one value, one for each biquad, or one more than that, as MATLAB's g may be.
        """
        if statements.RATE.fullmatch(name) and len(values) == 1:
            self.set_rate(statements.rate_in_hz(values[0]))
        elif not (statements.GAIN.fullmatch(name) and values):
            raise InputError(
                f'"{name}" is neither a gain nor a sampling rate; remove it, after multiplying '
                "it into the coefficients if it changes the filter"
            )
        elif self._gains is not None:
            raise InputError(f'"{name}" is a second gain; give one gain for the whole cascade')
        else:
            self._gains = self._factors(name, values)

    def signed(self, rows: RealArray, usual: FeedbackSigns | None, *, fixed: bool) -> RealArray:
        """Rows of five or six coefficients, in the order of `SCIPY_COLUMNS`, as SciPy's rows.

        `usual` is the convention unless the user or the file names one. With `fixed`, the format
        prescribes it.
        """
        if self.hints.feedback_signs:
            self._signs = self.hints.feedback_signs, "option"
        elif self.stated_signs:
            self._signs = self.stated_signs, "file"
        elif usual is None:
            raise InputError(
                "it has no a0, and tools differ in the signs of a1 and a2; give --feedback-signs "
                "scipy if y[n] subtracts a1 y[n-1], or --feedback-signs negated if it adds it"
            )
        else:
            # Only ancpkg's own exports have a line on the minus sign.
            self._signs = usual, "format" if fixed or self.minus_sign is not None else "assumed"
        sos = np.insert(rows, 3, 1.0, axis=1) if rows.shape[1] == 5 else rows.copy()
        if self._signs[0] == "negated":
            sos[:, 4:] = 0.0 - sos[:, 4:]
        return sos

    def ordered(self, rows: RealArray) -> RealArray:
        """Rows of five or six that have no header, put into SciPy's order if a comment has one."""
        usual = COEFFICIENTS if rows.shape[1] == 5 else SCIPY_COLUMNS
        if listed := statements.column_order(self.text, usual):
            return rows[:, [listed.index(name) for name in usual]]
        lists_no_a0 = len(usual) == 6 and statements.column_order(self.text, COEFFICIENTS)
        if lists_no_a0 or _has_another_layout(rows):
            raise InputError(
                f"its columns may have another meaning than {', '.join(usual)}; put each biquad "
                "in a row, with any gain multiplied in, and name the columns in a comment above"
            )
        if len(usual) == 6 and (rows[:, 3] != 1).any():
            self.notes.append("The fourth column is not 1 throughout. It was taken to be a0.")
        return rows

    def choose(self, cascades: Mapping[str, RealArray]) -> RealArray:
        """The cascade that the user names, or else the one that all of these equal."""
        self._cascades = len(cascades)
        first, *others = cascades.values()
        if not others:
            return first
        names = ", ".join(list(cascades)[:8]) + ", ..." * (len(cascades) > 8)
        wanted = (self.hints.cascade or "").casefold()
        for name, sos in cascades.items():
            if wanted and wanted == name.casefold():
                self.notes.append(f"Of its cascades ({names}), only {name} is judged.")
                return sos
        equal = all(np.array_equal(first, other) for other in others)
        if wanted or not equal or all(map(_STAGE.fullmatch, cascades)):
            raise InputError(
                f"it holds several cascades ({names}); name one with --cascade, or join them into "
                "one table if they run in series"
            )
        self.notes.append(f"Its cascades ({names}) are equal. One is judged, not all in series.")
        return first

    def cascade(self, sos: RealArray) -> Cascade:
        """The result, once the reader has found the biquads."""
        if not 0 < len(sos) <= MAX_SECTIONS:
            raise InputError(f"there are {len(sos)} biquads; give 1 to {MAX_SECTIONS}")
        if comment := statements.gain_in_comment(self.text):
            raise InputError(
                f'the comment "{comment}" may or may not be in the coefficients already; '
                "multiply it into them if it is not, and remove the comment"
            )
        if self._cascades == 1 and len(sides := statements.headings(self.text)) > 1:
            raise InputError(f"its comments name {' and '.join(sides)}; keep one cascade in it")
        if self._cascades == 1 and self.hints.cascade:
            raise InputError("it holds one cascade; leave out --cascade")
        self._note_doubts(sos)
        sos = self._with_gain(sos)
        if not np.isfinite(sos).all():
            raise InputError("a coefficient is too large for its number format; correct it")
        signs, basis = self._signs
        if signs and self.stated_signs not in (None, signs):
            self.notes.append(f"--feedback-signs overrides the file's own {self.stated_signs}.")
        if self.role not in (None, *COMPANIONS):
            raise InputError(f"its filter_role is unknown; write {' or '.join(COMPANIONS)}")
        stated = self.rate, self.minus_sign, self.role
        return Cascade(sos, *stated, signs, basis, tuple(self.notes), self.companions)

    def _note_doubts(self, sos: RealArray) -> None:
        if self.minus_sign is None and (remark := statements.remark_on_gain(self.text)):
            self.notes.append(f'The comment "{remark}" was not applied.')
        rate = self.rate or self.hints.sampling_rate
        if rate and (remark := statements.remark_on_rate(self.text, rate)):
            self.notes.append(f'The comment "{remark}" names another rate. Make sure of it.')
        half = len(sos) // 2
        if np.array_equal(sos[:half], sos[half:]) and sos[:, 4:].any():
            self.notes.append(
                "Its halves are equal, and run in series. If they are ears, keep one."
            )

    def _factors(self, name: str, values: Sequence[str]) -> list[float]:
        key = name.lower()
        if key.endswith(("db", "preamp")) or values[0].lower().endswith("db"):
            return [from_db(number(value.lower().removesuffix("db"))) for value in values]
        factors = [number(value) for value in values]
        # A gain of 0 or -6 is far more likely a level than a factor. MATLAB's g may be negative.
        like_a_level = 0 in factors or ("gain" in key and min(factors) < 0 and factors != [-1])
        if not key.endswith("linear") and (
            like_a_level or statements.has_db_in_comment(self.text, name)
        ):
            raise InputError(
                f"{name} is {min(factors):g}, which may be in dB; name it gain_db or gain_linear"
            )
        return factors

    def _with_gain(self, sos: RealArray) -> RealArray:
        if self._gains is None:
            return sos
        if self._cascades > 1:
            raise InputError("it has several cascades and one gain; keep one cascade in it")
        if len(self._gains) not in (1, len(sos), len(sos) + 1):
            raise InputError(
                f"there are {len(self._gains)} gains for {len(sos)} biquads; give one, one for "
                "each biquad, or one more than that"
            )
        gain = math.prod(self._gains)
        self.notes.append(f"Its gain was applied, as a factor of {gain:.6g}.")
        return np.vstack([sos[:1] * [gain, gain, gain, 1, 1, 1], sos[1:]])


def _has_another_layout(rows: RealArray) -> bool:
    """Whether the biquads seem to be columns, or rows of six to hold anything but a0 fourth."""
    if rows.shape[0] == 6 and (rows[3] == 1).all():
        return True
    if rows.shape[1] == 5:
        return False
    first, second, third, fourth = rows.T[:4]
    # A low-pass is often written as a gain, then 1, 2, 1. Its fourth column is 1 too.
    starts_with_gain = ((second == 1) & (abs(third) == 2)).all()
    numbered = len(rows) > 1 and (np.diff(first) == 1).all()
    misplaced_a0 = (fourth != 1).any() and ((first == 1).all() or numbered or (fourth < 0).any())
    return bool(starts_with_gain or misplaced_a0)
