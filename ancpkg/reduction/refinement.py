"""Move the poles and zeros to the least J that keeps the design's limits.

The penalty on a broken limit rises in stages. The steps work on a logarithmic selection of the
frequencies; after each stage, those at which a limit is broken join it. Spare resonators are
dropped after the first stage, which ends in better optima than starting without them. Last, the
denominators are rounded to the chip's numbers, and the numerators make up for that.
"""

import logging
from dataclasses import replace

import numpy as np

from ancpkg.numerics.arrays import IndexArray
from ancpkg.reduction.levenberg_marquardt import (
    MARGIN,
    MAX_VIOLATION,
    STEEP_PENALTY,
    STEEP_PENALTY_FROM,
    Descent,
    PoleBounds,
)
from ancpkg.reduction.protocol import Problem
from ancpkg.reduction.resonators import Resonators, warped

logger = logging.getLogger(__name__)

STAGES = ((0.1, 40), (0.3, 30), (1.0, 30), (5.0, 15), (30.0, 10))  # Penalty, and most steps.
ATTEMPTS = 4  # A stage that let the set reach -1 between its frequencies is repeated with more.
FINAL_ROUNDS = 8
CANDIDATES = 2  # Resonators that are tried each time that one has to go.
LEAST_DAMPING_RATIO = 0.006


def refine(
    start: Resonators,
    limits: Problem,
    order: int,
    lowest_hz: float,
    coefficient_step: float,
    least_damping_ratio: float = LEAST_DAMPING_RATIO,
) -> Resonators:
    """Refine `start`, and drop resonators down to `order`.

    No resonator ends far below `lowest_hz`. The denominators of the result are whole multiples
    of `coefficient_step`. The frequencies must resolve a resonance of `least_damping_ratio`.
    """
    system, points = _scaled_below(start, limits, STEEP_PENALTY_FROM), limits.sparse_points()
    pole_bounds = _pole_bounds(
        4 * limits.frequencies[1],
        lowest_hz,
        system.sampling_rate,
        coefficient_step,
        least_damping_ratio,
    )
    for penalty, steps in STAGES:
        for _ in range(ATTEMPTS):
            moved = Descent(limits.select(points), penalty, pole_bounds).run(system, steps)
            points, worst = _with_breaches(points, moved, limits)
            logger.debug("penalty %g: %d frequencies, excess %.4f", penalty, len(points), worst)
            if worst < 1:
                system = moved
                break
        while len(system.poles) > order:
            system = _pruned(system, limits.select(points), penalty, pole_bounds)

    few = limits.select(points)
    k = system.response(few.frequencies)
    system = system.rounded(coefficient_step).fitted(few.frequencies, k, few.error_weight(k))[0]
    system = _scaled_below(system, limits, MAX_VIOLATION)
    for _ in range(FINAL_ROUNDS):
        system = Descent(limits.select(points), STEEP_PENALTY, None).run(system, 8)
        points, worst = _with_breaches(points, system, limits)
        logger.debug("rounded poles: %d frequencies, excess %.4f", len(points), worst)
        if worst <= 0:
            return system
    return _scaled_below(system, limits, 3 * MARGIN)


def _pruned(
    system: Resonators, limits: Problem, penalty: float, pole_bounds: PoleBounds
) -> Resonators:
    """Less the resonator that is missed least, once the others have moved to make up for it."""
    descent = Descent(limits, penalty, pole_bounds)
    k = system.response(limits.frequencies)
    weight = limits.error_weight(k)
    candidates = np.argsort(system.importance(limits.frequencies, weight))[:CANDIDATES]
    rests = [system.without(index).fitted(limits.frequencies, k, weight)[0] for index in candidates]
    moved = [descent.run(_scaled_below(rest, limits, MAX_VIOLATION), 8) for rest in rests]
    return min(moved, key=descent.merit)


def _with_breaches(
    points: IndexArray, system: Resonators, limits: Problem
) -> tuple[IndexArray, float]:
    """`points` with the worst breach in each gap between them, and the largest excess of all."""
    excess = limits.excess(system.response(limits.frequencies))[0].max(axis=1)
    gap = np.searchsorted(points, np.arange(len(excess)), side="right") - 1
    worst_in_gap = excess == np.maximum.reduceat(excess, points)[gap]
    at_ends = np.maximum(excess[points], np.append(excess[points[1:]], -1))[gap]
    breaches = worst_in_gap & (excess > -0.03) & (excess > at_ends + MARGIN / 3)
    return np.union1d(points, np.flatnonzero(breaches)), float(excess.max())


def _scaled_below(system: Resonators, limits: Problem, excess: float) -> Resonators:
    """Lower the gain until no excess is above `excess`.

    The set holds every reduced gain, so this breaks no limit that holds already.
    """
    k = system.response(limits.frequencies)
    points = np.flatnonzero(limits.excess(k)[0].max(axis=1) > excess)
    if not len(points):
        return system
    broken, scales = limits.select(points), 1 / (1 + np.geomspace(1e-3, 1e6, 100))
    safe = (scale for scale in scales if broken.excess(scale * k[points])[0].max() <= excess)
    return replace(system, gains=system.gains * next(safe, 0.0))


def _pole_bounds(
    bin_hz: float,
    lowest_hz: float,
    sampling_rate: float,
    coefficient_step: float,
    least_damping_ratio: float,
) -> PoleBounds:
    """Keep every pole where the grid can see it and the chip's numbers can place it."""
    bin_width, lowest = warped(np.array([bin_hz, lowest_hz]), sampling_rate)
    lowest = max(lowest, bin_width, np.sqrt(2 * coefficient_step))  # 1 + a1 + a2 is 4 w^2.
    pole_bounds = np.array(
        [  # The powers of w and of z, and the most that their product may be.
            (-1, 0, 1 / lowest),
            (-1, -1, 1 / max(bin_width, 8 * coefficient_step)),  # 1 - a2 is 4 z w.
            (0, -1, 1 / least_damping_ratio),
            (-1, 1, 0.5 / bin_width),  # The slower of two real poles lies at w / (2 z),
            (1, 1, 4.0),  # and the faster at 2 z w.
            (1, 0, 4.0),
        ]
    )
    return PoleBounds(pole_bounds[:, :2], np.log(pole_bounds[:, 2]))
