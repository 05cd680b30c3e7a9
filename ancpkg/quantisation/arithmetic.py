"""A cascade in direct form 1, sample by sample: in a chip's integers, and in floating point."""

import numpy as np
from numpy.typing import NDArray

from ancpkg.numerics.arrays import RealArray, compiled
from ancpkg.numerics.feedback_signs import added_feedback
from ancpkg.settings.chip import ChipSettings

Words = NDArray[np.int64]


class FixedCascade:
    """Each biquad sums its products exactly, rounds once, and saturates. Full scale is 1.

    Attributes
    ----------
    peaks
        The largest magnitude that each section's sum has had so far, before saturation.
    """

    def __init__(self, sos: RealArray, chip: ChipSettings) -> None:
        self._bits = chip.coefficient_fraction_bits
        self._words = np.round(added_feedback(sos) * 2.0**self._bits).astype(np.int64)
        self._bias = 1 << (self._bits - 1) if chip.rounding == "nearest" else 0
        self._one = 2.0**chip.data_fraction_bits
        self._top = (1 << (chip.data_fraction_bits + chip.data_headroom_bits)) - 1
        self._past = np.zeros((len(sos) + 1, 2), dtype=np.int64)
        self.peaks = np.zeros(len(sos))

    def run(self, signal: RealArray) -> RealArray:
        """Continue with `signal`, rounded to the data's steps."""
        samples = np.round(signal * self._one).astype(np.int64)
        peaks = np.zeros_like(self.peaks)
        _run_fixed(self._words, self._past, samples, self._bits, self._bias, self._top, peaks)
        self.peaks = np.maximum(self.peaks, peaks / 2.0**self._bits / self._one)
        return samples / self._one


class ExactCascade:
    """The same in double precision, without limits.

    Attributes
    ----------
    totals
        The sum of the magnitudes that each section has put out so far.
    """

    def __init__(self, sos: RealArray) -> None:
        self._rows = added_feedback(sos)
        self._past = np.zeros((len(sos) + 1, 2))
        self.totals = np.zeros(len(sos))

    @property
    def largest_state(self) -> float:
        """The largest magnitude among the stored samples; 0 at rest."""
        return float(abs(self._past).max())

    def run(self, signal: RealArray) -> RealArray:
        """Continue with `signal`."""
        samples = np.array(signal, dtype=float)
        _run_exact(self._rows, self._past, samples, self.totals)
        return samples


@compiled
def _run_fixed(
    words: Words, past: Words, samples: Words, bits: int, bias: int, top: int, peaks: RealArray
) -> None:
    """Row i of `past` holds the last two inputs of section i, or outputs of section i - 1."""
    for n in range(len(samples)):
        x = samples[n]
        for i in range(len(words)):
            first, second = words[i, 0] * x, words[i, 1] * past[i, 0] + words[i, 2] * past[i, 1]
            third = words[i, 3] * past[i + 1, 0] + words[i, 4] * past[i + 1, 1]
            # With 32-bit data, a sum far beyond saturation could wrap round 64 bits unseen.
            rough = float(first) + float(second) + float(third)
            peaks[i] = max(peaks[i], abs(rough))
            y = (first + second + third + bias) >> bits
            if abs(rough) > 1.5 * 2.0**62:
                y = top if rough > 0 else -top - 1
            past[i, 0], past[i, 1] = x, past[i, 0]
            x = min(max(y, -top - 1), top)
        past[-1, 0], past[-1, 1] = x, past[-1, 0]
        samples[n] = x


@compiled
def _run_exact(rows: RealArray, past: RealArray, samples: RealArray, totals: RealArray) -> None:
    for n in range(len(samples)):
        x = samples[n]
        for i in range(len(rows)):
            y = rows[i, 0] * x + rows[i, 1] * past[i, 0] + rows[i, 2] * past[i, 1]
            y += rows[i, 3] * past[i + 1, 0] + rows[i, 4] * past[i + 1, 1]
            past[i, 0], past[i, 1] = x, past[i, 0]
            x = y if abs(y) > 1e-100 else 0.0  # Subnormal numbers are very slow.
            totals[i] += abs(x)
        past[-1, 0], past[-1, 1] = x, past[-1, 0]
        samples[n] = x
