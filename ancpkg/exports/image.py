"""A controller as the parameter words of an ADAU1787's FastDSP."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.feedback_signs import added_feedback, from_added_feedback
from ancpkg.quantisation.cascade import DoesNotFitError
from ancpkg.settings.chip import ChipSettings

FRACTION_BITS = 27
INSTRUCTIONS = 64

Biquad = tuple[int, ...]
"""The unsigned 32-bit words B0, B1, B2, A1, A2."""

PASS_THROUGH: Biquad = (1 << FRACTION_BITS, 0, 0, 0, 0)


def encode(sos: RealArray) -> tuple[Biquad, ...]:
    """Words in 5.27, truncated toward zero; exact for a quantised controller.

    That A1 and A2 are negated is inferred from the ADAU1860, and not confirmed on the ADAU1787.
    """
    words = np.trunc(added_feedback(sos) * 2.0**FRACTION_BITS)
    if not ((words >= -(2**31)) & (words < 2**31)).all():
        raise DoesNotFitError(f"A coefficient of {abs(sos).max():.4g} exceeds the range of 5.27.")
    return tuple(tuple(int(word) % 2**32 for word in row) for row in words)


def decode(biquads: tuple[Biquad, ...]) -> RealArray:
    """The SciPy rows that these words stand for."""
    return from_added_feedback(np.array(biquads, np.uint32).view(np.int32) / 2.0**FRACTION_BITS)


@dataclass(frozen=True)
class Image:
    """One cascade's words, and the instruction at which each ear's copy of it starts."""

    biquads: tuple[Biquad, ...]
    first_instructions: tuple[int, ...]

    def __post_init__(self) -> None:
        last = max(self.first_instructions) + len(self.biquads) - 1
        if last >= INSTRUCTIONS:
            raise DoesNotFitError(
                f"The cascades end at instruction {last}, and the ADAU1787 has {INSTRUCTIONS}."
            )

    @classmethod
    def from_sos(cls, sos: RealArray, chip: ChipSettings) -> Self:
        """Pad with pass-through biquads, which overwrite the rest of a longer controller."""
        spare = chip.biquads_per_ear - len(sos)
        if spare < 0:
            raise DoesNotFitError(
                f"{len(sos)} biquads do not fit chip.biquads_per_ear = {chip.biquads_per_ear}."
            )
        return cls(encode(sos) + (PASS_THROUGH,) * spare, chip.first_instructions)

    @classmethod
    def silent(cls, chip: ChipSettings) -> Self:
        """K = 0."""
        return cls(((0,) * 5,) * chip.biquads_per_ear, chip.first_instructions)

    def words(self, bank: int) -> dict[int, int]:
        """Each word under its I2C subaddress in bank 0, 1 or 2, which are A, B and C."""
        return {
            0xD100 + 0x500 * bank + 0x100 * parameter + 4 * (first + section): biquad[parameter]
            for parameter in range(5)
            for first in self.first_instructions
            for section, biquad in enumerate(self.biquads)
        }
