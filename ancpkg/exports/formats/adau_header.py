"""`adau1787.h`: the parameter image for a microcontroller's firmware."""

from ancpkg.exports.formats import c_source
from ancpkg.exports.formats.protocol import Cascade, Format, Source, rows_of_five
from ancpkg.exports.image import FRACTION_BITS, Image
from ancpkg.numerics.feedback_signs import from_added_feedback

_NOTES = [
    "Rows of B0, B1, B2, A1, A2 in 5.27. That A1 and A2 are SciPy's negated is inferred from the",
    "ADAU1860. Write the rows for each ear into an inactive bank, most significant byte first,",
    "read them back, and switch instantly with the state zeroed.",
]


def write(source: Source) -> str:
    """The words, each ear's first instruction, and a macro for the I2C subaddresses."""
    image = Image.from_sos(source.sos, source.chip)
    macros = {
        "BIQUADS": len(image.biquads),
        "EARS": len(image.first_instructions),
        "FIRST_INSTRUCTIONS": f"{{{', '.join(map(str, image.first_instructions))}}}",
        "ADDRESS(bank, parameter, instruction)": (
            "\\\n    (0xD100 + 0x500 * (bank) + 0x100 * (parameter) + 4 * (instruction))"
        ),
    }
    rows = (f"{{{', '.join(f'0x{word:08X}' for word in biquad)}}}" for biquad in image.biquads)
    declaration = "uint32_t anc_adau1787_words[ANC_ADAU1787_BIQUADS][5]"
    return c_source.header("ANC_ADAU1787", source.notes() + _NOTES, macros, declaration, rows)


def read(text: str) -> Cascade:
    """The cascade of one ear."""
    words = rows_of_five([c_source.word(literal) for literal in c_source.literals(text)])
    return Cascade.stated_in(text, from_added_feedback(words / 2.0**FRACTION_BITS))


FORMAT = Format("adau1787.h", "5.27", r"(?i)\buint32_t\s+\w*adau\w*\s*\[", write, read)
