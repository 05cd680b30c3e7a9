"""The order of the sections and the level between them, for headroom and low noise.

The converters set the scale. A tone that clips neither has an amplitude of at most
min(1, 1 / |K|), so the sections are scaled for that, and not for a full-scale input.
"""

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.biquad_grid import Grid
from ancpkg.settings.chip import ChipSettings

TONE_HEADROOM = 4.0
"""The data's range over the loudest tone between sections: 12 dB, for transients."""

_COEFFICIENT_SHARE = 0.9
"""How much of a coefficient's range scaling may use; rounding moves it a little more."""

_MAX_PASSES = 12
_OVERFLOW_EXPONENT = 8


def order(sos: RealArray, grid: Grid, chip: ChipSettings) -> RealArray:
    """The sections in an order with little round-off noise at the output, once they are scaled.

    A section in direct form 1 rounds its sum, and that noise passes its own poles and all later
    sections. From two starts, each section in turn moves to its best place, until the noise stops
    falling.
    """
    search = _OrderSearch(sos, grid, chip)
    by_frequency = list(np.argsort(sos[:, 3:].sum(axis=1)))
    results = [search.descend(start) for start in (by_frequency, by_frequency[::-1])]
    return sos[min(results)[1]]


def tone_levels(sos: RealArray, grid: Grid) -> RealArray:
    """The largest amplitude after each section, for any steady tone that clips no converter."""
    through = np.cumprod(grid.power(sos[:, :3]) / grid.power(sos[:, 3:]), axis=0)
    return np.sqrt((through / np.maximum(through[-1], 1)).max(axis=1))


def scale(sos: RealArray, grid: Grid, chip: ChipSettings) -> RealArray:
    """The same filter, with each level as high as `TONE_HEADROOM` and the coefficients allow.

    High levels keep the signal above the round-off, and the numerators many steps wide.
    """
    factors = _factors(tone_levels(sos, grid), _max_gains(sos, chip), chip)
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
        self._loudest = 1 / np.maximum(total, 1)
        self._spread = grid.shares * total / poles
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
        without = np.cumprod([np.ones_like(self._loudest), *self._powers[others]], axis=0)
        within = without * self._powers[section]
        # In each order, a position lies before the moved section, holds it, or lies after it.
        through = np.vstack([without[1:], within, within[1:]])
        owners = np.array([*others, *[section] * len(within), *others])
        slot, place = np.indices((len(within),) * 2)
        rows = slot + np.where(slot < place, 0, np.where(slot == place, 1, 2) * len(others))
        levels = np.sqrt((through * self._loudest).max(axis=1))[rows]
        noises = (self._spread[owners] / through).sum(axis=1)[rows]
        max_gains = self._max_gains[owners[rows]]
        factors = _factors(levels, max_gains, self._chip)
        used = (levels * factors)[:-1].max(axis=0, initial=0) / 2**self._chip.data_headroom_bits
        excess = np.maximum(used * TONE_HEADROOM, 1) * np.maximum(factors[0] / max_gains[0], 1)
        return (noises / factors**2).sum(axis=0) * excess**_OVERFLOW_EXPONENT
