"""One model fitted and solved, with the cost of each: what three sections build on."""

import logging
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.design.grid import design_frequencies
from ancpkg.design.optimisation import Solution, optimise
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.config import Settings
from ancpkg.settings.design import DesignSettings
from ancpkg.uncertainty import UncertaintyModel
from benchmarks.measuring import Measured, measure

logger = logging.getLogger(__name__)

WARM_UP = DesignSettings(taps=16, bins=64, tolerance=0.1)


@dataclass(frozen=True)
class Design:
    """The two steps from plants to the FIR controller."""

    fit: Measured[UncertaintyModel]
    solve: Measured[Solution]


@cache
def design(name: str, plants: Plants, settings: Settings) -> Design:
    """Measure the model called `name`, once in a run."""
    logger.info("%s: %d taps, %d paths", name, settings.design.taps, len(plants.fits))
    fit = measure(partial(_fit, name, plants, settings, settings.design), partial(warm_up, name))
    solve = measure(
        partial(optimise, plants, fit.value, settings.design, weight_of(settings.design.weight)),
        partial(warm_up, name),
    )
    return Design(fit, solve)


def _fit(name: str, plants: Plants, settings: Settings, grid: DesignSettings) -> UncertaintyModel:
    frequencies = design_frequencies(plants, grid)
    return UncertaintyModel.fit(name, plants, frequencies, settings.uncertainty)


def warm_up(name: str) -> None:
    """Load the kernels that fit and solve one model."""
    plants = Plants.from_arrays(np.array([[0, 1, 0.2], [0, 0.8, 0], [0.1, 0.9, -0.1]]), 48_000)
    optimise(plants, _fit(name, plants, Settings(), WARM_UP), WARM_UP, weight_of(WARM_UP.weight))
