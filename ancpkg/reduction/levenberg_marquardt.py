"""Levenberg-Marquardt steps on log J plus a penalty for each squared excess over a limit."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.reduction.protocol import Problem
from ancpkg.reduction.resonators import Resonators

MARGIN = 0.003  # The steps aim this far inside each limit.
STEEP_PENALTY = 200.0
STEEP_PENALTY_FROM = 0.3  # Past this excess the penalty is steep in every stage.
MAX_VIOLATION = 0.6  # No step goes further: at 1 the set reaches -1, and may then encircle it.
LEAST_PROGRESS = 3e-5


class PoleBounds(NamedTuple):
    """Each resonator is to keep powers @ (log w, log z) <= bounds."""

    powers: RealArray
    bounds: RealArray

    def beyond(self, poles: RealArray) -> RealArray:
        """How far each resonator is beyond each bound, bound by bound."""
        return (self.powers @ poles.reshape(2, -1) - self.bounds[:, None]).ravel()


class _Point(NamedTuple):
    system: Resonators
    k: ComplexArray
    excess: RealArray
    slope: ComplexArray
    merit: float


@dataclass(frozen=True, eq=False)
class Descent:
    """Steps at one penalty. Without `pole_bounds` the poles stay where they are."""

    limits: Problem
    penalty: float
    pole_bounds: PoleBounds | None

    def run(self, system: Resonators, steps: int) -> Resonators:
        """Take at most `steps` steps from `system`."""
        at, damping = self._point(system, system.response(self.limits.frequencies)), 0.1
        for _ in range(steps):
            before = at.merit
            at, damping = self._step(at, damping)
            if before - at.merit < LEAST_PROGRESS:
                break
        return at.system

    def merit(self, system: Resonators) -> float:
        """What the steps lower."""
        return self._point(system, system.response(self.limits.frequencies)).merit

    def _point(self, system: Resonators, k: ComplexArray) -> _Point:
        excess, slope = self.limits.excess(k)
        merit = np.log(self.limits.objective(k)) + self.penalty * _hinged(excess + MARGIN)
        merit += STEEP_PENALTY * _hinged(excess - STEEP_PENALTY_FROM)
        if self.pole_bounds:
            merit += self.penalty * _hinged(self.pole_bounds.beyond(system.poles))
        return _Point(system, k, excess, slope, float(merit))

    def _step(self, at: _Point, damping: float) -> tuple[_Point, float]:
        """A better point, or else `at`; and the damping for the next step."""
        limits, system, gains = self.limits, at.system, len(at.system.gains)
        jacobian = system.basis(limits.frequencies)
        if self.pole_bounds:
            jacobian = np.concatenate([jacobian, system.pole_derivatives(limits.frequencies)])
        terms, derivatives = limits.residuals(at.k)
        size = np.sqrt(limits.objective(at.k))
        rows = (jacobian[:, limits.in_band] * (derivatives / size)).view(float)
        hessian, gradient = rows @ rows.T, rows @ (terms / size).view(float)
        hinges, offsets = self._hinges(at, jacobian)

        # The damping holds back changes of K, and moves of the poles.
        weight = limits.error_weight(at.k)
        rows = (jacobian * weight).view(float)
        metric = rows @ rows.T * (100 / len(weight))
        metric += np.diag(1e-7 * metric.diagonal() + 0.1 * (np.arange(len(metric)) >= gains))

        for _ in range(8):
            step, predicted = _hinged_minimum(hessian + damping * metric, gradient, hinges, offsets)
            poles = system.poles + (np.clip(step[gains:], -2, 2) if self.pole_bounds else 0)
            moved = replace(system, poles=poles, gains=system.gains + step[:gains])
            # Refitting the gains to the predicted K cancels most of the poles' second-order effect.
            wanted = at.k + (step @ jacobian.view(float)).view(complex)
            trial = self._point(*moved.fitted(limits.frequencies, wanted, weight))
            if trial.merit < at.merit and trial.excess.max() <= max(MAX_VIOLATION, at.excess.max()):
                agreement = (at.merit - trial.merit) / max(predicted, 1e-12)
                return trial, damping * (0.3 if agreement > 0.6 else 1 if agreement > 0.25 else 2)
            damping *= 4
        return at, damping

    def _hinges(self, at: _Point, jacobian: ComplexArray) -> tuple[RealArray, RealArray]:
        """The penalties that a step x may meet, as |max(hinges @ x + offsets, 0)|^2."""
        near, limit = np.nonzero(at.excess > -0.25)
        rows, excess = (jacobian[:, near] * at.slope[near, limit]).real.T, at.excess[near, limit]
        parts = [
            (self.penalty, rows, excess + MARGIN),
            (STEEP_PENALTY, rows[excess > 0], excess[excess > 0] - STEEP_PENALTY_FROM),
        ]
        if self.pole_bounds:
            by_pole = np.kron(self.pole_bounds.powers, np.eye(len(at.system.poles) // 2))
            padded = np.pad(by_pole, ((0, 0), (len(at.system.gains), 0)))
            parts.append((self.penalty, padded, self.pole_bounds.beyond(at.system.poles)))
        return (
            np.concatenate([np.sqrt(penalty) * hinges for penalty, hinges, _ in parts]),
            np.concatenate([np.sqrt(penalty) * offsets for penalty, _, offsets in parts]),
        )


def _hinged(values: RealArray) -> float:
    return float(np.sum(np.maximum(values, 0) ** 2))


def _hinged_minimum(
    hessian: RealArray, gradient: RealArray, hinges: RealArray, offsets: RealArray
) -> tuple[RealArray, float]:
    """The x with about the least x'Hx + 2 g'x + |max(hinges x + offsets, 0)|^2, and its gain."""

    def value(x: RealArray) -> float:
        return float(x @ (hessian @ x + 2 * gradient)) + _hinged(hinges @ x + offsets)

    x = np.zeros(len(gradient))
    first = least = value(x)
    for _ in range(12):
        active = hinges @ x + offsets > 0
        rows = hinges[active]
        direction = np.linalg.solve(hessian + rows.T @ rows, -gradient - offsets[active] @ rows) - x
        length = 1.0
        while (found := value(x + length * direction)) > least and length > 1e-3:
            length /= 3
        if not found <= least:
            break
        x, gain, least = x + length * direction, least - found, found
        if length == 1 and gain < 0.02 * (first - least):
            break
    return x, first - least
