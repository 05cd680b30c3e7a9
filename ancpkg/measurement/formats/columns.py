"""What the title of a column in a text file says: its quantity, its unit and whose it is."""

import math
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto


class Quantity(Enum):
    """`OTHER` is known to be no part of a response. `UNKNOWN` may be one."""

    FREQUENCY = auto()
    TIME = auto()
    MAGNITUDE = auto()
    PHASE = auto()
    REAL = auto()
    IMAGINARY = auto()
    COHERENCE = auto()
    OTHER = auto()
    UNKNOWN = auto()


AXES = (Quantity.FREQUENCY, Quantity.TIME)


@dataclass(frozen=True)
class Column:
    """The meaning of a title.

    Attributes
    ----------
    scale
        The factor that gives Hz, seconds, radians or a linear value without a prefix such as
        milli. None if the title states no such unit.
    name
        The words that are neither quantity nor unit, such as "left".
    """

    title: str
    quantity: Quantity
    scale: float | None = None
    in_db: bool = False
    name: str = ""


_DECIBELS = r"(mag|gain|level)?db(spl|fs|v|u|r|m|pa)?|de[cz]ibels?"
# In order of precedence. A unit outranks a name: "Frequency response (dB)" is a magnitude.
_UNITS = {
    r"rad/s(ec)?": (Quantity.FREQUENCY, 1 / (2 * math.pi)),
    r"deg(s|rees?|res?)?|grad(os?|i)?|°": (Quantity.PHASE, math.pi / 180),
    r"rad(s|ians?|iant)?": (Quantity.PHASE, 1.0),
    r"mrad": (Quantity.PHASE, 1e-3),
    r"hz|hertz": (Quantity.FREQUENCY, 1.0),
    r"khz": (Quantity.FREQUENCY, 1e3),
}
_TIME_UNITS = {r"s|sec(s|onds?)?": 1.0, r"ms(ec)?|milliseconds?": 1e-3, r"[uμ]s(ec)?": 1e-6}
_NAMES = {
    r"phase|fase|pha?|phi|φ|angle|ang|arg|winkel|相位|位相": Quantity.PHASE,
    r"imag\w*": Quantity.IMAGINARY,
    r"real(teil)?|reel(le)?": Quantity.REAL,
    r"mag\w*|amp(l\w*)?|gain|level|spl|abs|modul\w*|betrag|pegel|niveau": Quantity.MAGNITUDE,
    r"im": Quantity.IMAGINARY,
    r"re": Quantity.REAL,
    r"fre[qck]\w*|f": Quantity.FREQUENCY,
    r"time|t|zeit|temps|tiempo": Quantity.TIME,
}
_COHERENCE = r"coh|[ck]oh[ea]ren\w*"
_OTHER = (
    r"thd|distortion|harmonics?|floor|snr|ohms?|ω|impedance|min|minimum|excess|target|std|"
    r"psd|etc|envelope|step|attenuation|loss"
)
_LINEAR = r"lin|linear|abs|ratio|fs|%"
_PHYSICAL = r"([muμk]?)(?:v|pa|volts?)(?:rms)?(?:/([muμk]?)(?:v|pa|fs)(?:rms)?)?"
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "k": 1e3}
_FILLERS = r"in|part|of|x|y|(un)?wrapped|response|rms"
_ANY_UNIT = "|".join([_DECIBELS, *_UNITS, *_TIME_UNITS, _LINEAR, _PHYSICAL, "spl"])
_KNOWN = "|".join([_ANY_UNIT, *_NAMES, _FILLERS])
# A quantity such as "at 5 mV", "50 %" or "-12 dBFS" is no unit of the column. "Mic 1 mV" has one.
_QUANTITY = re.compile(
    r"(?:(?:\bat|\bre|[=:@]) *-?\d+(?:[.,]\d+)?|(?<= )(?:\d+[.,]\d+|\d\d+|-\d+(?:[.,]\d+)?)) *"
    rf"(?:%|(?:{_PHYSICAL}|k?hz|[muμ]s)\b)|(?<![\w-])-\d+(?:[.,]\d+)? *db\w*"
)
# "Real ear" is no real part, and "V2" no voltage.
_WORD = re.compile(rf"(rad/s(ec)?|{_PHYSICAL})(?![^\W_])|real.?ear|v\d+|[^\W\d_]+|\d+|[°%]")


def describe(title: str) -> Column:
    """Read a title such as "Left magnitude (V/V)", "phase_rad" or "Freq[kHz]"."""
    words = _words(title)

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    name = " ".join(word for word in words if not re.fullmatch(_KNOWN, word))
    if has(_COHERENCE):
        return Column(title, Quantity.COHERENCE)
    # "Phase with delay (deg)" is a phase, and "Phase delay (ms)" is none.
    is_delay = has("delay") and not has(r"deg\w*|m?rad\w*|°")
    if has(_OTHER) or is_delay or re.search(r"db\(?a\b", title, re.IGNORECASE):
        return Column(title, Quantity.OTHER)
    if has(_DECIBELS):
        return Column(title, Quantity.MAGNITUDE, in_db=True, name=name)
    if has("power|squared") or re.search(r"²|\^2", title):
        return Column(title, Quantity.OTHER)
    for pattern, (quantity, factor) in _UNITS.items():
        if has(pattern):
            return Column(title, quantity, factor, name=name)
    quantity = next((q for pattern, q in _NAMES.items() if has(pattern)), Quantity.UNKNOWN)
    seconds = next((factor for pattern, factor in _TIME_UNITS.items() if has(pattern)), None)
    if quantity is Quantity.TIME or (quantity is Quantity.UNKNOWN and seconds and not name):
        return Column(title, Quantity.TIME, seconds)
    if quantity in (Quantity.FREQUENCY, Quantity.PHASE):
        return Column(title, quantity, name=name)
    scale = _linear_scale(words) or (1.0 if has(_LINEAR) else None)
    if quantity is Quantity.UNKNOWN and scale:
        quantity = Quantity.MAGNITUDE
    return Column(title, quantity, scale, in_db=has("spl") and not scale, name=name)


def is_unit(title: str) -> bool:
    """Whether a title is a unit alone, as in a row of units below a row of names."""
    return all(re.fullmatch(_ANY_UNIT, word) for word in _words(title))


def _linear_scale(words: list[str]) -> float | None:
    for word in words:
        if unit := re.fullmatch(_PHYSICAL, word):
            return _PREFIXES[unit[1]] / _PREFIXES[unit[2] or ""]
    return 0.01 if "%" in words else None


def _words(title: str) -> list[str]:
    """Lower-case words without accents. A quotient of units, such as mV/Pa, is one word."""
    title = re.sub(r"dB(?![a-z]{2})|kHz", r" \g<0> ", title[:200])
    title = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title.replace("º", "°"))
    letters = unicodedata.normalize("NFKD", title).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    closed = re.sub(r"(?<=[(\[])([muμk]) (?=v\b|pa\b)", r"\1", plain)
    closed = re.sub(r"(?<=v|a)(rms)? *(/|\bper\b) *(?=[muμk]?(v|pa|fs)(rms)?\b)", "/", closed)
    bare = _QUANTITY.sub(lambda quantity: re.sub(r"\D+$", " ", quantity[0]), closed)
    return [word[0] for word in _WORD.finditer(bare)]
