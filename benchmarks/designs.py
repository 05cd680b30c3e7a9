"""One model fitted and solved, with the cost of each: what three sections build on."""

import logging
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.design.optimisation import Solution, optimise
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.config import Settings
from ancpkg.settings.design import DesignSettings
from ancpkg.stages import fit_model
from ancpkg.uncertainty import UncertaintyModel
from benchmarks.measuring import Measured, measure

logger = logging.getLogger(__name__)

WARM_UP = Settings(design=DesignSettings(taps=16, bins=64, tolerance=0.1))


@dataclass(frozen=True)
class Design:
    """The two steps from plants to the FIR controller."""

    fit: Measured[UncertaintyModel]
    solve: Measured[Solution]


@cache
def design(name: str, plants: Plants, settings: Settings) -> Design:
    """Measure the model called `name`, once in a run."""
    logger.info("%s: %d taps, %d paths", name, settings.design.taps, len(plants.fits))
    fit = measure(partial(fit_model, name, plants, settings), partial(warm_up, name))
    solve = measure(partial(_solve, plants, fit.value, settings), partial(warm_up, name))
    return Design(fit, solve)


def _solve(plants: Plants, model: UncertaintyModel, settings: Settings) -> Solution:
    weight = weight_of(settings.design.weight)
    return optimise(plants, model, settings.design, weight, settings.margins_in_force)


def warm_up(name: str) -> None:
    """Load the kernels that fit and solve one model."""
    plants = Plants.from_arrays(np.array([[0, 1, 0.2], [0, 0.8, 0], [0.1, 0.9, -0.1]]), 48_000)
    _solve(plants, fit_model(name, plants, WARM_UP), WARM_UP)
