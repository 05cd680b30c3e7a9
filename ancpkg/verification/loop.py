"""One path in the loop: Nyquist's criterion at every gain, and the peaks of the sensitivity."""

from dataclasses import dataclass

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.tubes import Mask, Tube
from ancpkg.verification.geometry import leftmost_on_axis
from ancpkg.verification.limits import Limit
from ancpkg.verification.nyquist import LoopTube, NyquistCurve

_TOLERANCE = 1e-3
"""The radius of the tube over its distance from a critical point: peaks are within 0.02 dB."""

_MIN_RAY_DISTANCE = 1e-4
"""Cells are not split to resolve a gap to the ray below this share of their distance from -1."""


@dataclass(frozen=True)
class Peak:
    """A level of |S| and the most that it may be, in dB, and its frequency in Hz."""

    level_db: float
    limit_db: float
    frequency: float

    @property
    def excess_db(self) -> float:
        """Positive if the limit is broken."""
        return self.level_db - self.limit_db


@dataclass(frozen=True)
class Crossing:
    """The least gain at which the curve may meet -1, and the frequency in Hz.

    `through_error` says that only the measurement's error bound reaches that far.
    """

    gain: float
    frequency: float
    through_error: bool


@dataclass(frozen=True)
class LoopAnalysis:
    """What one path's Nyquist curve shows.

    Attributes
    ----------
    stable_at_full_gain
        Whether Nyquist's criterion holds at the highest gain.
    crossing
        None if the curve meets -1 at no gain up to the highest.
    peak
        An upper bound on |S| at the listed gains.
    violation
        The peak that is furthest above the limit; None if none is above it.
    peak_at_any_gain_db
        As in `Verdict`. It has a meaning only for a stable loop.
    """

    stable_at_full_gain: bool
    crossing: Crossing | None
    peak: Peak
    violation: Peak | None
    peak_at_any_gain_db: float


def analyse_loop(
    curve: NyquistCurve, gains: tuple[float, ...], unstable_poles: int | None, limit: Limit
) -> LoopAnalysis:
    """Analyse the Nyquist curve of the open loop L = G K.

    The closed loop at gain g has a pole on the unit circle exactly where L = -1/g. So from a
    stable K it stays stable up to the highest gain exactly if L avoids the ray from -1/g leftwards.

    Parameters
    ----------
    curve
        L over the measured band.
    gains
        In rising order.
    unstable_poles
        Those of K; None if unknown.
    limit
        The highest acceptable peak, in dB.
    """
    critical = -1 / gains[-1]
    tube = curve.cells
    if unstable_poles is not None:
        test = _AccuracyTest(gains, limit, known_unstable=unstable_poles > 0)
        tube = curve.refined(test.matters, test.accurate)
    distances = [tube.distance(-1 / gain) for gain in gains]
    peak, violation = _peaks(tube, gains, distances, limit)
    touching = ~(_ray_distance(tube, critical, distances[-1]) > tube.radius)
    crossing = _first_crossing(tube[touching], gains[-1]) if touching.any() else None
    if unstable_poles is None or not (distances[-1] > tube.radius).all():
        stable = False
    elif unstable_poles == 0 and crossing is None:
        stable = True
    else:
        stable = tube.half_turns(critical) == unstable_poles
    at_any_gain_db = max(peak.level_db, _peak_below(tube, gains[-1]))
    return LoopAnalysis(stable, crossing, peak, violation, at_any_gain_db)


