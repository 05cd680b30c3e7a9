"""What holds a design back, read from the solver's multipliers.

A constraint c > 0 with the multiplier m costs J: easing it by x lowers J by m x, to first order.
With d the distance of `ancpkg.design.problem`, each limit is c = d - a or c = |S| - a for some
amount a, which falls by 11.5 % for each dB that the limit is eased. And d = |Q| times the distance
from N - 1/Q to the set, which grows when a measurement that shapes the set moves towards N.
With margins that last price is rougher: it is taken from the plain set. The margins themselves are
priced by the trade-off curves.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ancpkg.core.controllers import FirController
from ancpkg.core.plants import Plants
from ancpkg.design.problem import FLOOR
from ancpkg.design.reduced_gain import ReducedGain
from ancpkg.numerics.arrays import ComplexArray, IndexArray, RealArray
from ancpkg.numerics.spectra import response, uniform_response
from ancpkg.settings.design import DesignSettings, UncertaintySettings
from ancpkg.uncertainty.protocol import Observations, shape_of

if TYPE_CHECKING:
    import xarray as xr

OCTAVES_HZ = (16, 31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16_000)
"""The first band reaches down to 0 Hz, and the last up to half the sampling rate."""

MOVE = 0.1
"""A measurement's cost is what J would gain if it lay this share of the way nearer to N."""

_PROBE = 0.005
_MOST_LEVERAGE = 5.0  # A border that moves further than this times the point has jumped.
_MOST_FITS = 16_000


@dataclass(frozen=True, eq=False)
class Bottlenecks:
    """By how much 10 log10 J would fall, to first order and with the nominal path as it is.

    Attributes
    ----------
    limits
        For "peak", "gain" and "floor": the fall in dB if that limit were eased by 1 dB in each of
        `OCTAVES_HZ`. The paper's formulation has none of these limits.
    paths
        Shape (observation, octave): the fall in dB if the path moved by `MOVE` in that band.
    """

    limits: dict[str, RealArray]
    paths: RealArray

    @classmethod
    def from_solution(cls, model: str, solution: "xr.Dataset", plants: Plants) -> Self:
        """Read `controllers/<model>.nc`, which must hold a converged solution."""
        design = DesignSettings.model_validate_json(solution.attrs["design_settings"])
        settings = UncertaintySettings.model_validate_json(solution.attrs["uncertainty_settings"])
        frequencies, kinds = solution["frequency"].values, solution["limit"].values
        controller = FirController.from_dataset(solution)
        q = uniform_response(controller.q, len(frequencies) - 1)
        nominal = uniform_response(controller.nominal, len(frequencies) - 1)
        prices = (
            solution["multiplier"].values * 10 / np.log(10) / solution.attrs["solver_objective"]
        )
        octaves = np.searchsorted(1000 * 2.0 ** np.arange(-5.5, 4), frequencies)

        sensitivity = np.abs(1 - nominal * q)
        at_gain_limit = np.abs(q) * 10 ** (-design.gain_limit_db / 20)
        amounts = {
            "peak": sensitivity * 10 ** (-design.peak_limit_db_at(frequencies) / 20),
            # Where K is well below the gain limit, a ceiling of the margins holds it.
            "gain": at_gain_limit * (at_gain_limit > 0.9 * sensitivity),
            "floor": FLOOR,
        }
        limits = {
            kind: _by_octave(octaves, prices[:, kinds == kind].sum(1) * amount * np.log(10) / 20)
            for kind, amount in amounts.items()
            if kind in kinds
        }

        pressure = prices[:, kinds != "gain"].sum(axis=1) * np.abs(q)
        bins, weights = _sample(pressure, np.abs(nominal), _MOST_FITS // (len(plants.fits) + 1))
        retreats = _retreats(
            model, plants, frequencies[bins], q[bins], settings, design.formulation == "robust"
        )
        paths = [_by_octave(octaves[bins], MOVE * weights * column) for column in retreats.T]
        return cls(limits, np.array(paths))


def _by_octave(octaves: IndexArray, values: RealArray) -> RealArray:
    return np.bincount(octaves, values, len(OCTAVES_HZ)).astype(float)


def _sample(pressure: RealArray, size: RealArray, count: int) -> tuple[IndexArray, RealArray]:
    """At most `count` bins, with weights that stand in for the pressure on all bins.

    The bins are picked at equal steps of the summed pressure times the plant's `size`.
    """
    size = size + 0.05 * size.max()
    summed = np.cumsum(pressure * size)
    step = summed[-1] / count
    picks = np.searchsorted(summed, (np.arange(count) + 0.5) * step)
    bins, repeats = np.unique(picks, return_counts=True)
    return bins, repeats * step / size[bins]


def _retreats(
    model: str,
    plants: Plants,
    frequencies: RealArray,
    q: ComplexArray,
    settings: UncertaintySettings,
    reduced_gain: bool,
) -> RealArray:
    """How fast the set draws back from N - 1/Q as each path moves to N; (frequency, observation).

    The set is fitted again for each moved path. Taking the nearest path would blame the wrong one:
    a disk's border is set by two or three paths that may lie on its far side.
    """
    paths = plants.responses(frequencies).T
    nominal = response(plants.nominal, frequencies, plants.sampling_rate)
    bins, count = paths.shape
    offsets = paths - nominal[:, None]
    moved = np.eye(count + 1, count, -1)  # The first row moves nothing.
    variants = paths[:, None] - _PROBE * moved * offsets[:, None]
    rows = bins * (count + 1)
    observations = Observations.of(plants, variants.reshape(rows, -1), nominal.repeat(count + 1))
    shape = shape_of(model).fit(observations, settings)
    clearance = ReducedGain(shape, rows).clearance if reduced_gain else shape.clearance
    distances = clearance((nominal - 1 / q).repeat(count + 1)).distance.reshape(bins, count + 1, -1)
    nearest = distances[np.arange(bins), :, distances[:, 0].argmin(axis=1)]
    rates = (nearest[:, 1:] - nearest[:, :1]) / _PROBE
    return np.where(np.abs(rates) <= _MOST_LEVERAGE * plants.gains[-1] * np.abs(offsets), rates, 0)
