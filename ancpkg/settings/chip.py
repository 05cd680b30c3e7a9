"""Settings for the DSP that runs the controller."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeInt, field_validator, model_validator

from ancpkg.errors import InputError
from ancpkg.settings.chip_program import BIQUAD_OPCODE, OTHER_OPCODES, Program
from ancpkg.settings.section import FileName, Section

WORD_BITS = 32

WIRING = {
    "i2c_bus",
    "i2c_address",
    "program",
    "cascades",
    "biquad_opcodes",
    "other_opcodes",
    "waived_checks",
}
"""The fields that only the loader reads. They change no result."""

PROFILES: dict[str, dict[str, Any]] = {
    "adau1787": {},
    # The program of OpenEarable 2, an open research earphone.
    "adau1860": {
        "instructions": 12,
        "first_instructions": (0,),
        "biquads_per_ear": 5,
        "biquad_precisions": (),
    },
    # Three cascades of 8 biquads, with their mixers and the output.
    "earbud": {
        "sampling_rate_hz": 384_000.0,
        "instructions": 28,
        "first_instructions": (0,),
        "biquads_per_ear": 8,
        "biquad_precisions": (),
    },
}
"""For each profile, the defaults that differ from the ADAU1787's."""

# An ear with all three filters also needs three mixers and an output.
_HYBRID_OVERHEAD = 4

Role = Literal["feedback", "feedforward", "playback", "other"]
_Opcode = Annotated[int, Field(ge=0, le=31)]


