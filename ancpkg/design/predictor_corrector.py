"""One step of the primal-dual interior-point method.

Each constraint c has a slack s and a multiplier y, both positive. A Newton step aims at c = s,
s y = target, and a vanishing gradient of the Lagrangian J - sum(y c). Eliminating s and y leaves
a quadratic in each bin's Q, which `NewtonSystem` minimises over the taps.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ancpkg.design.newton import NewtonSystem
from ancpkg.design.problem import Constraints, Problem
from ancpkg.numerics.arrays import ComplexArray, RealArray, compiled

TO_BOUNDARY = 0.9
CORRECTORS = 2
DAMPING = 0.3


@dataclass(frozen=True, eq=False)
class Iterate:
    """The taps q, their response Q, and arrays of the shape (bin, constraint)."""

    taps: RealArray
    response: ComplexArray
    constraints: Constraints
    slack: RealArray
    multiplier: RealArray

    @property
    def complementarity(self) -> float:
        """The sum of s y."""
        return float(np.vdot(self.slack, self.multiplier))


class Step(NamedTuple):
    """A change of each part of an `Iterate`, and the fractions that keep s and y positive."""

    taps: RealArray
    response: ComplexArray
    slack: RealArray
    multiplier: RealArray
    primal_length: float
    dual_length: float


class Linearisation:
    """The Newton equations at one iterate, factorised once and solved for several targets."""

    def __init__(self, problem: Problem, at: Iterate) -> None:
        self.at = at
        weighted = 2 * problem.cost * problem.nominal
        self.gradient = -weighted * (1 - problem.nominal * at.response).conj()
        curvature = (weighted * problem.nominal.conj()).real
        reach = np.abs(at.response) + 1 / np.maximum(
            problem.largest_gain, problem.inverse_gain_limit + 1e-100
        )
        isotropic, anisotropic = _hessian_blocks(
            curvature, DAMPING / reach**2, at.constraints, at.slack, at.multiplier
        )
        self.system = NewtonSystem(isotropic, anisotropic, len(at.taps))

    def decrement(self) -> float:
        """How much one Newton step would lower the Lagrangian, with the multipliers fixed."""
        slope = self.gradient - (self.at.multiplier * self.at.constraints.slope).sum(axis=1)
        return float(-0.5 * (slope @ self.system.minimise(slope)[1]).real)

    def step(self, least_complementarity: float) -> Step:
        """Mehrotra's predictor and corrector, then Gondzio's correctors while they lengthen it."""
        at = self.at
        step = self._towards(np.zeros_like(at.slack))
        reached = np.vdot(
            at.slack + step.primal_length * step.slack,
            at.multiplier + step.dual_length * step.multiplier,
        )
        centring = np.clip((reached / at.complementarity) ** 2, 0.1, 1)
        total = max(centring * at.complementarity, least_complementarity)
        # Half of the total goes by the multipliers. With equal shares, the few constraints that
        # bind hardest would be so stiff that rounding hides all others from the Newton system.
        aims = total / 2 * (1 / at.slack.size + at.multiplier / at.multiplier.sum())
        target = aims - step.primal_length * step.slack * step.multiplier
        step = self._towards(target)
        for _ in range(CORRECTORS):
            if min(step.primal_length, step.dual_length) > 0.8:
                break
            _correct_outliers(target, aims, at.slack, at.multiplier, step)
            trial = self._towards(target)
            if trial.primal_length + trial.dual_length < step.primal_length + step.dual_length:
                break
            step = trial
        return step

    def _towards(self, target: RealArray) -> Step:
        state = (self.at.constraints, self.at.slack, self.at.multiplier, target)
        taps, response = self.system.minimise(self.gradient - _force(*state))
        slack, multiplier, slack_fall, multiplier_fall = _follow(*state, response)
        primal = TO_BOUNDARY / max(slack_fall, TO_BOUNDARY)
        dual = TO_BOUNDARY / max(multiplier_fall, TO_BOUNDARY)
        return Step(taps, response, slack, multiplier, primal, dual)


@compiled
def _hessian_blocks(
    curvature: RealArray,
    damping: RealArray,
    c: Constraints,
    slack: RealArray,
    multiplier: RealArray,
) -> tuple[RealArray, ComplexArray]:
    """Each bin's 2 x 2 block: the Lagrangian's curvature, the barrier's, and a damping.

    The first has the eigenvalues a + |b| and a - |b|, which are clipped at 0. That can leave a
    direction with no curvature at all; the damping, which fades with s y, bounds the step there.
    """
    isotropic, anisotropic = np.empty(len(slack)), np.empty(len(slack), np.complex128)
    for index in range(len(slack)):
        a, b = curvature[index], 0j
        for column in range(slack.shape[1]):
            a -= multiplier[index, column] * c.isotropic[index, column]
            b -= multiplier[index, column] * c.anisotropic[index, column]
        size = np.sqrt(b.real**2 + b.imag**2)
        if a < size:
            a = 0.5 * max(a + size, 0.0)
            b = b * (a / size) if a > 0 else 0j
        for column in range(slack.shape[1]):
            s, y, slope = slack[index, column], multiplier[index, column], c.slope[index, column]
            stiffness = 0.5 * y / s
            a += stiffness * (slope.real**2 + slope.imag**2) + damping[index] * s * y
            b += stiffness * slope * slope
        isotropic[index], anisotropic[index] = a, b
    return isotropic, anisotropic


@compiled
def _force(
    c: Constraints, slack: RealArray, multiplier: RealArray, target: RealArray
) -> ComplexArray:
    """Each bin's constraint slopes, times the multipliers that would follow if Q stood still."""
    force = np.zeros(len(slack), np.complex128)
    for index in range(len(slack)):
        for column in range(slack.shape[1]):
            s, y = slack[index, column], multiplier[index, column]
            held = (target[index, column] - y * (c.value[index, column] - s)) / s
            force[index] += held * c.slope[index, column]
    return force


@compiled
def _follow(
    c: Constraints, slack: RealArray, multiplier: RealArray, target: RealArray, x: ComplexArray
) -> tuple[RealArray, RealArray, float, float]:
    """The changes of s and y that go with the change `x` of Q, and their largest relative falls."""
    slack_change, multiplier_change = np.empty_like(slack), np.empty_like(slack)
    slack_fall = multiplier_fall = 0.0
    for index in range(len(slack)):
        for column in range(slack.shape[1]):
            s, y = slack[index, column], multiplier[index, column]
            ds = c.value[index, column] - s + (c.slope[index, column] * x[index]).real
            dy = (target[index, column] - y * ds) / s - y
            slack_change[index, column], multiplier_change[index, column] = ds, dy
            if -ds > slack_fall * s:
                slack_fall = -ds / s
            if -dy > multiplier_fall * y:
                multiplier_fall = -dy / y
    return slack_change, multiplier_change, slack_fall, multiplier_fall


@compiled
def _correct_outliers(
    target: RealArray, aims: RealArray, slack: RealArray, multiplier: RealArray, step: Step
) -> None:
    """Shift the targets of the products s y that a longer step would put far from `aims`."""
    primal, dual = min(1.5 * step.primal_length + 0.2, 1), min(1.5 * step.dual_length + 0.2, 1)
    for index in range(len(slack)):
        for column in range(slack.shape[1]):
            s = slack[index, column] + primal * step.slack[index, column]
            product = s * (multiplier[index, column] + dual * step.multiplier[index, column])
            aim = aims[index, column]
            wanted = min(max(product, 0.1 * aim), 10 * aim)
            target[index, column] += max(wanted - product, -10 * aim)
