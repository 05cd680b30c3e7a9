"""Parametric equalisers as text, as Equalizer APO reads it and REW and AutoEq write it."""

import math
import re

import numpy as np

from ancpkg.errors import InputError
from ancpkg.exports.formats import cookbook
from ancpkg.exports.formats.parsing import MAX_SECTIONS, Reading, from_db
from ancpkg.exports.formats.protocol import Reader
from ancpkg.exports.formats.statements import number, shortened
from ancpkg.numerics.arrays import RealArray

_KINDS = {
    "PK": "Peaking",
    "PEQ": "Peaking",
    "MODAL": "Peaking",
    "LP": "Lowpass",
    "LPQ": "Lowpass",
    "HP": "Highpass",
    "HPQ": "Highpass",
    "BP": "Bandpass",
    "NO": "Notch",
    "AP": "Allpass",
    "LS": "Lowshelf",
    "LSC": "Lowshelf",
    "HS": "Highshelf",
    "HSC": "Highshelf",
}

# What Equalizer APO takes where a line gives no width.
_DEFAULT_Q = {"LP": 0.5**0.5, "HP": 0.5**0.5, "BP": 0.5**0.5, "NO": 30.0}
_DEFAULT_SHELF_SLOPE = 0.9

_VALUE = r"([-+\u2212.,\d]+(?:E[-+]?\d+)?)"
_PARAMETERS = {
    "slope": rf"^ ?{_VALUE} ?DB\b",
    "freq": rf"\bFC {_VALUE} ?HZ\b",
    "gain": rf"\bGAIN {_VALUE} ?DB\b",
    "q": rf"\bQ {_VALUE}",
    "octaves": rf"\bBW OCT {_VALUE}",
}
_COMMAND = re.compile(
    r"(filter ?\d* ?:|filter \d|preamp|channel ?:|(include|delay|copy|graphiceq|convolution) ?:)"
)


def parse(reading: Reading) -> RealArray:
    """`Preamp`, `Filter` and `Channel` lines. Every other command is refused."""
    steps: list[tuple[list[str] | None, list[float]]] = []
    channels = None
    in_rew_header = reading.text.lstrip().startswith("Filter Settings file")
    for line_number, raw in enumerate(reading.text.split("\n"), start=1):
        line = " ".join(raw.partition("#")[0].split())
        command, _, rest = (part.strip() for part in line.upper().partition(":"))
        in_rew_header = in_rew_header and not _COMMAND.match(line.lower())
        try:
            if command in ("EQUALISER", "EQUALIZER"):
                if rest != "GENERIC":
                    raise InputError(
                        f'REW defines Q differently for each equaliser, and "{shortened(line)}" '
                        "is not read; choose Generic in REW, or export the coefficients"
                    )
            elif not line or in_rew_header:
                continue
            elif command == "CHANNEL" and rest:
                channels = None if rest == "ALL" else _channels(rest)
            elif command == "PREAMP":
                steps.append((channels, [from_db(number(rest.removesuffix("DB"))), 0, 0, 1, 0, 0]))
            elif re.fullmatch(r"FILTER ?\d*", command) and re.match(r"(ON|OFF)\b", rest):
                if rest.startswith("ON") and rest != "ON NONE":
                    steps.append((channels, _section(rest[2:].strip(), reading)))
            else:
                raise InputError(
                    f'"{shortened(line)}" cannot be applied; keep only Preamp, Filter and Channel '
                    "lines"
                )
        except InputError as error:
            raise InputError(f"line {line_number}: {error}") from error
    if not 0 < len(steps) <= MAX_SECTIONS:
        raise InputError(f"{len(steps)} filters are switched on; give 1 to {MAX_SECTIONS}")
    named = {name for names, _ in steps for name in names or []}
    # If only one ear is named, the other has just the lines that apply to all channels.
    named |= {"L", "R"} if any(names is None for names, _ in steps) and named else set()
    return reading.choose(
        {
            channel: np.array([row for names, row in steps if names is None or channel in names])
            for channel in sorted(named) or ["ALL"]
        }
    )


def _channels(text: str) -> list[str]:
    names = text.split()
    if not set(names) <= {"L", "R", "1", "2"}:
        raise InputError(f'the channels "{shortened(text)}" are not ears; use L, R or all')
    return [{"1": "L", "2": "R"}.get(name, name) for name in names]


def _section(text: str, reading: Reading) -> list[float]:
    name, _, rest = re.sub(r"^([LH][PS]) Q (?=FC)", r"\1 ", text).partition(" ")
    if name == "IIR":
        return _coefficients(rest, reading)
    if name not in _KINDS:
        raise InputError(f'the type "{shortened(name)}" is unknown; use {", ".join(_KINDS)} or IIR')
    given = {}
    for key, pattern in _PARAMETERS.items():
        if match := re.search(pattern, rest):
            if key == "freq" and re.fullmatch(r"\d+[.,]\d{3}", match[1]):
                raise InputError(
                    f"Fc {match[1]} may have a decimal mark or a thousands mark; write it with "
                    "another number of decimals"
                )
            given[key] = number(match[1])
            rest = rest.replace(match[0], "", 1)
    if rest.strip() or "freq" not in given or len(given.keys() & {"slope", "q", "octaves"}) > 1:
        raise InputError(
            f'"{shortened(text)}" is unclear; write it like PK Fc 200 Hz Gain 8 dB Q 0.5'
        )
    rate = reading.needed_rate()
    if name[1] == "S":
        _set_shelf_q(name, given)
    elif "octaves" in given and 0 < given["freq"] < rate / 2 and 0 < given["octaves"] < 20:
        angle = 2 * math.pi * given["freq"] / rate
        given["q"] = 0.5 / np.sinh(math.log(2) / 2 * given.pop("octaves") * angle / math.sin(angle))
    elif name in _DEFAULT_Q:
        given.setdefault("q", _DEFAULT_Q[name])
    return cookbook.section(_KINDS[name], given, rate)


def _set_shelf_q(name: str, given: dict[str, float]) -> None:
    if not name.endswith("C") and given.keys() & {"q", "slope"}:
        raise InputError(
            f"tools differ in whether Fc of {name} with a Q or a slope is its corner or its "
            f"centre; write {name}C, with the centre"
        )
    if "q" not in given:
        slope = given.pop("slope") / 12 if "slope" in given else _DEFAULT_SHELF_SLOPE
        if not 0 < slope <= 1:
            raise InputError(f"the slope is {12 * slope:g} dB an octave; use up to 12, or give Q")
        a = from_db(given.get("gain", 0) / 2)
        given["q"] = ((a + 1 / a) * (1 / slope - 1) + 2) ** -0.5


def _coefficients(text: str, reading: Reading) -> list[float]:
    match = re.fullmatch(r"ORDER ([12]) COEFFICIENTS (.*)", text)
    if not match or len(values := match[2].split()) != 2 * (int(match[1]) + 1):
        raise InputError(
            f'"IIR {shortened(text)}" is no biquad; write Order 2 Coefficients b0 b1 b2 a0 a1 a2'
        )
    row = np.zeros((2, 3))
    row[:, : len(values) // 2] = np.reshape([number(value) for value in values], (2, -1))
    return reading.signed(row.reshape(1, 6), "scipy", fixed=True)[0].tolist()


READER = Reader(
    "parametric EQ",
    r"(?im)^[ \t]*(?:filter[ \t]*\d*[ \t]*:[ \t]*(?:on|off)\b|preamp[ \t]*:)",
    parse,
)
