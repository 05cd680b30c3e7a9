"""From plants and an uncertainty model to the FIR controller."""

import logging
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ancpkg.core.controllers import FirController
from ancpkg.core.plants import Plants
from ancpkg.core.weight import Weight
from ancpkg.design.grid import design_frequencies
from ancpkg.design.interior_point import Status, minimise
from ancpkg.design.problem import Problem
from ancpkg.numerics.arrays import ComplexArray, RealArray, compiled
from ancpkg.numerics.spectra import uniform_frequencies, uniform_response
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import NO_MARGINS, MarginSettings
from ancpkg.uncertainty import UncertaintyModel

if TYPE_CHECKING:
    import xarray as xr

logger = logging.getLogger(__name__)

EXCESS_BETWEEN_BINS_DB = 0.25
MOST_DOUBLINGS = 3
RIPPLE_COST = 0.005  # Times J.
CUT_OFF_TAIL = 0.025  # The RMS of the last eighth of the taps, over that of all.


@dataclass(frozen=True, eq=False)
class Solution:
    """The controller, and the solver's account of it; see `interior_point.Result`.

    Attributes
    ----------
    multipliers
        Shape (frequency, constraint).
    limits
        For each constraint: "peak", "gain margin", "phase margin", "floor" or "gain", which takes
        in the ceilings; in the paper's formulation "stability". Constraints of one kind run over
        the pieces of the set.
    """

    controller: FirController
    objective: float
    status: Status
    iterations: int
    gap: float
    frequencies: RealArray
    multipliers: RealArray
    limits: tuple[str, ...]

    def to_dataset(self) -> "xr.Dataset":
        """The solver's part of `controllers/<model>.nc`."""
        return (
            self.controller.to_dataset()
            .assign(multiplier=(("frequency", "constraint"), self.multipliers, {"units": "1"}))
            .assign_coords(
                frequency=("frequency", self.frequencies, {"units": "Hz"}),
                limit=("constraint", list(self.limits)),
            )
            .assign_attrs(
                solver_status=self.status,
                solver_iterations=self.iterations,
                solver_gap=self.gap,
                solver_objective=self.objective,
            )
        )


def optimise(
    plants: Plants,
    model: UncertaintyModel,
    settings: DesignSettings,
    weight: Weight,
    margins: MarginSettings = NO_MARGINS,
) -> Solution:
    """Design the controller with the least J that keeps the model's set within the limits.

    Unless the settings fix the grid, it is doubled while a limit is broken between its bins.
    Where the weight is small, the optimiser may lower J slightly by making Q oscillate between the
    bins of any grid. The Nyquist curve then encircles -1, and the weight gets a small floor.
    """
    frequencies = design_frequencies(plants, settings)
    refinable = settings.formulation == "robust" and settings.bins is None
    doublings, ripple_cost = 0, 0.0
    while True:
        if not np.array_equal(frequencies, model.frequencies):
            model = model.refit(plants, frequencies)
        solution = _solve(plants, model, settings, margins, weight, ripple_cost)
        bins = len(frequencies) - 1
        excess = _excess_db(solution.controller, plants, settings, 4 * bins) if refinable else 0
        if excess <= EXCESS_BETWEEN_BINS_DB:
            break
        if not ripple_cost and _encircles(solution.controller, 4 * bins):
            logger.info("The loop goes round -1 between bins; solving with a cost on ripple")
            ripple_cost = RIPPLE_COST * solution.objective
        elif doublings < MOST_DOUBLINGS:
            logger.info("A limit is %.2f dB off between bins; solving on %d bins", excess, 2 * bins)
            frequencies = uniform_frequencies(2 * bins, plants.sampling_rate)
            doublings += 1
        else:
            logger.warning("A limit is still %.2f dB off between bins; raise design.bins", excess)
            break
    if solution.status != "converged":
        logger.warning(
            "The solver did not converge (%s after %d iterations): J = %.4g is not the optimum, "
            "and its gap is %.1e",
            *(solution.status, solution.iterations, solution.objective, solution.gap),
        )
    elif refinable and _is_cut_off(solution.controller.q):
        # Whoever chose fewer taps than the default knows that they cost something.
        level = logging.INFO if settings.taps < DesignSettings().taps else logging.WARNING
        logger.log(
            level,
            "Q has not decayed within its %d taps, so the biquads may beat the FIR design; "
            "to compare the models by their FIR designs, double design.taps",
            settings.taps,
        )
    return solution


def _solve(
    plants: Plants,
    model: UncertaintyModel,
    settings: DesignSettings,
    margins: MarginSettings,
    weight: Weight,
    ripple_cost: float,
) -> Solution:
    """Minimise J plus `ripple_cost` times the mean of |S|^2."""
    problem = Problem.from_model(plants, model, settings, weight, margins)
    posed = replace(problem, cost=problem.cost + ripple_cost / len(problem.cost))
    result = minimise(posed, settings.taps, settings.tolerance, settings.max_iterations)
    return Solution(
        FirController(result.taps, plants.nominal, plants.sampling_rate),
        problem.objective(uniform_response(result.taps, len(problem.cost) - 1)),
        result.status,
        result.iterations,
        result.gap,
        model.frequencies,
        result.multipliers,
        problem.limits(result.multipliers.shape[1]),
    )


def _is_cut_off(q: RealArray) -> bool:
    """Whether the optimum needs a longer filter, as a loop that crosses over below 10 Hz does."""
    return bool(np.mean(q[-len(q) // 8 :] ** 2) > CUT_OFF_TAIL**2 * np.mean(q**2))


def _encircles(controller: FirController, bins: int) -> bool:
    """Whether 1 - N Q winds round 0 many times, as it does with a ripple."""
    s = 1 - uniform_response(controller.nominal, bins) * uniform_response(controller.q, bins)
    return bool(abs(np.angle(s[1:] * s[:-1].conj()).sum()) > 8 * np.pi)


def _excess_db(
    controller: FirController, plants: Plants, settings: DesignSettings, bins: int
) -> float:
    """How far |K|, or any path's |S| at any gain, exceeds its limit on a grid of `bins` bins."""
    q = uniform_response(controller.q, bins)
    k = q / (1 - uniform_response(controller.nominal, bins) * q)
    least = np.ones(bins + 1)
    for path in plants.impulse_responses:
        _lower_to_closest_approach(least, uniform_response(path, bins), k, plants.gains[-1])
    limit_db = settings.peak_limit_db_at(uniform_frequencies(bins, plants.sampling_rate))
    peak_excess = np.max(-10 * np.log10(least + 1e-300) - limit_db)
    return float(max(peak_excess, 20 * np.log10(np.abs(k).max()) - settings.gain_limit_db))


@compiled
def _lower_to_closest_approach(
    least: RealArray, g: ComplexArray, k: ComplexArray, top: float
) -> None:
    """Keep in `least` the smallest |1 + t G K|^2 for t from 0 to `top`."""
    for index in range(len(least)):
        loop = g[index] * k[index]
        if loop.real < 0:
            t = min(-loop.real / (loop.real**2 + loop.imag**2), top)
            least[index] = min(least[index], (1 + t * loop.real) ** 2 + (t * loop.imag) ** 2)
