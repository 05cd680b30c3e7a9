"""What a filter's file says about itself in comments and named values, in any format."""

import math
import re
from collections.abc import Sequence
from typing import Literal

from ancpkg.errors import InputError

FeedbackSigns = Literal["scipy", "negated"]
"""SciPy subtracts a1 y[n-1] and a2 y[n-2]. Many DSPs add them, and so store them negated."""

_WHOLE = "overall|total|master|input|output"
_PREFIX = rf"(?:(?:{_WHOLE}|filter|iir|sos|biquad|anc)[_ ]?)?"

GAIN = re.compile(
    rf"{_PREFIX}(?:g|k|gains?|preamp|scale(?:[_ ]?(?:values?|factors?))?)(?:[_ ]?db|_linear)?", re.I
)
RATE = re.compile(rf"{_PREFIX}(?:fs|sampl(?:ing|e)[_ ]?(?:rate|freq(?:uency)?))(?:_hz)?", re.I)

_COMMENT = re.compile(r"(?:#|%|//|/\*|^[ \t]*\*)(.*)", re.M)
_SIDE = re.compile(
    r"(?<![a-z])(left|right|l|r|ff|fb|feedforward|feedback|playback|(?:ch|channel|ear)[ _]?\d+)"
    r"(?![a-z])"
)
_FEEDBACK_TERM = re.compile(r"([-+]) ?a[_\[(]?1[\])]? ?[*·.]? ?y ?[\[(] ?[a-z] ?- ?1")
_USUAL_RATE = re.compile(
    r"(?<![\d.])(?:(44\.1|48|88\.2|96|176\.4|192|352\.8|384|768) ?k|(44100|(?:48|96|192|384)000)\b)"
)
_LIST_OF_NAMES = re.compile(r"(?:-?\b[ab][012]\b[,;\t ]*){5,6}")


