"""One path in the loop: Nyquist's criterion at every gain, the peaks and the margins."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.tubes import Mask, Tube, refine

_TOLERANCE = 1e-3
"""The radius of the tube over its distance from a critical point: peaks are within 0.02 dB."""

_LOOSE_TOLERANCE = 0.25
"""The same ratio in cells that only have to be clear of the critical points."""

_MIN_RAY_DISTANCE = 1e-4
"""Cells are not split to resolve a gap to the ray below this share of their distance from -1."""


@dataclass(frozen=True)
class Peak:
    """A level in dB, and its frequency in Hz."""

    level_db: float
    frequency: float


@dataclass(frozen=True)
class LoopAnalysis:
    """What one path's Nyquist curve shows.

    Attributes
    ----------
    stable_at_full_gain
        Whether Nyquist's criterion holds at the highest gain.
    crossing
        The least gain up to the highest at which the curve may meet -1, and the frequency in Hz;
        None if there is none.
    peak
        An upper bound on |S| at the listed gains.
    violation
        The peak that is furthest above the limit; None if none is above it.
    peak_at_any_gain_db, gain_margin_db, phase_margin_degrees
        As in `Verdict`. They have a meaning only for a stable loop.
    """

    stable_at_full_gain: bool
    crossing: tuple[float, float] | None
    peak: Peak
    violation: Peak | None
    peak_at_any_gain_db: float
    gain_margin_db: float
    phase_margin_degrees: float


def analyse_loop(
    coarse: Tube,
    enclose: Callable[[RealArray], Tube],
    gains: tuple[float, ...],
    unstable_poles: int | None,
    limit_db_at: Callable[[RealArray], RealArray],
) -> LoopAnalysis:
    """Analyse the Nyquist curve of the open loop L = G K.

    The closed loop at gain g has a pole on the unit circle exactly where L = -1/g. So from a
    stable K it stays stable up to the highest gain exactly if L avoids the ray from -1/g leftwards.

    Parameters
    ----------
    coarse, enclose
        L over the measured band, and on any finer grid.
    gains
        In rising order.
    unstable_poles
        Those of K; None if unknown.
    limit_db_at
        The highest acceptable peak at frequencies in Hz.
    """
    critical = -1 / gains[-1]
    tube = coarse
    if unstable_poles is not None:
        tube = refine(
            coarse, enclose, _AccuracyTest(gains, limit_db_at, known_unstable=unstable_poles > 0)
        )
    distances = [tube.distance(-1 / gain) for gain in gains]
    peak, violation = _peaks(tube, gains, distances, limit_db_at)
    touching = ~(_ray_distance(tube, critical, distances[-1]) > tube.radius)
    crossing = _first_crossing(tube[touching], gains[-1]) if touching.any() else None
    if unstable_poles is None or not (distances[-1] > tube.radius).all():
        stable = False
    elif unstable_poles == 0 and crossing is None:
        stable = True
    else:
        stable = tube.half_turns(critical) == unstable_poles
    return LoopAnalysis(
        stable,
        crossing,
        peak,
        violation,
        max(peak.level_db, _peak_below(tube, gains[-1])),
        _gain_margin_db(tube, gains[-1]),
        min(_phase_margin_degrees(tube, gain) for gain in gains),
    )


@dataclass
class _AccuracyTest:
    """Skip cells that can affect neither stability, the worst peak nor a margin.

    This only saves work. Stability and peaks are read from the final tube, whatever its width.
    """

    gains: tuple[float, ...]
    limit_db_at: Callable[[RealArray], RealArray]
    known_unstable: bool
    min_return_difference: float = np.inf
    leftmost_crossing: float = 0.0

    def __call__(self, tube: Tube) -> Mask:
        critical = -1 / self.gains[-1]
        cells, places = _axis_crossings(tube)
        near = tube[cells]
        surely_left_of = np.maximum(near.start.real, near.end.real) + near.radius
        self.leftmost_crossing = np.fmin.reduce(surely_left_of, initial=self.leftmost_crossing)
        self.known_unstable = self.known_unstable or self.leftmost_crossing < critical

        limit = 10 ** (-self.limit_db_at(tube.low) / 20)
        needs_accuracy = np.zeros(len(tube.low), dtype=bool)
        clearance = np.full(len(tube.low), np.inf)
        for gain in self.gains:
            distance = tube.distance(-1 / gain)
            reached = gain * (distance + tube.radius)
            self.min_return_difference = np.fmin.reduce(reached, initial=self.min_return_difference)
            needs_accuracy |= gain * (distance - tube.radius) < np.maximum(
                self.min_return_difference, limit
            )
            clearance = np.minimum(clearance, distance)
        if not self.known_unstable:
            ray = _ray_distance(tube, critical, distance)
            clearance = np.maximum(np.minimum(clearance, ray), _MIN_RAY_DISTANCE * clearance)
            needs_accuracy[cells[places - near.radius <= self.leftmost_crossing]] = True
            # Only a cell in this wedge round the ray can raise the peak at a lower gain.
            needs_accuracy |= ray - tube.radius < self.min_return_difference * tube.reach
            for gain in self.gains:
                needs_accuracy |= np.abs(tube.reach - 1 / gain) <= tube.length + tube.radius
        return tube.radius <= np.where(needs_accuracy, _TOLERANCE, _LOOSE_TOLERANCE) * clearance


def _axis_crossings(tube: Tube) -> tuple[np.ndarray, RealArray]:
    """The cells whose chords meet the real axis, and the leftmost point where each does."""
    cells = np.flatnonzero(tube.start.imag * tube.end.imag <= 0)
    start, end = tube.start[cells], tube.end[cells]
    rise = end.imag - start.imag
    slanted = start.real - start.imag / rise * (end.real - start.real)
    return cells, np.where(rise == 0, np.minimum(start.real, end.real), slanted)


def _ray_distance(tube: Tube, critical: float, critical_distance: RealArray) -> RealArray:
    """From each chord to the real axis left of `critical`."""
    distance = critical_distance.copy()
    for ends in (tube.start, tube.end):
        np.minimum(distance, np.abs(ends.imag), out=distance, where=ends.real < critical)
    cells, places = _axis_crossings(tube)
    distance[cells[places <= critical]] = 0
    return distance


def _first_crossing(touching: Tube, highest: float) -> tuple[float, float]:
    places = np.nan_to_num(np.minimum(touching.start.real, touching.end.real))
    frequencies = (touching.low + touching.high) / 2
    cells, exact = _axis_crossings(touching)
    places[cells] = np.nan_to_num(exact)
    cell = int(np.argmin(places))
    return float(-1 / min(places[cell], -1 / highest)), float(frequencies[cell])


def _peaks(
    tube: Tube,
    gains: tuple[float, ...],
    distances: list[RealArray],
    limit_db_at: Callable[[RealArray], RealArray],
) -> tuple[Peak, Peak | None]:
    peaks, violations = [], []
    limit_db = np.minimum(limit_db_at(tube.low), limit_db_at(tube.high))
    for gain, distance in zip(gains, distances, strict=True):
        # fmax turns a bound that is NaN into 0, which is an infinite peak.
        level_db = -20 * np.log10(gain * np.fmax(distance - tube.radius, 0))
        cell = int(np.argmax(level_db))
        peaks.append(Peak(float(level_db[cell]), tube.frequency(cell, -1 / gain)))
        cell = int(np.argmax(level_db - limit_db))
        if (excess := level_db[cell] - limit_db[cell]) > 0:
            found = Peak(float(level_db[cell]), tube.frequency(cell, -1 / gain))
            violations.append((excess, found))
    violation = max(violations, key=lambda pair: pair[0])[1] if violations else None
    return max(peaks, key=lambda peak: peak.level_db), violation


def _peak_below(tube: Tube, highest: float) -> float:
    """The largest |S| in dB that occurs below the highest gain and not at it.

    |1 + g L| is least at g = -Re L / |L|^2, where it is |Im L| / |L|. That ratio has no minimum
    inside a chord, so the ends suffice. At gain 0 it is 1.
    """
    least = 1.0
    for ends in (tube.start, tube.end):
        left = ends[ends.real < 0]
        inner = left[-left.real < highest * np.abs(left) ** 2]
        least = np.fmin.reduce(np.abs(inner.imag) / np.abs(inner), initial=least)
    return float(20 * np.log10(np.divide(1, least)))


def _gain_margin_db(tube: Tube, highest: float) -> float:
    leftmost = np.fmin.reduce(_axis_crossings(tube)[1], initial=0.0)
    return float(-20 * np.log10(highest * np.abs(leftmost)))


def _phase_margin_degrees(tube: Tube, gain: float) -> float:
    """The least angle from -1 to a point where a chord of g L meets the unit circle."""
    near = tube[np.abs(gain * tube.reach - 1) <= gain * tube.length]
    start, step = gain * near.start, gain * (near.end - near.start)
    a, b, c = np.abs(step) ** 2, (start * step.conj()).real, np.abs(start) ** 2 - 1
    t = (-b + np.array([[-1], [1]]) * np.sqrt(b**2 - a * c)) / a
    t = np.where(a == 0, 0, t)
    points: ComplexArray = (start + t * step)[np.abs(t - 0.5) <= 0.5 + 1e-6]
    return float(np.degrees(np.abs(np.angle(-points))).min(initial=np.inf))
