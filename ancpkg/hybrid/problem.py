"""A filter that acts outside the feedback loop, as a problem for the refinement.

The error is linear in such a filter, so every power that matters is a quadratic in its response.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.numerics.arrays import ComplexArray, IndexArray, RealArray
from ancpkg.reduction.refinement import refine
from ancpkg.reduction.resonators import Resonators, warped
from ancpkg.settings.config import Settings

STEPS_PER_OCTAVE = 24
_LEAST_DAMPING_RATIO = 0.04  # A sharper resonance could hide between those steps.
_SPARE_RESONATORS = 2
_STARTING_DAMPING_RATIO = 0.5
_SLOW_POLES_HZ = (5.0, 30.0)


class Start(NamedTuple):
    """Starting poles: some slow real ones, and resonators at even ratios up to `top_hz`."""

    slow_poles: int
    top_hz: float


class Quadratic(NamedTuple):
    """constant - 2 Re(cross conj(x)) + square |x|^2, with arrays of the shape (row, frequency)."""

    constant: RealArray
    cross: ComplexArray
    square: RealArray

    @classmethod
    def ceiling(cls, largest_gain: RealArray) -> Self:
        """One row, which is 1 where |x| is `largest_gain`."""
        zeros = np.zeros((1, len(largest_gain)))
        return cls(zeros, zeros.astype(complex), largest_gain[None] ** -2.0)

    def at(self, x: ComplexArray) -> RealArray:
        """The value of each row, for a response with the shape (frequency,)."""
        return self.constant - 2 * (self.cross * x.conj()).real + self.square * np.abs(x) ** 2

    def select(self, points: IndexArray) -> Self:
        """At some of the frequencies."""
        return type(self)(self.constant[:, points], self.cross[:, points], self.square[:, points])


@dataclass(frozen=True, eq=False)
class OpenLoopProblem:
    """The least (sum of cost ** p) ** (1 / p) over rows and bands, with p = `exponent`.

    The methods are those of `reduction.protocol.Problem`.

    Attributes
    ----------
    frequencies
        In Hz, from `padded_frequencies`.
    cost
        The power of the error.
    bands
        Shape (band, frequency): 1 where a frequency belongs to the band, and otherwise 0.
    limits
        Every row of each must stay below 1.
    typical_gain
        At each frequency, the size against which a change of the response is measured.
    """

    frequencies: RealArray
    cost: Quadratic
    bands: RealArray
    exponent: float
    limits: tuple[Quadratic, ...]
    typical_gain: RealArray

    @property
    def in_band(self) -> slice:
        return slice(None)

    def sparse_points(self) -> IndexArray:
        return np.arange(len(self.frequencies))

    def select(self, points: IndexArray) -> Self:
        return type(self)(
            self.frequencies[points],
            self.cost.select(points),
            self.bands[:, points],
            self.exponent,
            tuple(limit.select(points) for limit in self.limits),
            self.typical_gain[points],
        )

    def error_weight(self, k: ComplexArray) -> RealArray:
        return 1 / (np.abs(k) + self.typical_gain)

    def objective(self, k: ComplexArray) -> float:
        return float(np.sum(self._band_costs(k) ** self.exponent) ** (1 / self.exponent))

    def residuals(self, k: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        costs = self._band_costs(k)
        total = np.sum(costs**self.exponent) ** (1 / self.exponent)
        slopes = (costs / total) ** (self.exponent - 1) @ self.bands
        square, cross = (
            (slopes * part).sum(axis=0) for part in (self.cost.square, self.cost.cross)
        )
        root = np.sqrt(square)
        return root * k - cross / np.where(root > 0, root, 1), root.astype(complex)

    def excess(self, k: ComplexArray) -> tuple[RealArray, ComplexArray]:
        columns, excess, slope = np.arange(len(k)), [], []
        for limit in self.limits:
            values = limit.at(k)
            worst = values.argmax(axis=0), columns
            size = np.sqrt(np.maximum(values[worst], 1e-12))
            excess.append(size - 1)
            slope.append((limit.square[worst] * k - limit.cross[worst]).conj() / size)
        return np.column_stack(excess), np.column_stack(slope)

    def _band_costs(self, k: ComplexArray) -> RealArray:
        # A perfect fit would leave only rounding, of either sign.
        return (self.cost.at(k) + 1e-9 * self.cost.constant) @ self.bands.T + 1e-100


def padded_frequencies(known: RealArray, chip_rate: float) -> tuple[RealArray, tuple[int, int]]:
    """`known` with more down to 0 Hz and up to half the chip's rate, and how many at each end.

    Only the ceiling on the filter's gain holds at those.
    """
    below = np.append(0, 2.0 ** np.arange(0, np.log2(known[0]) - 1 / 8, 1 / 4))
    steps = int(np.ceil(STEPS_PER_OCTAVE * np.log2(chip_rate / 2 / known[-1])))
    above = np.geomspace(known[-1], chip_rate / 2, steps + 1)[1:]
    return np.concatenate([below, known, above]), (len(below), len(above))


def solve(
    problem: OpenLoopProblem,
    order: int,
    settings: Settings,
    starts: Iterable[Start],
    lowest_hz: float,
) -> IirController:
    """Biquads at the chip's rate, with no resonance below `lowest_hz`: the best of the starts."""
    rate = settings.chip.sampling_rate_hz
    frequencies, step = problem.frequencies, 2.0**-settings.chip.coefficient_fraction_bits
    silence = np.zeros(len(frequencies), complex)
    terms, slopes = problem.residuals(silence)
    target = -terms / np.where(slopes == 0, 1, slopes)
    # Where the objective does not care, the start is to be quiet.
    weight = np.abs(slopes) + 0.01 * (np.abs(terms).max() or 1) / problem.typical_gain

    def refined_from(start: Start) -> Resonators:
        slow = np.geomspace(*_SLOW_POLES_HZ, min(start.slow_poles, order // 4 + 1))
        resonators = order // 2 + _SPARE_RESONATORS - len(slow)
        centres = np.geomspace(lowest_hz, min(start.top_hz, rate / 4), resonators)
        # Far above 1, the damping ratio z puts a real pole at w / (2 z).
        natural = np.append(lowest_hz * np.sqrt(slow / slow[0]), centres)
        damping = np.append(
            natural[: len(slow)] / (2 * slow), [_STARTING_DAMPING_RATIO] * resonators
        )
        poles = np.log(np.append(warped(natural, rate), damping))
        silent = Resonators(poles, np.zeros(len(poles) + 1), rate)
        system = silent.fitted(frequencies, target * np.abs(slopes / weight) ** 2, weight)[0]
        return refine(system, problem, order, lowest_hz, step, _LEAST_DAMPING_RATIO)

    results = map(refined_from, starts)
    return min(results, key=lambda r: problem.objective(r.response(frequencies))).to_controller()