@dataclass
class _AccuracyTest:
    """Skip cells that can affect neither stability nor the worst peak.

    This only saves work. Stability and peaks are read from the final tube, whatever its width.
    """

    gains: tuple[float, ...]
    limit: Limit
    known_unstable: bool
    min_return_difference: float = np.inf

    def matters(self, tube: LoopTube) -> Mask:
        allowed = 10 ** (-self.limit.tightest(tube) / 20)
        cleared = np.ones(len(tube.low), dtype=bool)
        for gain in self.gains:
            distance = tube.distance(-1 / gain)
            reached = gain * np.maximum(distance - tube.error + tube.slack, 0)
            least = np.fmin.reduce(reached, initial=self.min_return_difference)
            self.min_return_difference = least
            cleared &= gain * (distance - tube.radius) > np.maximum(least, allowed)
        ray = _ray_distance(tube, -1 / self.gains[-1], distance)
        # Only a cell in this wedge round the ray can raise the peak at a lower gain.
        wedge = 0 if self.known_unstable else self.min_return_difference * tube.reach
        return ~(cleared & (ray - tube.radius > wedge))

    def accurate(self, tube: LoopTube) -> Mask:
        critical = -1 / self.gains[-1]
        distances = [tube.distance(-1 / gain) for gain in self.gains]
        ray = _ray_distance(tube, critical, distances[-1])
        crosses = (ray == 0) & (distances[-1] > tube.length + tube.slack)
        self.known_unstable |= bool((crosses | (ray + tube.slack < tube.error)).any())
        nearest = np.min(distances, axis=0)
        gap = np.abs((nearest if self.known_unstable else np.minimum(nearest, ray)) - tube.error)
        return tube.slack <= _TOLERANCE * np.maximum(gap, _MIN_RAY_DISTANCE * nearest)


def _ray_distance(tube: Tube, critical: float, critical_distance: RealArray) -> RealArray:
    """From each chord to the real axis left of `critical`."""
    distance = critical_distance.copy()
    for ends in (tube.start, tube.end):
        np.minimum(distance, np.abs(ends.imag), out=distance, where=ends.real < critical)
    cells = np.flatnonzero(tube.start.imag * tube.end.imag < 0)
    start, step = tube.start[cells], tube.end[cells] - tube.start[cells]
    distance[cells[start.real - start.imag / step.imag * step.real <= critical]] = 0
    return distance


def _first_crossing(touching: LoopTube, highest: float) -> Crossing:
    on_chords = leftmost_on_axis(touching, 0.0)
    crosses = on_chords.min() <= -1 / highest
    places = on_chords if crosses else leftmost_on_axis(touching, touching.radius)
    cell = int(np.argmin(places))
    return Crossing(
        float(-1 / min(places[cell], -1 / highest)),
        float(touching.low[cell] + touching.high[cell]) / 2,
        through_error=bool(not crosses and touching.error[cell] > 0),
    )


def _peaks(
    tube: Tube, gains: tuple[float, ...], distances: list[RealArray], limit: Limit
) -> tuple[Peak, Peak | None]:
    """The highest peak, and the one furthest above the limit if there is one."""
    peaks = []
    limit_db = limit.tightest(tube)
    for gain, distance in zip(gains, distances, strict=True):
        # fmax turns a bound that is NaN into 0, which is an infinite peak.
        level_db = -20 * np.log10(gain * np.fmax(distance - tube.radius, 0))
        for cell in {int(np.argmax(level_db)), int(np.argmax(level_db - limit_db))}:
            frequency = tube.frequency(cell, -1 / gain)
            peaks.append(Peak(float(level_db[cell]), float(limit_db[cell]), frequency))
    worst = max(peaks, key=lambda peak: peak.excess_db)
    return max(peaks, key=lambda peak: peak.level_db), worst if worst.excess_db > 0 else None


def _peak_below(tube: LoopTube, highest: float) -> float:
    """The largest |S| in dB that occurs below the highest gain and not at it.

    |1 + g L| is least at g = -Re L / |L|^2, where it is |Im L| / |L|. That ratio has no minimum
    inside a chord, so the ends suffice. At gain 0 it is 1.
    """
    ends = np.array([tube.start, tube.end])
    inner = (ends.real < 0) & (-ends.real < highest * np.abs(ends) ** 2)
    ratios = np.maximum(np.abs(ends.imag) - tube.error, 0) / np.abs(ends)
    return float(20 * np.log10(np.divide(1, np.fmin.reduce(ratios[inner], initial=1.0))))
