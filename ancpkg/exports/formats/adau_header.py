"""`adau1787.h`: the parameter image for a microcontroller's firmware."""

from functools import partial

from ancpkg.exports.formats import c_arrays, c_source, obstacles
from ancpkg.exports.formats.protocol import Format, Reader, Source
from ancpkg.exports.image import FRACTION_BITS, Biquad

_SIGNS = {
    "negated": "That A1 and A2 are SciPy's negated is inferred from the\nADAU1860.",
    "scipy": "\nfeedback_signs: scipy\n",
}
_NOTES = """\
Rows of B0, B1, B2, A1, A2 in 5.27. {signs} Write the rows for each ear into an inactive bank, \
most significant byte first,
read them back, and switch instantly with the state zeroed."""
_COMPANION_NOTE = "Each further array needs a cascade of its own: u = m - W x - K (e - M m)."


def write(source: Source) -> str:
    """The words, each ear's first instruction, and a macro for the I2C subaddresses."""
    image = source.image
    macros = {
        "BIQUADS": len(image.biquads),
        "EARS": len(image.first_instructions),
        "FIRST_INSTRUCTIONS": f"{{{', '.join(map(str, image.first_instructions))}}}",
        "ADDRESS(bank, parameter, instruction)": (
            "\\\n    (0xD100 + 0x500 * (bank) + 0x100 * (parameter) + 4 * (instruction))"
        ),
    }
    arrays = {"uint32_t anc_adau1787_words[ANC_ADAU1787_BIQUADS][5]": _rows(image.biquads)}
    for role, biquads in image.companions.items():
        arrays[f"uint32_t anc_adau1787_{role}_words[{len(biquads)}][5]"] = _rows(biquads)
    layout = _NOTES.format(signs=_SIGNS[source.chip.feedback_signs])
    notes = [*source.notes(), *map(str.strip, layout.split("\n"))]
    notes += [_COMPANION_NOTE] * bool(image.companions)
    return c_source.header("ANC_ADAU1787", notes, macros, arrays)


def _rows(biquads: tuple[Biquad, ...]) -> list[str]:
    return [f"{{{', '.join(f'0x{word:08X}' for word in biquad)}}}" for biquad in biquads]


READER = Reader(
    "ADAU1787 header",
    r"(?i)\buint32_t\s+\w{0,40}adau(?!1860)\w{0,40}\s*\[",
    partial(c_arrays.parse_words, fraction_bits=FRACTION_BITS),
)
FORMAT = Format("adau1787.h", "5.27", write, READER, obstacles.of_fastdsp)
