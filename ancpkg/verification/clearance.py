"""How far the uncertainty model's whole set stays from the critical point."""

from typing import TYPE_CHECKING

import numpy as np

from ancpkg.core.controllers import Controller
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.tubes import Tube

if TYPE_CHECKING:
    from ancpkg.uncertainty import UncertaintyModel

_ROUNDS = 2
_CELLS_A_ROUND = 64
_POINTS_NEAR_POLES = 512


def set_clearance(
    controller: Controller,
    plants: Plants,
    model: "UncertaintyModel",
    resolved: Tube,
    suspects: RealArray,
) -> tuple[float, float]:
    """The least |1 + G K| over all G in the set, and its frequency in Hz.

    A model is known only where it is fitted, so this is a search and not a bound. It covers the
    model's own bins, the cells of `resolved` (K in the measured band) in which K moves most, the
    frequencies in `suspects`, and then the gaps in which the distance could fall lowest.
    """
    frequencies = np.asarray(model.frequencies, dtype=float)
    k = controller_response(controller, frequencies)
    distances = _distances(model, k)
    movement = np.nan_to_num(resolved.length / resolved.reach)
    # The refinement has made cells narrow where K bends, which is round its poles.
    fastest = np.argsort(-movement / (resolved.high - resolved.low))[: 16 * _POINTS_NEAR_POLES]
    extra = np.concatenate([resolved.low[fastest[::16]], suspects])
    for _ in range(_ROUNDS):
        extra = np.setdiff1d(np.append(extra, _in_doubt(frequencies, k, distances)), frequencies)
        if not len(extra) or distances.min() == 0:
            break
        extra_k = controller_response(controller, extra)
        extra_distances = _distances(model.between_bins(plants, extra), extra_k)
        frequencies, order = np.unique(np.append(frequencies, extra), return_index=True)
        k, distances = np.append(k, extra_k)[order], np.append(distances, extra_distances)[order]
    worst = np.argmin(distances)
    return float(distances[worst]), float(frequencies[worst])


def _distances(model: "UncertaintyModel", k: ComplexArray) -> RealArray:
    """|K| times the distance from -1/K to the set; 0 where that is not a number."""
    silent = np.abs(k) < 1e-100
    usable = np.isfinite(k) & ~silent
    critical = (-1 / np.where(usable, k, 1)).astype(complex)
    distances = np.maximum(model.shape.clearance(critical).distance.min(axis=1), 0) * np.abs(k)
    return np.where(usable & np.isfinite(distances), distances, np.where(silent, 1.0, 0.0))


def _in_doubt(frequencies: RealArray, k: ComplexArray, distances: RealArray) -> RealArray:
    """Points inside the gaps whose distance is least once K's own change is taken off."""
    change = np.nan_to_num(np.abs(np.diff(k)) / np.maximum(np.abs(k[:-1]), np.abs(k[1:])))
    least = np.minimum(distances[:-1], distances[1:])
    gaps = np.union1d(
        np.argsort(least - change)[:_CELLS_A_ROUND], np.argsort(least)[: _CELLS_A_ROUND // 4]
    )
    return np.linspace(frequencies[gaps], frequencies[gaps + 1], 9)[1:-1].ravel()
