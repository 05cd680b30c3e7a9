"""What a controller is predicted to achieve, computed without the solver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ancpkg.core.controllers import Controller
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.polynomials import evaluate

TABLE_FREQUENCIES = (100.0, 300.0, 500.0)

_OBJECTIVE_BAND = 24_000.0
_OBJECTIVE_BINS = 32_769
_LOWEST_FREQUENCY = 10.0
_POINTS_PER_OCTAVE = 48
_BAND_POINTS = 96


@dataclass(frozen=True, eq=False)
class Performance:
    """Predictions, which hold only for loops that are stable.

    Attributes
    ----------
    objective
        J, the mean of |W S|^2 for the nominal path over uniform bins from 0 to 24 kHz.
    frequencies
        In Hz, logarithmic from 10 Hz to the top of the band, with `TABLE_FREQUENCIES` among them.
    sensitivity_db
        20 log10 |S| with the shape (observation, frequency); negative where noise is reduced.
    """

    objective: float
    frequencies: RealArray
    sensitivity_db: RealArray

    def attenuation_db(self, frequency: float) -> RealArray:
        """Each observation's -20 log10 |S|; exact on the grid, interpolated elsewhere."""
        rows = self.sensitivity_db
        return -np.array([np.interp(frequency, self.frequencies, row) for row in rows])


def performance(
    controller: Controller, plants: Plants, weight: Callable[[RealArray], RealArray]
) -> Performance:
    """Predict S = 1 / (1 + G K) for each path, and J with `weight`, which gives |W| from Hz.

    Bins above half the lower of the two sampling rates count as 0 in J.
    """
    rate = plants.sampling_rate
    band = min(rate, controller.sampling_rate) / 2
    bins = np.linspace(0, _OBJECTIVE_BAND, _OBJECTIVE_BINS)
    bins = bins[bins <= band]
    loop = evaluate(plants.nominal[None], bins, rate)[0] * controller_response(controller, bins)
    objective = np.sum(np.abs(weight(bins) / (1 + loop)) ** 2) / _OBJECTIVE_BINS

    points = round(_POINTS_PER_OCTAVE * np.log2(band / _LOWEST_FREQUENCY)) + 1
    frequencies = np.union1d(np.geomspace(_LOWEST_FREQUENCY, band, points), TABLE_FREQUENCIES)
    frequencies = frequencies[frequencies <= band]
    levels_db = sensitivity_db(controller, plants, frequencies)
    return Performance(float(objective), frequencies, levels_db)


def sensitivity_db(controller: Controller, plants: Plants, frequencies: RealArray) -> RealArray:
    """20 log10 |1 / (1 + G K)| at frequencies in Hz, with the shape (path, frequency)."""
    paths = plants.responses(frequencies)
    return -20 * np.log10(np.abs(1 + paths * controller_response(controller, frequencies)))


def band_attenuation_db(
    controller: Controller, plants: Plants, band_hz: tuple[float, float]
) -> float | None:
    """The mean of -20 log10 |S| over the normal fits and over the logarithm of frequency.

    None without a normal fit, or if the band reaches above the measured one.
    """
    low, high = band_hz
    if not plants.normal.any() or high > plants.sampling_rate / 2:
        return None
    frequencies = low * (high / low) ** ((np.arange(_BAND_POINTS) + 0.5) / _BAND_POINTS)
    with np.errstate(all="ignore"):
        mean = -sensitivity_db(controller, plants.select(plants.normal), frequencies).mean()
    return float(mean) if np.isfinite(mean) else None
