"""`adau1860.h`: a parameter bank of the ADAU1860's FastDSP, as a table for its firmware.

The rows are b0, b1, b2, a1, a2 in 5.27, and a column is an instruction. Not every instruction is a
biquad, so in a user's own table only the cascade's columns are read or replaced.
"""

import re

import numpy as np

from ancpkg.errors import InputError
from ancpkg.exports.formats import c_source, obstacles, statements
from ancpkg.exports.formats.c_source import Array, Declarations
from ancpkg.exports.formats.parsing import Reading
from ancpkg.exports.formats.protocol import Format, Reader, Source
from ancpkg.exports.image import FRACTION_BITS, Image
from ancpkg.numerics.arrays import RealArray
from ancpkg.quantisation.cascade import DoesNotFitError
from ancpkg.settings.chip_program import Program

_EARLIER_NOTES = re.compile(r"\A/\*\r?\n \* sampling_rate:.*?\*/\r?\n", re.S)


def write(source: Source) -> str:
    """The user's table with the cascade's columns replaced, or else those columns alone."""
    biquads = Image.from_sos(source.sos, source.chip).biquads
    rows = [[f"0x{word:08X}" for word in row] for row in zip(*biquads, strict=True)]
    if source.bank_table is None:
        notes = [
            *_notes(source, "anc_adau1860_bank", [range(len(biquads))]),
            "Copy these columns over the cascade's in your bank, and keep all other columns.",
        ]
        lines = (f"{{{', '.join(row)}}}" for row in rows)
        declaration = f"uint32_t anc_adau1860_bank[5][{len(biquads)}]"
        return c_source.header("ANC_ADAU1860", notes, {}, {declaration: lines})
    try:
        return _merged(_EARLIER_NOTES.sub("", source.bank_table), source, rows)
    except InputError as error:
        raise DoesNotFitError(f"exports.adau1860_table cannot take the filter: {error}.") from error


def parse(reading: Reading) -> RealArray:
    """The columns that the user, the file's comment or its program gives, from each bank."""
    found = Declarations.of(reading.text)
    banks, program = _banks(found), _program(found)
    if not reading.hints.cascade and (stated := statements.stated(reading.text, "filter_bank")):
        banks = {stated: _named(banks, stated, "filter_bank")}
    columns = reading.hints.columns or statements.stated(reading.text, "filter_columns")
    places = _ranges(columns) if columns else program.cascades() if program else []
    if not columns and len(places) != 1:
        known = f"the program has biquads in {_listed(places)}" if places else "it has no program"
        raise InputError(f"{known}; give the controller's columns, from 0, like --columns 0-4")
    cascades = {}
    for name, bank in banks.items():
        words = bank.values()
        for place in places:
            _check_place(place, words, program, name)
            rows = words[:, place].T / 2.0**FRACTION_BITS
            label = f"{name}:{_listed([place])}" if len(places) > 1 else name
            cascades[label] = reading.signed(rows, "negated", fixed=True)
    if any(bank.values().shape[1] > sum(map(len, places)) for bank in banks.values()):
        reading.notes.append(
            f"Only columns {_listed(places)} are judged. The gain and delay of the other "
            "instructions count only if the paths were measured through them."
        )
    return reading.choose(cascades)


def _merged(text: str, source: Source, rows: list[list[str]]) -> str:
    found = Declarations.of(text)
    bank = _named(_banks(found), source.bank_name, "exports.adau1860_bank")
    words, length = bank.values(), len(rows[0])
    places = [range(first, first + length) for first in source.chip.first_instructions]
    entries = list(c_source.ENTRY.finditer(bank.body))
    replacements = {}
    for place in places:
        _check_place(place, words, _program(found, source.chip.biquad_opcodes), bank.name)
        for row, column in np.ndindex(5, length):
            replacements[row * words.shape[1] + place[column]] = rows[row][column]
    for index in sorted(replacements, reverse=True):
        start, end = (bank.start + offset for offset in entries[index].span())
        text = text[:start] + replacements[index] + text[end:]
    lines = c_source.comment(_notes(source, bank.name, places))
    return ("\r\n" if "\r\n" in text else "\n").join([*lines, text])


def _notes(source: Source, bank: str, places: list[range]) -> list[str]:
    return [
        *source.notes(),
        f"feedback_signs: {source.chip.feedback_signs}",
        f"filter_bank: {bank}",
        f"filter_columns: {_listed(places)}",
    ]


def _banks(found: Declarations) -> dict[str, Array]:
    banks = [array for array in found.arrays if len(array.sizes) == 2 and array.sizes[0] == 5]
    if not banks or len({bank.name for bank in banks}) < len(banks):
        raise InputError("it has no table like uint32_t bank[5][12], or two of one name; keep one")
    return {bank.name: bank for bank in banks}


def _named(banks: dict[str, Array], name: str | None, key: str) -> Array:
    matches = [bank for bank in banks.values() if not name or bank.name.lower() == name.lower()]
    if len(matches) != 1:
        raise InputError(f"its tables are {', '.join(banks)}; set {key} to one of them")
    return matches[0]


def _program(found: Declarations, biquad_opcodes: tuple[int, ...] = ()) -> Program | None:
    arrays = [array for array in found.arrays if "program" in array.name.lower()]
    if len(arrays) > 1:
        raise InputError(f"it has {len(arrays)} programs; keep the one that runs")
    if not arrays:
        return None
    return Program(tuple(int(word) % 2**32 for word in arrays[0].values().ravel()), biquad_opcodes)


def _check_place(place: range, words: RealArray, program: Program | None, bank: str) -> None:
    if place.stop > words.shape[1]:
        raise InputError(
            f"{bank} has columns 0-{words.shape[1] - 1}, and the cascade is said to lie in "
            f"{_listed([place])}; give the place that it has in the program"
        )
    if program and place not in program.cascades():
        raise InputError(
            f"the program has cascades in columns {_listed(program.cascades()) or 'none'}, not in "
            f"{_listed([place])}; give the place and length of a whole one"
        )


def _ranges(text: str) -> list[range]:
    matches = [re.fullmatch(r" *(\d{1,3})(?:-(\d{1,3}))? *", part) for part in text.split(",")]
    places = [range(int(match[1]), int(match[2] or match[1]) + 1) for match in matches if match]
    if len(places) < len(matches) or not all(places):
        raise InputError(f'the columns "{statements.shortened(text)}" are unclear; write like 0-4')
    return places


def _listed(places: list[range]) -> str:
    return ", ".join(f"{place[0]}-{place[-1]}" for place in places)


READER = Reader(
    "ADAU1860 bank table",
    r"(?i)\buint32_t\s+(?!\w{0,40}adau(?!1860))\w+\s*\[\s*5\s*\]\s*\[",
    parse,
)
FORMAT = Format("adau1860.h", "5.27", write, READER, obstacles.of_fastdsp)
