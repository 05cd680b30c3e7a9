"""How far the uncertainty model's whole set stays from the critical point."""

import numpy as np

from ancpkg.core.controllers import Controller
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.tubes import Tube
from ancpkg.uncertainty import UncertaintyModel

_ROUNDS = 2
_GAPS_PER_ROUND = 64
_POINTS_NEAR_POLES = 512


def least_set_distance(
    controller: Controller,
    plants: Plants,
    model: UncertaintyModel,
    k_in_band: Tube,
    peak_frequencies: RealArray,
) -> tuple[float, float]:
    """The least |1 + G K| over all G in the set, and its frequency in Hz.

    A model is known only where it is fitted, so this is a search and not a bound. It covers the
    model's own bins, the cells of `k_in_band` in which K changes fastest, the paths'
    `peak_frequencies`, and then the gaps between these in which the distance could be least.
    """
    frequencies = np.asarray(model.frequencies, dtype=float)
    k = controller_response(controller, frequencies)
    distances = _distances(model, k)
    movement = np.nan_to_num(k_in_band.length / k_in_band.reach)
    # K changes fastest near its poles, where the cells are also narrowest.
    fastest = np.argsort(-movement / (k_in_band.high - k_in_band.low))[: 16 * _POINTS_NEAR_POLES]
    extra = np.concatenate([k_in_band.low[fastest[::16]], peak_frequencies])
    for _ in range(_ROUNDS):
        extra = np.setdiff1d(
            np.append(extra, _points_to_refit(frequencies, k, distances)), frequencies
        )
        if not len(extra) or distances.min() == 0:
            break
        extra_k = controller_response(controller, extra)
        extra_distances = _distances(model.between_bins(plants, extra), extra_k)
        frequencies, order = np.unique(np.append(frequencies, extra), return_index=True)
        k, distances = np.append(k, extra_k)[order], np.append(distances, extra_distances)[order]
    worst = np.argmin(distances)
    return float(distances[worst]), float(frequencies[worst])


def _distances(model: UncertaintyModel, k: ComplexArray) -> RealArray:
    """|K| times the distance from -1/K to the set; 0 where that is not a number."""
    silent = np.abs(k) < 1e-100
    usable = np.isfinite(k) & ~silent
    critical = (-1 / np.where(usable, k, 1)).astype(complex)
    distances = np.maximum(model.shape.clearance(critical).distance.min(axis=1), 0) * np.abs(k)
    return np.where(usable & np.isfinite(distances), distances, np.where(silent, 1.0, 0.0))


def _points_to_refit(frequencies: RealArray, k: ComplexArray, distances: RealArray) -> RealArray:
    """Frequencies inside the gaps with the least distance, less K's relative change across them."""
    change = np.nan_to_num(np.abs(np.diff(k)) / np.maximum(np.abs(k[:-1]), np.abs(k[1:])))
    least = np.minimum(distances[:-1], distances[1:])
    gaps = np.union1d(
        np.argsort(least - change)[:_GAPS_PER_ROUND], np.argsort(least)[: _GAPS_PER_ROUND // 4]
    )
    return np.linspace(frequencies[gaps], frequencies[gaps + 1], 9)[1:-1].ravel()
