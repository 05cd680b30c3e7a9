"""`adau1787.json`: the parameter image that `ancpkg load` writes to the chip."""

import json
import re

from ancpkg.errors import InputError
from ancpkg.exports.formats.protocol import Cascade, Format, Source
from ancpkg.exports.image import INSTRUCTIONS, PASS_THROUGH, Image, decode
from ancpkg.files.storage import FORMAT_VERSION


def write(source: Source) -> str:
    """One line of five hexadecimal words for each biquad of the program."""
    image = Image.from_sos(source.sos, source.chip)
    content = {
        "format_version": FORMAT_VERSION,
        "title": source.title,
        "sampling_rate": source.controller.sampling_rate,
        "minus_sign_included": source.chip.include_minus_sign,
        "words": "B0 B1 B2 A1 A2 in 5.27; A1 and A2 are SciPy's negated (inferred)",
        "first_instructions": image.first_instructions,
        "biquads": [" ".join(f"{word:08X}" for word in biquad) for biquad in image.biquads],
    }
    return json.dumps(content, indent=2) + "\n"


def read_image(text: str) -> Image:
    """The words and their places."""
    return _parse(text)[0]


def read(text: str) -> Cascade:
    """The cascade of one ear."""
    image, rate, minus_sign = _parse(text)
    biquads = tuple(biquad for biquad in image.biquads if biquad != PASS_THROUGH)
    return Cascade(decode(biquads or (PASS_THROUGH,)), rate, minus_sign)


def _parse(text: str) -> tuple[Image, float, bool]:
    try:
        content = json.loads(text)
        if content["format_version"] > FORMAT_VERSION:
            raise ValueError(f"format_version {content['format_version']} needs a newer ancpkg")
        for line in content["biquads"] or [""]:
            if not re.fullmatch(r"\s*([0-9a-f]{8}\s+){4}[0-9a-f]{8}\s*", line, re.I):
                raise ValueError(f'"{line}" is not five words of eight hexadecimal digits')
        if not isinstance(content["minus_sign_included"], bool):
            raise ValueError("minus_sign_included is neither true nor false")
        if not set(content["first_instructions"]) <= set(range(INSTRUCTIONS)):
            raise ValueError(f"first_instructions are not from 0 to {INSTRUCTIONS - 1}")
        biquads = [tuple(int(word, 16) for word in line.split()) for line in content["biquads"]]
        image = Image(tuple(biquads), tuple(content["first_instructions"]))
        return image, float(content["sampling_rate"]), content["minus_sign_included"]
    except (KeyError, TypeError, ValueError, ArithmeticError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"it is no parameter image ({problem}); keep the layout of an exported one"
        ) from error


FORMAT = Format("adau1787.json", "5.27", r'\A\s*\{[\s\S]*"biquads"', write, read)
