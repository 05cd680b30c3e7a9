"""Which poles and zeros share a biquad."""

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.biquad_grid import Grid


def pair(numerators: RealArray, denominators: RealArray, cost: RealArray) -> RealArray:
    """Sections in which each denominator, in turn, has taken the cheapest numerator that is left.

    `cost` has the shape (denominator, numerator). Give the sharpest poles first.
    """
    sections, cost = [], cost.copy()
    for row, denominator in enumerate(denominators):
        choice = np.argmin(cost[row])
        cost[:, choice] = np.inf
        sections.append(np.append(numerators[choice], denominator))
    return np.array(sections)


def flattest_sections(sos: RealArray, grid: Grid) -> RealArray:
    """The same filter, paired so that the sections' responses are together as flat as possible."""
    # At the top, this would add 0.3 s to every start of a run.
    from scipy.optimize import linear_sum_assignment

    numerators, denominators = _regroup(sos[:, :3]), _regroup(sos[:, 3:])
    zeros, poles = np.log(grid.power(numerators)), np.log(grid.power(denominators))
    # Chosen one at a time, the last poles may be left with zeros at the other end of the band.
    partners = linear_sum_assignment((zeros[None] - poles[:, None]).std(axis=2))[1]
    sections = np.hstack([numerators[partners], denominators])
    return sections / sections[:, 3:4]


def _regroup(polynomials: RealArray) -> RealArray:
    """Give the real roots nearest to z = 1 the farthest as partners; complex pairs stay.

    A polynomial's value at z = 1 is the product of its roots' distances from there. Two slow
    roots would leave it only a few steps of the format, and amplify round-off by its inverse.
    """
    kept, factors = [], []
    for row in polynomials:
        if row[1] ** 2 < 4 * row[0] * row[2]:
            kept.append(row)
        else:
            factors += _real_factors(*row)
    factors.sort(key=lambda factor: abs(factor.sum()) / abs(factor).max())
    joined = [np.convolve(factors[i], factors[-1 - i]) for i in range(len(factors) // 2)]
    return np.array(kept + joined)


def _real_factors(c0: float, c1: float, c2: float) -> list[RealArray]:
    """Two polynomials of first order with this product. A delay, [0, 1], is one like any other."""
    q = -(c1 + np.copysign(np.sqrt(c1**2 - 4 * c0 * c2), c1)) / 2
    if q == 0:
        return [np.array([c0, c2]), np.array([1.0, 0.0] if c0 else [0.0, 1.0])]
    return [np.array([c0, -q]), np.array([1.0, -c2 / q])]
