"""Text for miniDSP's advanced biquad programming, taken to be held as 32-bit floats.

The format has no comments, so the file's name says whether the minus sign is included.
"""

import re

from ancpkg.errors import InputError
from ancpkg.exports.formats import single_precision
from ancpkg.exports.formats.protocol import (
    COEFFICIENTS,
    Cascade,
    Format,
    Source,
    number,
    rows_of_five,
)
from ancpkg.numerics.feedback_signs import added_feedback, from_added_feedback


def write(source: Source) -> str:
    """Plain decimals, with a comma after each line but the last."""
    lines = []
    for section, row in enumerate(added_feedback(single_precision.rounded(source)), start=1):
        lines.append(f"biquad{section}")
        lines += [f"{name}={value:.17f}" for name, value in zip(COEFFICIENTS, row, strict=True)]
    return ",\n".join(lines) + "\n"


def read(text: str) -> Cascade:
    """Blocks of `biquadN,` and five values in any order. `a0=1` may stand among them."""
    blocks = re.split(r"biquad\s*\d+", re.sub(r"#.*", "", text), flags=re.I)[1:]
    values = []
    for section, block in enumerate(blocks, start=1):
        entries = [entry.strip() for entry in re.split(r",(?!\d)|\n", block) if entry.strip()]
        pairs = [entry.lower().partition("=") for entry in entries]
        given = {name.strip(): value.strip() for name, _, value in pairs}
        try:
            if len(given) < len(pairs) or set(given) - {"a0"} != set(COEFFICIENTS):
                found = ", ".join(name for name, _, _ in pairs) or "nothing"
                raise InputError(f"it has {found}; give each of {', '.join(COEFFICIENTS)} once")
            if number(given.get("a0", "1")) != 1:
                raise InputError(f"a0 is {given['a0']}; divide the other coefficients by it")
            values += [number(given[name]) for name in COEFFICIENTS]
        except InputError as error:
            raise InputError(f"biquad {section}: {error}") from error
    rows = single_precision.as_held(rows_of_five(values))
    return Cascade.stated_in(text, from_added_feedback(rows))


FORMAT = Format("minidsp_{sign}.txt", "float32", r"(?im)^\s*biquad\s*\d+\s*(,|$)", write, read)
