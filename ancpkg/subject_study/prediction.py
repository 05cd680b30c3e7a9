"""What the subject study would find on the measured paths, for a device that has no recordings."""

from collections.abc import Mapping

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.numerics.spectra import uniform_frequencies
from ancpkg.subject_study.bands import centres, smooth_db
from ancpkg.subject_study.results import StudyResult
from ancpkg.verification.prediction import sensitivity_db

_BINS = 65_536
_PATHS_AT_ONCE = 64


def predict(plants: Plants, controllers: Mapping[str, IirController]) -> StudyResult:
    """S = 1 / (1 + G K) for each path, smoothed like a recording."""
    rate = min([plants.sampling_rate, *(c.sampling_rate for c in controllers.values())])
    grid = uniform_frequencies(_BINS, plants.sampling_rate)
    curves = np.empty((len(controllers), len(plants.fits), len(centres(rate))))
    for model, controller in enumerate(controllers.values()):
        for first in range(0, len(plants.fits), _PATHS_AT_ONCE):
            some = plants.select(slice(first, first + _PATHS_AT_ONCE))
            for row, levels_db in enumerate(sensitivity_db(controller, some, grid), first):
                curves[model, row] = smooth_db(10 ** (levels_db / 10), rate, grid[1])
    return StudyResult(
        "predicted",
        tuple(controllers),
        plants.subjects,
        plants.fits,
        centres(rate),
        curves,
        above_floor_db=np.full_like(curves, np.nan),
        howled=np.zeros(curves.shape[:2], dtype=bool),
        notes=("Predicted from the paths that the design used; no wearer tried these filters.",),
    )
