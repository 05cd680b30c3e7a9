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


def encode(sos: RealArray, feedback_signs: str = "negated") -> tuple[Biquad, ...]:
    """Words in 5.27, truncated toward zero; exact for a quantised controller.

    That A1 and A2 are negated is inferred from the ADAU1860, and not confirmed on the ADAU1787.
    """
    rows = added_feedback(sos) if feedback_signs == "negated" else np.delete(sos, 3, axis=1)
    words = np.trunc(rows * 2.0**FRACTION_BITS)
    if not ((words >= -(2**31)) & (words < 2**31)).all():
        raise DoesNotFitError(f"A coefficient of {abs(sos).max():.4g} exceeds the range of 5.27.")
    return tuple(tuple(int(word) % 2**32 for word in row) for row in words)


def word_values(biquads: tuple[Biquad, ...]) -> RealArray:
    """The numbers B0, B1, B2, A1, A2 that these words stand for."""
    return np.array(biquads, np.uint32).view(np.int32) / 2.0**FRACTION_BITS


def decode(biquads: tuple[Biquad, ...], feedback_signs: str = "negated") -> RealArray:
    """The inverse of `encode`."""
    rows = word_values(biquads)
    return from_added_feedback(rows) if feedback_signs == "negated" else np.insert(rows, 3, 1, 1)


@dataclass(frozen=True)
class Image:
    """One ear's words, exactly as the chip must get them.

    Attributes
    ----------
    biquads, first_instructions
        The feedback controller, and the instruction at which each ear's copy of it starts.
    feedforward, playback
        Empty if the image has none. They have no places, since each needs a cascade of its own,
        which only the chip's program can show.
    """

    biquads: tuple[Biquad, ...]
    first_instructions: tuple[int, ...]
    feedforward: tuple[Biquad, ...] = ()
    playback: tuple[Biquad, ...] = ()

    def __post_init__(self) -> None:
        last = max(self.first_instructions) + len(self.biquads) - 1
        if last >= INSTRUCTIONS:
            raise DoesNotFitError(
                f"The cascades end at instruction {last}, and the FastDSP has {INSTRUCTIONS}."
            )

    @classmethod
    def from_sos(cls, sos: RealArray, chip: ChipSettings, **companions: RealArray) -> Self:
        """Pad with pass-through biquads, which overwrite the rest of a longer controller."""
        spare = chip.biquads_per_ear - len(sos)
        if spare < 0:
            raise DoesNotFitError(
                f"{len(sos)} biquads do not fit chip.biquads_per_ear = {chip.biquads_per_ear}."
            )
        words = {role: encode(rows, chip.feedback_signs) for role, rows in companions.items()}
        padded = encode(sos, chip.feedback_signs) + (PASS_THROUGH,) * spare
        return cls(padded, chip.first_instructions, **words)

    @property
    def companions(self) -> dict[str, tuple[Biquad, ...]]:
        """The filters that it holds besides the feedback controller, by their roles."""
        filters = {"feedforward": self.feedforward, "playback": self.playback}
        return {role: biquads for role, biquads in filters.items() if biquads}
