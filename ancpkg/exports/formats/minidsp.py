"""Text for miniDSP's advanced biquad programming, taken to be held as 32-bit floats.

The format has no comments, so the file's name says whether the minus sign is included.
"""

import re

import numpy as np

from ancpkg.errors import InputError
from ancpkg.exports.formats import obstacles, single_precision
from ancpkg.exports.formats.parsing import COEFFICIENTS, Reading
from ancpkg.exports.formats.protocol import Format, Reader, Source
from ancpkg.exports.formats.statements import number, shortened
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.feedback_signs import added_feedback


def write(source: Source) -> str:
    """Plain decimals, with a comma after each line but the last."""
    lines = []
    for section, row in enumerate(added_feedback(single_precision.rounded(source)), start=1):
        lines.append(f"biquad{section}")
        lines += [f"{name}={value:.17f}" for name, value in zip(COEFFICIENTS, row, strict=True)]
    return ",\n".join(lines) + "\n"


def parse(reading: Reading) -> RealArray:
    """Blocks of `biquadN,` and five values. Where N starts again, so does another cascade."""
    before, *parts = re.split(r"(?i)biquad\s*(\d{1,6})", re.sub(r"(#|//).*", "", reading.text))
    if re.search(r"\d", before):
        raise InputError(
            f'"{shortened(before)}" stands before the first biquad; remove it, after multiplying '
            "it into the coefficients if it changes the filter"
        )
    counts = [int(count) for count in parts[::2]]
    cascades: list[list[list[float]]] = []
    for index, (count, block) in enumerate(zip(counts, parts[1::2], strict=True)):
        if count == counts[0]:
            cascades.append([])
        elif count <= counts[index - 1]:
            raise InputError(f"biquad {count} follows {counts[index - 1]}; number them in order")
        try:
            cascades[-1].append(_row(block))
        except InputError as error:
            raise InputError(f"biquad {count}: {error}") from error
    if not cascades:
        raise InputError("there is no biquad; start each with a line like biquad1,")
    held = [single_precision.as_held(np.array(rows)) for rows in cascades]
    return reading.choose(
        {str(n): reading.signed(rows, "negated", fixed=True) for n, rows in enumerate(held, 1)}
    )


def _row(block: str) -> list[float]:
    entries = [entry.strip() for entry in re.split(r",(?!\d)|\n", block) if entry.strip()]
    pairs = [entry.lower().partition("=") for entry in entries]
    given = {name.strip(): value.strip() for name, _, value in pairs}
    if len(given) < len(pairs) or set(given) - {"a0"} != set(COEFFICIENTS):
        found = shortened(", ".join(name for name, _, _ in pairs)) or "nothing"
        raise InputError(f"it has {found}; give each of {', '.join(COEFFICIENTS)} once")
    if number(given.get("a0", "1")) != 1:
        raise InputError(f"a0 is {given['a0']}; divide the other coefficients by it")
    return [number(given[name]) for name in COEFFICIENTS]


READER = Reader("miniDSP text", r"(?im)^[ \t]*biquad[ \t]*\d+[ \t]*(,(?![ \t]*[-.\d])|$)", parse)
FORMAT = Format("minidsp_{sign}.txt", "float32", write, READER, obstacles.of_minidsp)
