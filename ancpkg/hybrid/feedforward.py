"""The feedforward filter W: the least weighted residual noise, for a given controller K."""

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.outer_spectra import OuterSpectra, leaks_of
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.core.verdict import Margin
from ancpkg.core.weight import Weight
from ancpkg.hybrid.arithmetic import quantised_quietly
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

    return quantised_quietly(design, _FLOORS_HZ, feedback, plants, settings, into_feedback=False)


def feedforward_problem(
    feedback: IirController, plants: Plants, outer: OuterPaths, weight: Weight, settings: Settings
) -> OpenLoopProblem:
    """The objective and the limits, on groups of the primary paths' bins.

    The residual is P - (G - P F) W, over a denominator that the leak hardly changes. In each third
    of an octave, its weighted power under K counts against the power of P.
    """
    paths, limits = OuterSpectra.of(outer), settings.feedforward
    bins, normal = paths.frequencies, paths.shares > 0
    edges = _group_edges(paths)

    def grouped(spectra: np.ndarray) -> np.ndarray:
        return np.add.reduceat(spectra[..., : edges[-1]], edges[:-1], axis=-1)

    centres = grouped(bins) / np.diff(edges)
    frequencies, ends = padded_frequencies(centres, settings.chip.sampling_rate_hz)

    def padded(*parts: np.ndarray) -> Quadratic:
        return Quadratic(*(np.pad(np.atleast_2d(part), ((0, 0), ends)) for part in parts))

    p, g = paths.primary, paths.secondary - paths.primary * paths.leak
    powers = np.abs(p) ** 2, p * g.conj(), np.abs(g) ** 2

    thirds = np.round(3 * np.log2(centres / 1000))
    bands = (np.unique(thirds)[:, None] == thirds).astype(float)
    in_third = grouped(powers[0]) @ bands.T + 1e-100
    loop = paths.secondary[normal] * controller_response(feedback, bins)
    counted = (weight(bins) / np.abs(1 + loop)) ** 2
    scale = paths.shares[normal, None] ** (1 / EXPONENT)
    scale = scale / (in_third[normal] @ bands)
    cost = padded(*(scale * grouped(counted * part[normal]) for part in powers))

    # P is noisy bin by bin, so the limits use its power in a whole third of an octave around
    # each frequency.
    passive = paths.power(p, centres)
    cross = band_means(powers[1], bins[1], centres, octaves=1 / 6) / passive
    rise = np.ones_like(passive), cross, grouped(powers[2]) / np.diff(edges) / passive

    def allowed(curve: Curve) -> RealArray:
        return 10 ** ((curve_at(curve, centres) - RESERVE_DB) / 10)

    # The mean of the powers is never below the mean in dB, which the verifier judges.
    mean_rise = padded(*(paths.shares @ part / allowed(limits.mean_rise_limit_db) for part in rise))
    each_rise = padded(*(part / allowed(limits.rise_limit_db) for part in rise))

    ceiling = 10 ** ((paths.ceiling_db(limits, frequencies) - RESERVE_DB) / 20)
    with_leak = largest_gain_with_leak(
        feedback, plants, leaks_of(plants, outer), settings, frequencies
    )
    ceiling = np.minimum(ceiling, with_leak)
    typical_gain = np.sqrt(cost.constant.sum() / cost.square.sum())
    return OpenLoopProblem(
        frequencies,
        cost,
        np.pad(bands, ((0, 0), ends)),
        EXPONENT,
        (Quadratic.ceiling(ceiling), mean_rise, each_rise),
        np.minimum(0.3 * typical_gain, ceiling),
    )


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


def _group_edges(paths: OuterSpectra) -> np.ndarray:
    """The first bin of each group, and the end of the last. Low groups have one bin each."""
    low, high = paths.bands[[0, -1]] * 2 ** np.array([-1 / 6, 1 / 6]) / paths.frequencies[1]
    count = round(STEPS_PER_OCTAVE * np.log2(high / low))
    return np.unique(np.round(np.geomspace(low, high, count)).astype(int))
