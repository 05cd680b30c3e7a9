"""`adau1787.json`: the parameter image that `ancpkg load` writes to the chip."""

import json
import re
from typing import Any

from ancpkg.errors import InputError
from ancpkg.exports.formats import obstacles
from ancpkg.exports.formats.cascade import COMPANIONS
from ancpkg.exports.formats.parsing import Reading
from ancpkg.exports.formats.protocol import Format, Reader, Source
from ancpkg.exports.formats.statements import rate_in_hz, shortened
from ancpkg.exports.image import (
    INSTRUCTIONS,
    PASS_THROUGH,
    Biquad,
    Image,
    word_values,
)
from ancpkg.files.storage import FORMAT_VERSION
from ancpkg.numerics.arrays import RealArray
from ancpkg.quantisation.cascade import DoesNotFitError

_KEYS = {
    *("format_version", "title", "sampling_rate", "minus_sign_included", "words"),
    *("feedback_signs", "first_instructions", "biquads", *COMPANIONS),
}


def write(source: Source) -> str:
    """One line of five hexadecimal words for each biquad."""
    image, signs = source.image, source.chip.feedback_signs
    content = {
        "format_version": FORMAT_VERSION,
        "title": source.title,
        "sampling_rate": source.controller.sampling_rate,
        "minus_sign_included": source.chip.include_minus_sign,
        "words": "B0 B1 B2 A1 A2 in 5.27; A1 and A2 are SciPy's negated (inferred)",
        "first_instructions": image.first_instructions,
    }
    if signs != "negated":
        content |= {"words": "B0 B1 B2 A1 A2 in 5.27", "feedback_signs": signs}
    for key, biquads in {"biquads": image.biquads, **image.companions}.items():
        content[key] = [" ".join(f"{word:08X}" for word in biquad) for biquad in biquads]
    return json.dumps(content, indent=2) + "\n"


def read_image(text: str) -> Image:
    """The words and their places."""
    return _content(text)[0]


def parse(reading: Reading) -> RealArray:
    """The filters of one ear."""
    image, content = _content(reading.text)
    reading.set_rate(rate_in_hz(str(content["sampling_rate"])))
    reading.minus_sign = content["minus_sign_included"]
    reading.stated_signs = content.get("feedback_signs")

    def sos(biquads: tuple[Biquad, ...]) -> RealArray:
        used = tuple(biquad for biquad in biquads if biquad != PASS_THROUGH) or (PASS_THROUGH,)
        return reading.signed(word_values(used), "negated", fixed=True)

    reading.companions = {role: sos(biquads) for role, biquads in image.companions.items()}
    return sos(image.biquads)


def _content(text: str) -> tuple[Image, dict[str, Any]]:
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
        if content["format_version"] > FORMAT_VERSION:
            raise ValueError(f"format_version {content['format_version']} needs a newer ancpkg")
        if others := sorted(content.keys() - _KEYS):
            raise ValueError(f'"{shortened(others[0])}" cannot be applied')
        filters = [_words(content["biquads"] or [""])]
        filters += [_words(content.get(role, [])) for role in COMPANIONS]
        if not isinstance(content["minus_sign_included"], bool):
            raise ValueError("minus_sign_included is neither true nor false")
        if content.get("feedback_signs", "negated") not in ("negated", "scipy"):
            raise ValueError("feedback_signs is neither negated nor scipy")
        if not set(content["first_instructions"]) <= set(range(INSTRUCTIONS)):
            raise ValueError(f"first_instructions are not from 0 to {INSTRUCTIONS - 1}")
        float(content["sampling_rate"])
        return Image(filters[0], tuple(content["first_instructions"]), *filters[1:]), content
    except (
        KeyError,
        TypeError,
        ValueError,
        DoesNotFitError,
        OverflowError,
        RecursionError,
    ) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"it is no parameter image ({problem}); keep the layout of an exported one"
        ) from error


def _words(lines: list[str]) -> tuple[Biquad, ...]:
    for line in lines:
        if not re.fullmatch(r"\s*([0-9a-f]{8}\s+){4}[0-9a-f]{8}\s*", line, re.I):
            raise ValueError(f'"{shortened(line)}" is not five words of eight hexadecimal digits')
    return tuple(tuple(int(word, 16) for word in line.split()) for line in lines)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return content


READER = Reader("ADAU1787 image", r'\A\s*\{[\s\S]*"biquads"', parse)
FORMAT = Format("adau1787.json", "5.27", write, READER, obstacles.of_fastdsp)
