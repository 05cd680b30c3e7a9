"""Everything that a study has found out about one device."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from ancpkg.core.controllers import Controller
from ancpkg.core.margins import MarginLimits
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import FITS, Plants
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset
from ancpkg.measurement.weight import weight_of
from ancpkg.numerics.arrays import IndexArray, RealArray
from ancpkg.report.filter_result import FORMS, FilterResult
from ancpkg.report.text import counted
from ancpkg.settings.config import Settings
from ancpkg.settings.models import MODELS
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.uncertainty.protocol import Shape
from ancpkg.uncertainty.widening import Widening

if TYPE_CHECKING:
    import xarray as xr

REFERENCE_MODEL = next(iter(MODELS))
"""The conventional model, with whose area the others are compared."""

_LOWEST_HZ, _HIGHEST_HZ = 10.0, 20_000.0
_POINTS_PER_OCTAVE = 48


@dataclass(frozen=True, eq=False)
class DeviceResults:
    """A device's plants, and by model its stored set, its solver's file and each form's result."""

    device: str
    settings: Settings
    plants: Plants
    sets: dict[str, "xr.Dataset"]
    solutions: dict[str, "xr.Dataset"]
    forms: dict[str, dict[str, FilterResult]]

    @classmethod
    def read(cls, files: DeviceFiles, settings: Settings) -> Self:
        """Read the stored results of each of the device's models."""
        plants = Plants.read(files.plants)
        weight = weight_of(settings.design.weight)
        sets, solutions, forms = {}, {}, {}
        for model in settings.models:
            sets[model] = read_dataset(files.model(model))
            solutions[model] = read_dataset(files.fir(model))
            status = solutions[model].attrs.get("solver_status")
            outcomes = [
                Outcome.from_dataset(solutions[model]),
                Outcome.read(files.reduced(model)),
                Outcome.read(files.quantised(model)),
            ]
            forms[model] = {
                form: FilterResult.predict(model, form, outcome, status, plants, weight)
                for form, outcome in zip(FORMS, outcomes, strict=True)
            }
        return cls(files.device, settings, plants, sets, solutions, forms)

    @property
    def basis(self) -> str:
        """Such as "44 measured paths"."""
        return counted(len(self.plants.fits), f"{self.plants.origin} path")

    @property
    def predicted(self) -> str:
        """The origin of a figure that shows predictions."""
        return f"predicted from {self.basis}"

    @property
    def by_fit(self) -> dict[str, np.ndarray]:
        """For each fit that occurs, which paths have it."""
        fits = np.array(self.plants.fits)
        return {fit: fits == fit for fit in FITS if fit in fits}

    @property
    def quantised(self) -> dict[str, FilterResult]:
        """Each model's filter as the chip would hold it."""
        return {model: forms[FORMS[-1]] for model, forms in self.forms.items()}

    @property
    def least_j(self) -> str | None:
        """Of the models whose quantised filter passed, the one that cancels the most."""
        passed = {
            model: each.objective or 0 for model, each in self.quantised.items() if each.passed
        }
        return min(passed, key=passed.__getitem__, default=None)

    @property
    def controllers(self) -> dict[str, Controller]:
        """The quantised filters that exist, whether or not they passed."""
        every = {model: result.outcome.controller for model, result in self.quantised.items()}
        return {model: controller for model, controller in every.items() if controller is not None}

    @cached_property
    def models(self) -> dict[str, UncertaintyModel]:
        """The fitted sets, all on one grid."""
        return {name: UncertaintyModel.from_dataset(stored) for name, stored in self.sets.items()}

    @property
    def widening(self) -> Widening | None:
        """By how much every set is widened, if at all."""
        return next(iter(self.models.values())).widening

    def plain_shapes(self, bins: Sequence[int] | IndexArray) -> dict[str, Shape]:
        """By model, the set round the measured paths alone, at these bins; none unless widened."""
        models = self.models.items() if self.widening else ()
        return {name: each.select(np.array(bins)).plain(self.plants).shape for name, each in models}

    @property
    def grid(self) -> RealArray:
        """The frequencies in Hz at which the sets were fitted."""
        return next(iter(self.sets.values()))["frequency"].values

    @cached_property
    def area_ratios(self) -> dict[str, RealArray]:
        """On `grid`, each area over that of `REFERENCE_MODEL`; NaN where that one has none."""
        if REFERENCE_MODEL in self.sets:
            reference = self.sets[REFERENCE_MODEL]["area"].values
        else:
            like = replace(next(iter(self.models.values())), name=REFERENCE_MODEL)
            reference = like.refit(self.plants, self.grid).shape.area()
        reference = np.where(reference > 0, reference, np.nan)
        return {name: stored["area"].values / reference for name, stored in self.sets.items()}

    @cached_property
    def margin_limits(self) -> MarginLimits:
        """The margins and ceilings in force."""
        return MarginLimits.of(self.settings.margins_in_force, self.plants)

    @property
    def range_hz(self) -> tuple[float, float]:
        """The frequencies that figures span."""
        return _LOWEST_HZ, min(_HIGHEST_HZ, self.plants.sampling_rate / 2)

    @cached_property
    def frequencies(self) -> RealArray:
        """Logarithmic over `range_hz`."""
        low, high = self.range_hz
        return np.geomspace(low, high, round(_POINTS_PER_OCTAVE * np.log2(high / low)))

    @cached_property
    def path_names(self) -> np.ndarray:
        """For each path its subject and fit, and a number where that is not enough."""
        pairs = zip(self.plants.subjects, self.plants.labels, strict=True)
        names = [f"{subject}, {label}" for subject, label in pairs]
        return np.array(
            [
                f"{name} #{names[: number + 1].count(name)}" if names.count(name) > 1 else name
                for number, name in enumerate(names)
            ]
        )

    def nearest_bins(self, frequencies: Sequence[float] | RealArray) -> list[int]:
        """The bins of `grid` for these frequencies, each once. Both real ends are avoided."""
        bins = np.clip(np.rint(np.divide(frequencies, self.grid[1])), 1, len(self.grid) - 2)
        return list(dict.fromkeys(bins.astype(int).tolist()))
