"""The feedforward filter W: the least weighted residual noise, for a given controller K."""

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.outer_spectra import OuterSpectra, leaks_of
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.core.verdict import Margin
from ancpkg.core.weight import Weight
from ancpkg.hybrid.arithmetic import quantised_within_limits
from ancpkg.hybrid.leak import largest_gain_with_leak
from ancpkg.hybrid.problem import (
    STEPS_PER_OCTAVE,
    OpenLoopProblem,
    Quadratic,
    Start,
    padded_frequencies,
    solve,
)
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.bands import band_means
from ancpkg.settings.config import Settings
from ancpkg.settings.curves import Curve, curve_at
from ancpkg.settings.hybrid import FeedforwardSettings

EXPONENT = 0.1
"""The power of each band's residual. At 1, the worst wearer's loudest band would decide alone."""

RESERVE_DB = 0.3
"""Left below each limit, for the rounding, and since the design's bands are not the verifier's."""

_STARTS = (Start(4, 6000.0), Start(2, 3000.0))
# W needs several slow real poles. Under a lower floor they pair up, and the round-off grows.
_FLOORS_HZ = (150.0, 220.0, 400.0)


def feedforward_biquads(
    feedback: IirController, plants: Plants, outer: OuterPaths, weight: Weight, settings: Settings
) -> tuple[IirController, list[Margin]]:
    """W in the chip's numbers, still to be verified; and its simulated arithmetic's limits."""
    problem = feedforward_problem(feedback, plants, outer, weight, settings)

    def design(lowest_hz: float) -> IirController:
        cascade = solve(problem, settings.feedforward.order, settings, _STARTS, lowest_hz)
        return _lowered_to_rise_limits(cascade, OuterSpectra.of(outer), settings.feedforward)

    return quantised_within_limits(
        design, _FLOORS_HZ, feedback, plants, settings, into_feedback=False
    )


def feedforward_problem(
    feedback: IirController, plants: Plants, outer: OuterPaths, weight: Weight, settings: Settings
) -> OpenLoopProblem:
    """The objective and the limits, on groups of the primary paths' bins."""
    paths, limits = OuterSpectra.of(outer), settings.feedforward
    groups = _Groups(paths, settings.chip.sampling_rate_hz)
    # The residual is P - (G - P F) W, over a denominator that the leak hardly changes.
    p, g = paths.primary, paths.secondary - paths.primary * paths.leak
    residual = Quadratic(np.abs(p) ** 2, p * g.conj(), np.abs(g) ** 2)
    loop = paths.secondary * controller_response(feedback, paths.frequencies)
    cost = _cost(residual, (weight(paths.frequencies) / np.abs(1 + loop)) ** 2, paths, groups)
    ceiling = np.minimum(
        10 ** ((paths.ceiling_db(limits, groups.frequencies) - RESERVE_DB) / 20),
        largest_gain_with_leak(
            feedback, plants, leaks_of(plants, outer), settings, groups.frequencies
        ),
    )
    typical_gain = np.sqrt(cost.constant.sum() / cost.square.sum())
    return OpenLoopProblem(
        groups.frequencies,
        cost,
        groups.padded(groups.thirds),
        EXPONENT,
        (Quadratic.ceiling(ceiling), *_rise_limits(residual, paths, groups, limits)),
        np.minimum(0.3 * typical_gain, ceiling),
    )


class _Groups:
    """Neighbouring bins over which W counts as constant. Low groups have one bin each.

    Attributes
    ----------
    sizes, centres
        The number of bins in each group, and its frequency in Hz.
    thirds
        Shape (third of an octave, group): 1 where the group lies in that band, and otherwise 0.
    frequencies
        The centres, and those that `padded` adds at both ends.
    """

    def __init__(self, paths: OuterSpectra, chip_rate: float) -> None:
        low, high = paths.bands[[0, -1]] * 2 ** np.array([-1 / 6, 1 / 6]) / paths.frequencies[1]
        count = round(STEPS_PER_OCTAVE * np.log2(high / low))
        self._edges = np.unique(np.round(np.geomspace(low, high, count)).astype(int))
        self.sizes = np.diff(self._edges)
        self.centres = self.sums(paths.frequencies) / self.sizes
        numbers = np.round(3 * np.log2(self.centres / 1000))
        self.thirds = (np.unique(numbers)[:, None] == numbers).astype(float)
        self.frequencies, self._ends = padded_frequencies(self.centres, chip_rate)

    def sums(self, spectra: np.ndarray) -> np.ndarray:
        return np.add.reduceat(spectra[..., : self._edges[-1]], self._edges[:-1], axis=-1)

    def padded(self, rows: np.ndarray) -> np.ndarray:
        return np.pad(np.atleast_2d(rows), ((0, 0), self._ends))


def _cost(
    residual: Quadratic, weight: RealArray, paths: OuterSpectra, groups: _Groups
) -> Quadratic:
    """The normal fits' weighted residual, over the power of P in each third of an octave."""
    passive = groups.sums(residual.constant) @ groups.thirds.T @ groups.thirds + 1e-100
    scale = paths.shares[:, None] ** (1 / EXPONENT) / passive
    normal = paths.shares > 0
    return Quadratic(
        *(groups.padded((scale * groups.sums(weight * part))[normal]) for part in residual)
    )


def _rise_limits(
    residual: Quadratic, paths: OuterSpectra, groups: _Groups, limits: FeedforwardSettings
) -> tuple[Quadratic, Quadratic]:
    """The limits on what W alone adds: to the normal fits' mean, and on each primary path."""
    # P is noisy bin by bin, so it is smoothed around each frequency.
    passive = paths.power(paths.primary, groups.centres)
    cross = band_means(residual.cross, paths.frequencies[1], groups.centres, octaves=1 / 6)
    square = groups.sums(residual.square) / groups.sizes
    rises = [part / passive for part in (passive, cross, square)]

    def limit(parts: list[np.ndarray], curve: Curve) -> Quadratic:
        allowed = 10 ** ((curve_at(curve, groups.centres) - RESERVE_DB) / 10)
        return Quadratic(*(groups.padded(part / allowed) for part in parts))

    # The mean of the powers is never below the mean in dB, which the verifier judges.
    means = [paths.shares @ part for part in rises]
    return limit(means, limits.mean_rise_limit_db), limit(rises, limits.rise_limit_db)


def _lowered_to_rise_limits(
    cascade: IirController, paths: OuterSpectra, limits: FeedforwardSettings
) -> IirController:
    """With just enough less gain to keep the limits on the bins, which the design has smoothed."""
    p, bands = paths.primary, paths.bands
    w = controller_response(cascade, paths.frequencies)
    passive = paths.power(p, bands)
    mean_db, each_db = (
        curve_at(curve, bands) - RESERVE_DB / 3
        for curve in (limits.mean_rise_limit_db, limits.rise_limit_db)
    )
    for gain in 1 - np.append(0, np.geomspace(0.005, 1, 16)):
        heard = p - paths.secondary * gain * w / (1 + paths.leak * gain * w)
        rise_db = 10 * np.log10(paths.power(heard, bands) / passive)
        if (paths.shares @ rise_db <= mean_db).all() and (rise_db <= each_db).all():
            break
    sos = cascade.sos.copy()
    sos[0, :3] *= gain
    return IirController(sos, cascade.sampling_rate)