def number(text: str) -> float:
    """A finite number, with a decimal point or comma."""
    try:
        value = float(text.replace("\u2212", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise InputError(f'"{shortened(text)}" is not a finite number; write it like -1.25 or 3e-5')
    return value


def shortened(text: str) -> str:
    """The start of a text on one line, to quote in a message."""
    line = " ".join(text.split())
    return line if len(line) <= 60 else f"{line[:57]}..."


def stated(text: str, key: str) -> str | None:
    """The value of a line such as `# key: value`, in lower case."""
    lines = re.findall(rf'^[ \t"#%/*]*{key}[ \t]*[:=,;\t](.*)', text, re.I | re.M)
    values = {" ".join(line.lower().strip('\t ",;|*/').split()) for line in lines}
    if len(values) > 1:
        raise InputError(f"it states both {shortened(' and '.join(sorted(values)))}; keep one")
    return values.pop() if values else None


def rate_in_hz(text: str) -> float:
    """A sampling rate such as 192000, 1.92e5 or 192 kHz."""
    match = re.fullmatch(r"(\d+(?:\.\d*|,0)?(?:e\+?\d+)?) ?(k?)(?:hz)?", text.lower())
    rate = float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else 0
    if not 1000 <= rate < math.inf:
        raise InputError(
            f'the sampling rate "{shortened(text)}" is unclear; write it in Hz, like 192000'
        )
    return rate


def sampling_rate(text: str) -> float | None:
    """The rate in Hz from a line `sampling_rate: 192000`, or from `fs = 48 kHz` in a comment."""
    line = stated(text, r"sampl(?:ing|e)[_ ](?:rate|frequency)(?:_hz)?(?![ \t]*[,;\t][a-z])")
    remarks = re.findall(
        r"(?:\bfs|^sampl(?:ing|e) rate)[ :=]{1,3}([\d.]+ ?khz|\d{4,})\b",
        "\n".join(_comments(text)),
        re.M,
    )
    rates = sorted({rate_in_hz(value) for value in [line, *remarks] if value is not None})
    if len(rates) > 1:
        raise InputError(f"it states both {rates[0]:g} and {rates[1]:g} Hz; keep one")
    return rates[0] if rates else None


def minus_sign(text: str) -> bool | None:
    """Whether the file says that it holds -K."""
    sign = stated(text, "minus[_ ]sign")
    if sign is not None and not re.match(r"(not )?included", sign):
        raise InputError(
            f'minus_sign "{shortened(sign)}" is unknown; write "included" or "not included"'
        )
    return None if sign is None else sign.startswith("included")


def feedback_signs(text: str) -> FeedbackSigns | None:
    """The convention of a line `feedback_signs: negated`, a difference equation, or `-a1, -a2`."""
    match stated(text, "feedback[_ ]signs"):
        case "scipy":
            return "scipy"
        case "negated":
            return "negated"
        case str(other):
            raise InputError(
                f'feedback_signs "{shortened(other)}" is unknown; write scipy or negated'
            )
    added = set()
    for line in text.lower().replace("\u2212", "-").split("\n"):
        if term := _FEEDBACK_TERM.search(line):
            on_the_left = line.find("=") > term.start()
            added.add((term[1] == "+") != on_the_left)
        if re.search(r'-a1[",;\t ]+-a2', line):
            added.add(True)
    # A comment that shows both conventions decides nothing.
    return None if len(added) != 1 else "negated" if added.pop() else "scipy"


def column_order(text: str, names: Sequence[str]) -> list[str] | None:
    """The order in which a comment lists exactly these coefficients."""
    lists = _LIST_OF_NAMES.findall("\n".join(_comments(text)))
    orders = {tuple(re.findall(r"[ab]\d", listed)) for listed in lists}
    orders = {order for order in orders if sorted(order) == sorted(names)}
    if len(orders) > 1:
        raise InputError("its comments list the coefficients in two orders; keep the right one")
    return list(orders.pop()) if orders else None


def gain_in_comment(text: str) -> str | None:
    """A comment that states a gain other than 1, such as `# gain: 0.5` or `# g = [2 3]`.

    If more words follow, the gain may describe one biquad, unless it is called overall or the like.
    """
    for comment in _comments(text):
        match = re.fullmatch(
            r"([a-z_ ]{1,30}?)[ :=,;\t]+(\[[^]]*]|[-+]?\.?\d[\d.,e+-]*) ?(db)?(.*)", comment
        )
        if match and GAIN.fullmatch(match[1]) and (not match[4] or re.match(_WHOLE, match[1])):
            unity = "0" if match[3] or match[1].endswith("db") else "1"
            if not re.fullmatch(rf"{unity}([.,]0*)?", match[2]):
                return shortened(comment)
    return None


def has_db_in_comment(text: str, name: str) -> bool:
    """Whether the line that gives `name` its value ends in a comment that speaks of dB."""
    return bool(re.search(rf"\b{re.escape(name)}\b.{{0,80}}[#%/].{{0,80}}(?<![a-z])d[bB]\b", text))


def remark_on_rate(text: str, rate: float) -> str | None:
    """A comment that names a usual sampling rate, unless any comment names `rate`, in Hz."""
    named = {
        rate_in_hz(f"{khz}k" if khz else hz): comment
        for comment in _comments(text)
        for khz, hz in _USUAL_RATE.findall(comment)
    }
    return None if rate in named else next(map(shortened, named.values()), None)


def remark_on_gain(text: str) -> str | None:
    """The first comment that has a number, and speaks of a gain."""
    words = re.compile(r"gain|scal|shift|multipl|divi|attenuat")
    found = (c for c in _comments(text) if words.search(c) and re.search(r"\b\d", c))
    return next(map(shortened, found), None)


def side(label: str) -> str | None:
    """The ear, channel or filter that a label such as "Left 2" or "FF" names."""
    match = _SIDE.search(label.lower())
    return {"l": "left", "r": "right"}.get(match[1], match[1]) if match else None


def headings(text: str) -> list[str]:
    """The ears that short comments such as `// right ear` name, or else several filters."""
    short = [c for c in _comments(text) if len(c.split()) <= 4 and not re.search("coef|sign", c)]
    names = {name for name in map(side, short) if name}
    filters = names & {"ff", "fb", "feedforward", "feedback", "playback"}
    return sorted(filters if len(filters) > 1 else names - filters)


def _comments(text: str) -> list[str]:
    return [
        comment.partition("*/")[0].strip('#%/*-= \t",;')
        for comment in _COMMENT.findall(text.lower())
    ]
