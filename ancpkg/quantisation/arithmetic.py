"""A cascade sample by sample, with a chip's rounding and saturation or without them.

Samples are doubles that hold whole multiples of the chip's step. Sums of small samples, such as a
limit cycle's, are exact. Those near full scale are off by about 2^-48, far below any step but that
of the highest precision.
"""

from typing import Literal, NamedTuple, Self, get_args

import numpy as np

from ancpkg.numerics.arrays import RealArray, compiled
from ancpkg.numerics.feedback_signs import added_feedback
from ancpkg.settings.chip import ChipSettings

Form = Literal["direct form 1", "transposed form 2"]
FORMS: tuple[Form, ...] = get_args(Form)

# Rounding to this step changes nothing, but keeps out subnormal numbers, which are very slow.
_EXACT_SCALE = 2.0**300


class Arithmetic(NamedTuple):
    """How a biquad computes. Full scale is 1.

    Attributes
    ----------
    transposed
        Transposed direct form 2, or else direct form 1.
    inner_scale, data_scale
        The reciprocals of the steps inside a biquad, and between two of them.
    bias
        What is added before rounding down, in steps.
    top
        Every stored value saturates at this magnitude.
    """

    transposed: bool
    inner_scale: float
    data_scale: float
    bias: float
    top: float

    @classmethod
    def of(cls, chip: ChipSettings, form: Form, fraction_bits: int) -> Self:
        """The chip's data, with `fraction_bits` inside each biquad."""
        scales = 2.0**fraction_bits, 2.0**chip.data_fraction_bits
        bias = 0.5 if chip.rounding == "nearest" else 0.0
        return cls(form == "transposed form 2", *scales, bias, 2.0**chip.data_headroom_bits)


EXACT = Arithmetic(True, _EXACT_SCALE, _EXACT_SCALE, 0.5, np.inf)


class Cascade:
    """Biquads that sum their products exactly, and round and saturate each value that they store.

    `memory` has a column for each section, the last section first. Its rows are b0, b1, b2, -a1
    and -a2, four states, and the section's `peaks` and `totals`.
    """

    def __init__(self, sos: RealArray, arithmetic: Arithmetic = EXACT) -> None:
        self.arithmetic = arithmetic
        self.memory = np.zeros((11, len(sos)))
        self.memory[:5] = added_feedback(sos[::-1]).T

    @property
    def largest_state(self) -> float:
        """The largest magnitude among the stored samples; 0 at rest."""
        return float(abs(self.memory[5:9]).max())

    @property
    def peaks(self) -> RealArray:
        """The largest magnitude in each section so far, before saturation; it may be reset."""
        return self.memory[9, ::-1]

    @property
    def totals(self) -> RealArray:
        """The sum of the magnitudes that each section has put out, in the transposed form."""
        return self.memory[10, ::-1]

    def run(self, signal: RealArray) -> RealArray:
        """Continue with `signal`, rounded to the data's steps."""
        scale = self.arithmetic.data_scale
        samples = np.round(np.asarray(signal, dtype=float) * scale) / scale
        filter_in_place(samples, self.memory, self.arithmetic)
        return samples


@compiled
def filter_in_place(samples: RealArray, memory: RealArray, arithmetic: Arithmetic) -> None:
    """Run the cascade that `memory` holds.

    In each pass every section works one sample behind the one before it. They then do not wait
    for each other's results, so that the processor can compute several at once.
    """
    transposed, scale, data_scale, bias, top = arithmetic
    step, data_step, count = 1 / scale, 1 / data_scale, memory.shape[1]

    def stored(value: float) -> float:
        return float(min(max(np.floor(value * scale + bias) * step, -top), top - step))

    b0, b1, b2, a1, a2 = memory[0], memory[1], memory[2], memory[3], memory[4]
    s1, s2, s3, s4, peaks, totals = (
        memory[5],
        memory[6],
        memory[7],
        memory[8],
        memory[9],
        memory[10],
    )
    for oldest in range(1 - count, len(samples)):
        # Unsigned indices need no test for a negative value, which would prevent vector code.
        active = range(np.uint64(max(-oldest, 0)), np.uint64(min(len(samples) - oldest, count)))
        offset = np.uint64(oldest)
        if transposed:
            for i in active:
                x = samples[offset + i]
                total = b0[i] * x + s1[i]
                y = stored(total)
                first, second = b1[i] * x + a1[i] * y + s2[i], b2[i] * x + a2[i] * y
                s1[i], s2[i] = stored(first), stored(second)
                peaks[i] = max(peaks[i], abs(total), abs(first), abs(second))
                totals[i] += abs(y)
                samples[offset + i] = np.floor(y * data_scale + bias) * data_step
        else:
            for i in active:
                x = samples[offset + i]
                total = b0[i] * x + b1[i] * s1[i] + b2[i] * s2[i] + a1[i] * s3[i] + a2[i] * s4[i]
                y = stored(total)
                s1[i], s2[i], s3[i], s4[i] = x, s1[i], y, s3[i]
                peaks[i] = max(peaks[i], abs(total))
                samples[offset + i] = np.floor(y * data_scale + bias) * data_step
