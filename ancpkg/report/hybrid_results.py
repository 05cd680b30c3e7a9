"""What a device's feedforward filters are predicted to achieve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ancpkg.core.hybrid import FilterSet
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.exploration.hybrid_validation import BANDS_HZ
from ancpkg.numerics.arrays import RealArray
from ancpkg.report.filter_result import finite
from ancpkg.report.text import Row, counted
from ancpkg.verification.hybrid_prediction import NoisePrediction, hybrid_at_gains_db, predict_noise

GAIN_ERRORS_DB = np.array([-3, -2, -1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2, 3])


@dataclass(frozen=True, eq=False)
class HybridResults:
    """The `filters` of each model whose K and W passed, and the `model` that is drawn in detail."""

    outer: OuterPaths
    filters: dict[str, FilterSet]
    model: str

    @cached_property
    def predictions(self) -> dict[str, NoisePrediction]:
        """By model."""
        return {model: predict_noise(each, self.outer) for model, each in self.filters.items()}

    @property
    def noise(self) -> NoisePrediction:
        """The prediction for `model`."""
        return self.predictions[self.model]

    @property
    def predicted(self) -> str:
        """The origin of a figure."""
        origin = self.outer.plants.origin
        return f"predicted from {counted(len(self.outer.primaries), f'{origin} primary path')}"

    def with_gain_errors_db(self, model: str) -> RealArray:
        """The hybrid's mean attenuation in the first of `BANDS_HZ`, at each of `GAIN_ERRORS_DB`."""
        noise = self.predictions[model]
        curves = hybrid_at_gains_db(self.filters[model], self.outer, GAIN_ERRORS_DB)
        return noise.band_db(noise.mean_db(curves), BANDS_HZ[0])

    def rows(self) -> list[Row]:
        """For each model and each of `BANDS_HZ`, the normal fits' mean attenuation of each part."""
        return [
            {
                "model": model,
                "low_hz": band[0],
                "high_hz": band[1],
                **{
                    part: finite(float(noise.band_db(noise.mean_db(getattr(noise, part)), band)))
                    for part in ("passive_db", "feedback_db", "feedforward_db", "hybrid_db")
                },
            }
            for model, noise in self.predictions.items()
            for band in BANDS_HZ
        ]