class ChipSettings(Section):
    """The DSP's rate, numbers and program. The defaults are those of the ADAU1787's FastDSP."""

    profile: Literal["adau1787", "adau1860", "earbud"] = "adau1787"
    """Sets the defaults of the rate, the numbers and the budget; see [the chip](chip.md)."""

    sampling_rate_hz: float = Field(192_000.0, ge=8000, le=1_536_000)
    """The rate at which the biquads run."""

    coefficient_fraction_bits: int = Field(27, ge=8, le=31)
    """Bits of a 32-bit coefficient after the binary point."""

    data_fraction_bits: int = Field(23, ge=8, le=31)
    """Bits of a sample after the binary point. The converters' full scale is 1."""

    data_headroom_bits: int = Field(4, ge=0, le=16)
    """Bits of a sample above the converters' full scale."""

    biquad_fraction_bits: int | None = Field(None, ge=8, le=64)
    """Fractional bits inside a biquad. Unless set: `data_fraction_bits` if you set it, or 27."""

    biquad_precisions: tuple[Annotated[int, Field(ge=8, le=64)], ...] = (19, 27, 54)
    """Other values of `biquad_fraction_bits` that the chip offers, to be simulated and compared."""

    min_headroom_db: float = Field(6.0, ge=0, le=96)
    """The least room before a biquad overflows, for signals that clip no converter."""

    max_limit_cycle_dbfs: float = Field(-60.0, le=0)
    """The largest oscillation that rounding may keep up at the output in silence."""

    max_round_off_dbfs: float = Field(-80.0, le=0)
    """The most round-off noise at the microphone, as RMS from 20 Hz up."""

    rounding: Literal["nearest", "down"] = "nearest"
    """How the fixed-point simulation rounds each biquad's sum. The ADAU1787's way is unknown."""

    instructions: int = Field(64, ge=1, le=4096)
    """Instructions that the chip runs for each sample. A biquad is one."""

    first_instructions: tuple[NonNegativeInt, ...] = Field((0, 32), min_length=1)
    """Where each ear's cascade starts, from 0. Unless it is set, the loader reads the chip's."""

    biquads_per_ear: int = Field(32, ge=1)
    """The most biquads that a filter may have. Spare ones pass the signal through."""

    include_minus_sign: bool = False
    """Export -K, for a signal chain that does not invert. `sos.csv` always holds K."""

    feedback_signs: Literal["negated", "scipy"] = "negated"
    """How an ADAU holds a1 and a2, relative to SciPy. `ancpkg commission` measures it."""

    program: FileName | None = None
    """SigmaStudio's `*_IC_1_FAST.h`, which then sets `first_instructions` and `biquads_per_ear`."""

    cascades: tuple[Role, ...] = ()
    """For each cascade of the program in turn: `feedback`, `feedforward`, `playback` or `other`."""

    biquad_opcodes: tuple[_Opcode, ...] = ()
    """Opcodes that the loader does not know, and that you know to be biquads."""

    other_opcodes: tuple[_Opcode, ...] = ()
    """Opcodes that the loader does not know, and that you know to be no biquads."""

    waived_checks: tuple[Literal["rates", "program", "findings"], ...] = ()
    """Checks that do not keep a controller from being loaded: `rates`, `program`, `findings`."""

    i2c_bus: int | None = Field(None, ge=0)
    """The N of /dev/i2c-N, to which an ADAU1787 is wired. Only loading a controller needs it."""

    i2c_address: int = 0x28
    """The ADAU1787's 7-bit address, from 0x28 to 0x2B."""

    @model_validator(mode="before")
    @classmethod
    def _apply_profile(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        if "data_fraction_bits" in values:
            values = {"biquad_fraction_bits": values["data_fraction_bits"]} | values
        return PROFILES.get(str(values.get("profile")), {}) | values

    @model_validator(mode="after")
    def _check_program_keys(self) -> Self:
        if self.cascades and "feedback" not in self.cascades:
            raise ValueError("cascades lists no feedback cascade; name one for each ear")
        biquads = {BIQUAD_OPCODE, *self.biquad_opcodes}
        if both := biquads & {*OTHER_OPCODES, *self.other_opcodes}:
            code = min(both)
            kind = OTHER_OPCODES.get(code, "listed in other_opcodes")
            raise ValueError(f"opcode {code} cannot be a biquad, and also {kind}; remove it")
        return self

    @field_validator("i2c_address", mode="before")
    @classmethod
    def _read_address(cls, value: object) -> int:
        for address in range(0x28, 0x2C):
            if str(value).lower() in (str(address), hex(address)):
                return address
        raise ValueError("use 0x28, 0x29, 0x2A or 0x2B")

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if (bits := 1 + self.data_headroom_bits + self.data_fraction_bits) > WORD_BITS:
            raise ValueError(
                f"data_headroom_bits, data_fraction_bits and the sign make {bits} bits; "
                f"use at most {WORD_BITS}"
            )
        borders = [*sorted(self.first_instructions), self.instructions]
        room = min(end - start for start, end in pairwise(borders))
        if self.biquads_per_ear > room:
            raise ValueError(
                f"cascades of biquads_per_ear = {self.biquads_per_ear} at first_instructions = "
                f"{list(self.first_instructions)} overlap, or end beyond instructions = "
                f"{self.instructions}; give the places that they have in the chip's program"
            )
        return self

    @property
    def ears(self) -> int:
        """How many copies of the controller the chip runs."""
        return self.cascades.count("feedback") or len(self.first_instructions)

    @property
    def pass_through_gain(self) -> int:
        """The cascade's gain with which the measured chain is the path G of S = 1 / (1 + G K).

        Where the chip holds K, the chain holds the loop's minus sign, which G must not.
        """
        return 1 if self.include_minus_sign else -1

    def spare_biquads(self, feedback: int, feedforward: int = 0, playback: int = 0) -> int:
        """Biquads that an ear has left beside filters of these lengths; negative if too few."""
        lengths = feedback, feedforward, playback
        overhead = _HYBRID_OVERHEAD if feedforward or playback else 0
        share = self.instructions // len(self.first_instructions)
        return min(self.biquads_per_ear - max(lengths), share - overhead - sum(lengths))

    def cascades_in(self, program: Program) -> dict[Role, list[range]]:
        """The instructions of each filter's cascades, as far as the program and `cascades` tell.

        Raises
        ------
        InputError
            If an opcode is unknown, or it is unclear which cascade runs which filter.
        """
        unknown = program.unknown_opcodes()
        if codes := [code for code in unknown if code not in self.other_opcodes]:
            listed = ", ".join(f"{code} (instruction {unknown[code]})" for code in codes)
            raise InputError(
                f"the program has unknown opcodes, which may be biquads: {listed}; list each in "
                "chip.biquad_opcodes or in chip.other_opcodes"
            )
        found = program.cascades()
        if not found:
            raise InputError("the program has no biquads; give each ear a cascade in SigmaStudio")
        one_ear: tuple[Role, ...] = ("feedback",)
        # Two cascades before one output are not two ears, so K must not go into both.
        roles = self.cascades or one_ear * min(len(found), self.ears, program.outputs or self.ears)
        if len(roles) != len(found):
            places = ", ".join(f"{cascade[0]} to {cascade[-1]}" for cascade in found)
            raise InputError(
                f"the program has {len(found)} cascades, at instructions {places}, and the "
                f"settings account for {len(roles)}; list in chip.cascades what each one runs: "
                "feedback, feedforward, playback or other"
            )
        cascades: dict[Role, list[range]] = {}
        for role, cascade in zip(roles, found, strict=True):
            cascades.setdefault(role, []).append(cascade)
        return cascades

    def with_exported_places(self) -> Self:
        """These settings with the feedback cascades' places in `program`, if that is set."""
        if self.program is None:
            return self
        program = Program.from_export(self.program, self.biquad_opcodes)
        try:
            cascades = self.cascades_in(program)["feedback"]
        except InputError as error:
            raise InputError(f"{self.program}: {error}") from error
        places = {
            "first_instructions": tuple(cascade.start for cascade in cascades),
            "biquads_per_ear": min(map(len, cascades)),
        }
        return self.model_validate(dict(self) | places)

    @property
    def biquad_bits(self) -> int:
        """`biquad_fraction_bits`, or the FastDSP's single precision if it is not stated."""
        return self.biquad_fraction_bits or 27

    @property
    def coefficient_limit(self) -> float:
        """Every coefficient's magnitude must stay below this."""
        return 2.0 ** (WORD_BITS - 1 - self.coefficient_fraction_bits)
