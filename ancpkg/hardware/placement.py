"""Where each filter's words go in the program that an ADAU1787 runs."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from ancpkg.errors import InputError
from ancpkg.exports.image import INSTRUCTIONS, PASS_THROUGH, Biquad, Image
from ancpkg.settings.chip import ChipSettings, Role
from ancpkg.settings.chip_program import (
    FIRST_BIQUAD,
    NEXT_BIQUAD,
    OTHER_OPCODES,
    Program,
    opcode,
)

logger = logging.getLogger(__name__)

Filters = Mapping[Role, tuple[Biquad, ...]]
"""The words of each filter. A cascade whose filter is not among them is silenced."""

_SILENT: Biquad = (0,) * 5


def filters_of(image: Image) -> Filters:
    """An image's filters, without the spare biquads that fill its cascade."""
    feedback = image.biquads
    while len(feedback) > 1 and feedback[-1] == PASS_THROUGH:
        feedback = feedback[:-1]
    filters: Filters = {
        "feedback": feedback,
        "feedforward": image.feedforward,
        "playback": image.playback,
    }
    return {role: biquads for role, biquads in filters.items() if biquads}


@dataclass(frozen=True)
class Placement:
    """The instructions of each filter's cascades, one cascade for each ear.

    The cascades that start at the instructions in `muted` stay silent, whatever is loaded.
    """

    cascades: Mapping[Role, list[range]]
    muted: frozenset[int] = frozenset()

    @classmethod
    def stated(cls, chip: ChipSettings) -> Self:
        """The places that the settings give, unchecked."""
        length = chip.biquads_per_ear
        return cls({"feedback": [range(at, at + length) for at in chip.first_instructions]})

    @classmethod
    def of(cls, program: Program, chip: ChipSettings) -> Self:
        """The places in the chip's program. Any that the settings state must agree with it."""
        if chip.program is not None:
            program = _exported(program, Program.from_export(chip.program, chip.biquad_opcodes))
        elif "first_instructions" in chip.model_fields_set and not chip.cascades:
            stated = cls.stated(chip)
            for cascade in stated.cascades["feedback"]:
                _check_stated(cascade, program, chip)
            for other in program.cascades():
                if other.start not in stated.ears:
                    logger.warning(
                        "The biquads at %s are in no stated cascade, and run whatever each bank "
                        "holds. List what they are in chip.cascades.",
                        _span(other),
                    )
            return stated
        found = chip.cascades_in(program)
        return cls({role: cascades for role, cascades in found.items() if role != "other"})

    @property
    def ears(self) -> list[int]:
        """The first instruction of each feedback cascade, which identifies its ear."""
        return [cascade.start for cascade in self.cascades["feedback"]]

    def words(self, filters: Filters, bank: int) -> dict[int, int]:
        """Each parameter under its I2C subaddress in bank 0, 1 or 2, which are A, B and C."""
        placed: dict[int, Biquad] = {}
        for role, cascades in self.cascades.items():
            for cascade in cascades:
                silence = (_SILENT,) * len(cascade)
                biquads = silence if cascade.start in self.muted else filters.get(role, silence)
                if (spare := len(cascade) - len(biquads)) < 0:
                    raise InputError(
                        f"the {role} filter has {len(biquads)} biquads, and the program's cascade "
                        f"at instruction {cascade.start} is too short, with {len(cascade)}; "
                        f"lengthen it in SigmaStudio, or design with an order of {2 * len(cascade)}"
                    )
                placed |= zip(cascade, biquads + (PASS_THROUGH,) * spare, strict=True)
        return {
            0xD100 + 0x500 * bank + 0x100 * parameter + 4 * instruction: biquad[parameter]
            for parameter in range(5)
            for instruction, biquad in placed.items()
        }


def assumed_program(chip: ChipSettings) -> list[int]:
    """For a dry run: the instructions of the export, or else of a program like the settings'."""
    words = [0] * INSTRUCTIONS
    if chip.program is not None:
        return [*Program.from_export(chip.program).words, *words][:INSTRUCTIONS]
    cascades = Placement.stated(chip).cascades["feedback"]
    if chip.cascades:
        step = INSTRUCTIONS // len(chip.cascades)
        cascades = [range(step * n, step * (n + 1) - 1) for n in range(len(chip.cascades))]
    for cascade in cascades:
        words[cascade.start : cascade.stop] = [FIRST_BIQUAD] + [NEXT_BIQUAD] * (len(cascade) - 1)
    return words[:INSTRUCTIONS]


def _exported(running: Program, exported: Program) -> Program:
    """The export, which unlike the chip's memory shows where the program ends."""
    for instruction, (found, wanted) in enumerate(zip(running.words, exported.words, strict=False)):
        if found != wanted:
            raise InputError(
                f"instruction {instruction} is {found:08X} in the chip, and {wanted:08X} in "
                "chip.program; download that program, or export the one that runs"
            )
    return exported


def _check_stated(cascade: range, program: Program, chip: ChipSettings) -> None:
    stated = f"chip.first_instructions and biquads_per_ear put a cascade at {_span(cascade)}"
    cure = "remove chip.first_instructions, so that the places are read from the chip"
    for instruction in cascade:
        if program.is_biquad(instruction):
            continue
        code = opcode(program.words[instruction]) if instruction < INSTRUCTIONS else 0
        if code in OTHER_OPCODES or code in chip.other_opcodes:
            raise InputError(
                f"{stated}, but the program's is too short or lies elsewhere: instruction "
                f"{instruction} is {OTHER_OPCODES.get(code, 'no biquad')}; {cure}"
            )
        raise InputError(
            f"{stated}, but instruction {instruction} has the unknown opcode {code}; if it is a "
            "biquad, list the opcode in chip.biquad_opcodes"
        )
    for border in (cascade.start, cascade.stop):
        if program.continues_cascade(border):
            raise InputError(
                f"{stated}, but in the program instruction {border} continues the one before it, "
                f"so biquads that nobody verified would run in series with the controller; {cure}"
            )


def _span(cascade: range) -> str:
    return f"instructions {cascade[0]} to {cascade[-1]}"
