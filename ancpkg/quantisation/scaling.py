"""The order of the sections and the level between them, for headroom and low noise.

The converters set the scale. A tone that clips neither has an amplitude of at most
min(1, 1 / |K|), and the sections leave `TONE_HEADROOM` above that. In an overload the output must
clip before an inner section does. Clipping at the output only lowers the gain, which the loop
survives. Clipping inside also turns the phase, and can keep the loop howling.
"""

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.biquad_grid import Grid
from ancpkg.settings.chip import ChipSettings

TONE_HEADROOM = 4.0
"""The data's range over the loudest tone in any section: 12 dB, for transients."""

_OVERLOAD_INPUT = 1 / TONE_HEADROOM
"""Scaled for a tone of this amplitude, no section but the last saturates on one at full scale."""

_COEFFICIENT_SHARE = 0.9
"""How much of a coefficient's range scaling may use; rounding moves it a little more."""

_MAX_PASSES = 12
_OVERFLOW_EXPONENT = 8


def order(sos: RealArray, grid: Grid, chip: ChipSettings) -> RealArray:
    """The sections in an order with little round-off noise at the output, once they are scaled.

    A section rounds its sums, and that noise passes its own poles and all later
    sections. From two starts, each section in turn moves to its best place, until the noise stops
    falling.
    """
    search = _OrderSearch(sos, grid, chip)
    by_frequency = list(np.argsort(sos[:, 3:].sum(axis=1)))
    results = [search.descend(start) for start in (by_frequency, by_frequency[::-1])]
    return sos[min(results)[1]]


def tone_levels(sos: RealArray, grid: Grid, least_input: float = 0.0) -> RealArray:
    """The largest amplitude in each section, for any steady tone that clips no converter.

    With `least_input`, a tone has at least that amplitude, even if the output then clips.
    """
    through = np.cumprod(grid.power(sos[:, :3]) / grid.power(sos[:, 3:]), axis=0)
    loudest = _input_power(through[-1], least_input)
    return np.sqrt((through * _inner_power(sos, grid) * loudest).max(axis=1))


def _input_power(total_power: RealArray, least_input: float) -> RealArray:
    return np.clip(1 / total_power, least_input**2, 1)


def _inner_power(sos: RealArray, grid: Grid) -> RealArray:
    """The power of the largest value that each section stores, over that of its output y.

    Direct form 1 stores only x and y. Transposed form 2 stores y - b0 x and b2 x - a2 y, which
    are far larger than y where the section attenuates.
    """
    b, a = sos[:, :3], sos[:, 3:]
    first, second = b - b[:, :1] * a, b[:, 2:] * a - a[:, 2:] * b
    return np.maximum(np.maximum(grid.power(first), grid.power(second)) / grid.power(b), 1)


def scale(sos: RealArray, grid: Grid, chip: ChipSettings) -> RealArray:
    """The same filter, with each level as high as `TONE_HEADROOM` and the coefficients allow.

    High levels keep the signal above the round-off, and the numerators many steps wide.
    """
    factors = _factors(tone_levels(sos, grid, _OVERLOAD_INPUT), _max_gains(sos, chip), chip)
    gains = factors / np.append(1.0, factors[:-1])
    return np.hstack([sos[:, :3] * gains[:, None], sos[:, 3:]])


def _max_gains(sos: RealArray, chip: ChipSettings) -> RealArray:
    """The largest gain that each numerator can take."""
    return _COEFFICIENT_SHARE * chip.coefficient_limit / abs(sos[:, :3]).max(axis=1)


def _factors(levels: RealArray, max_gains: RealArray, chip: ChipSettings) -> RealArray:
    """What the signal after each section is multiplied by. Sections lie along the first axis."""
    factors = 2**chip.data_headroom_bits / TONE_HEADROOM / levels
    for section in range(len(levels)):
        before = factors[section - 1] if section else 1.0
        factors[section] = np.minimum(factors[section], before * max_gains[section])
    factors[-1] = 1.0
    for section in range(len(levels) - 1, 0, -1):
        factors[section - 1] = np.maximum(
            factors[section - 1], factors[section] / max_gains[section]
        )
    return factors


class _OrderSearch:
    def __init__(self, sos: RealArray, grid: Grid, chip: ChipSettings) -> None:
        poles = grid.power(sos[:, 3:])
        self._powers = grid.power(sos[:, :3]) / poles
        total = self._powers.prod(axis=0)
        self._loudest = _inner_power(sos, grid) * _input_power(total, _OVERLOAD_INPUT)
        self._last_levels = np.sqrt(
            (total * _inner_power(sos, grid) * _input_power(total, 0)).max(axis=1)
        )
        # The transposed form rounds three values. The output is rounded again, to the data's steps.
        inside = 3 * 4.0 ** (chip.data_fraction_bits - chip.biquad_bits)
        self._spread = grid.shares * total * (inside / poles + 1)
        self._max_gains, self._chip = _max_gains(sos, chip), chip

    def descend(self, sequence: list[int]) -> tuple[float, list[int]]:
        """The cost and the order at a local minimum."""
        cost = np.inf
        for _ in range(_MAX_PASSES):
            before = cost
            for section in list(sequence):
                sequence = [other for other in sequence if other != section]
                costs = self._costs(section, sequence)
                sequence.insert(int(np.argmin(costs)), section)
                cost = costs.min()
            if cost > 0.98 * before:
                break
        return cost, sequence

    def _costs(self, section: int, others: list[int]) -> RealArray:
        """The output's noise power for each place of `section`, with a penalty for overflow."""
        without = np.cumprod([np.ones_like(self._powers[0]), *self._powers[others]], axis=0)
        within = without * self._powers[section]
        # In each order, a position lies before the moved section, holds it, or lies after it.
        through = np.vstack([without[1:], within, within[1:]])
        owners = np.array([*others, *[section] * len(within), *others])
        slot, place = np.indices((len(within),) * 2)
        rows = slot + np.where(slot < place, 0, np.where(slot == place, 1, 2) * len(others))
        levels = np.sqrt((through * self._loudest[owners]).max(axis=1))[rows]
        levels[-1] = self._last_levels[owners[rows[-1]]]
        noises = (self._spread[owners] / through).sum(axis=1)[rows]
        max_gains = self._max_gains[owners[rows]]
        factors = _factors(levels, max_gains, self._chip)
        used = (levels * factors).max(axis=0) / 2**self._chip.data_headroom_bits
        excess = np.maximum(used * TONE_HEADROOM, 1) * np.maximum(factors[0] / max_gains[0], 1)
        return (noises / factors**2).sum(axis=0) * excess**_OVERFLOW_EXPONENT
