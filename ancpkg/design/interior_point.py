"""The solver's outer loop: where it starts, how far it steps, and when it stops."""

import logging
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.fft import rfft

from ancpkg.design.predictor_corrector import Iterate, Linearisation, Step
from ancpkg.design.problem import Problem
from ancpkg.numerics.arrays import RealArray

logger = logging.getLogger(__name__)

Status = Literal["converged", "stalled", "iteration limit"]

OVERSHOOT = 0.1  # How far below 0 one step may take a constraint that is curved.
PATIENCE = 30  # Iterations without progress that count as a stall.
PROGRESS_INTERVAL_S = 5.0


@dataclass(frozen=True, eq=False)
class Result:
    """Where the solver stopped. Whatever the status, the taps satisfy every constraint.

    Attributes
    ----------
    multipliers
        Shape (bin, constraint): how much J would fall for each unit by which a constraint eased.
    gap
        J minus the least value of the Lagrangian, as a fraction of J. That least value is
        estimated by a Newton step; for a convex problem it is a lower bound on J.
    """

    taps: RealArray
    multipliers: RealArray
    objective: float
    gap: float
    iterations: int
    status: Status


def minimise(problem: Problem, taps: int, tolerance: float, max_iterations: int) -> Result:
    """Find the filter Q of `taps` taps with the least J, to within `tolerance` times J."""
    at = _start(problem, taps)
    status: Status = "iteration limit"
    least_error, last_progress, last_report = np.inf, 0, time.monotonic()
    for iteration in range(max_iterations + 1):
        objective = problem.objective(at.response)
        here = Linearisation(problem, at)
        value = at.constraints.value
        error = float(np.vdot(at.multiplier, at.slack + np.abs(value - at.slack)))
        if error < 0.9 * least_error:
            least_error, last_progress = error, iteration
        near = error < tolerance * objective and value.min() > 0
        if near and error + here.decrement() < tolerance * objective:
            status = "converged"
            break
        if iteration - last_progress >= PATIENCE:
            status = "stalled"
            break
        if iteration == max_iterations:
            break
        level = logging.DEBUG
        if time.monotonic() - last_report > PROGRESS_INTERVAL_S:
            level, last_report = logging.INFO, time.monotonic()
        logger.log(
            level, "iteration %d: J = %.6g, gap %.1e", iteration, objective, error / objective
        )
        at = _advance(problem, at, here.step(0.3 * tolerance * objective))
    scale = _feasible_scale(problem, at)
    final = problem.objective(scale * at.response)
    gap = (error + here.decrement() + max(final - objective, 0)) / final
    return Result(scale * at.taps, at.multiplier, final, gap, iteration, status)


def _start(problem: Problem, taps: int) -> Iterate:
    """Almost no control, which is feasible, with the complementarity equal to J."""
    q = np.zeros(taps)
    q[0] = 0.01 / max(np.abs(problem.nominal).max(), problem.inverse_gain_limit.max())
    response = rfft(q, 2 * (len(problem.nominal) - 1))
    constraints = problem.constraints(response)
    slack = np.maximum(constraints.value, 0.01)
    multiplier = problem.objective(response) / (slack.size * slack)
    return Iterate(q, response, constraints, slack, multiplier)


def _advance(problem: Problem, at: Iterate, step: Step) -> Iterate:
    """Take the step, shortened until the constraints' curvature does little harm.

    Iterates may violate a constraint slightly. Keeping them feasible would pin the short slacks
    against curved borders, where only tiny steps are left.
    """
    length, dual_length = step.primal_length, step.dual_length
    lowest = min(at.constraints.value.min(), 0) - OVERSHOOT
    while True:
        response = at.response + length * step.response
        constraints = problem.constraints(response)
        harmless = constraints.value.min() > lowest
        if (harmless and not problem.has_jumped(at.constraints, constraints)) or length < 1e-6:
            break
        length /= 2
        dual_length = min(dual_length, max(length, 0.3))
    slack = at.slack + length * step.slack
    return Iterate(
        at.taps + length * step.taps,
        response,
        constraints,
        np.where(constraints.value > slack / 2, constraints.value, slack),
        at.multiplier + dual_length * step.multiplier,
    )


def _feasible_scale(problem: Problem, at: Iterate) -> float:
    """A factor on q, as near to 1 as is quickly found, that satisfies every constraint."""
    if at.constraints.value.min() > 0:
        return 1.0
    scales = 1 / (1 + np.geomspace(1e-5, 1e3, 25))
    feasible = (s for s in scales if problem.constraints(s * at.response).value.min() > 0)
    return float(next(feasible, 0.0))
