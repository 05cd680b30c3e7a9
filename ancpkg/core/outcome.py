"""What a stage leaves for one model: a filter with its verdict, or the reason why there is none.

A model that fails is a result like any other, so that the other models' results are kept.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from ancpkg.core.controllers import Controller, FirController, IirController
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Verdict
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.settings.section import Section

if TYPE_CHECKING:
    import xarray as xr

logger = logging.getLogger(__name__)

NUMERICAL_ERRORS = (ArithmeticError, np.linalg.LinAlgError)
"""After these a model has no filter. Any other error is bad input or a bug, and stops the job."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A controller and the verdict on it. Without a controller, the verdict says why."""

    controller: Controller | None
    verdict: Verdict

    @classmethod
    def without_filter(cls, reason: str) -> Self:
        """A stage that gave no controller; `reason` is a whole sentence."""
        return cls(None, Verdict(reasons=(reason,)))

    @property
    def reason(self) -> str:
        """The first reason for failing, and how many more there are; empty after a pass."""
        reasons = self.verdict.reasons
        more = f" ({len(reasons) - 1} more in the file's verdict)" if len(reasons) > 1 else ""
        return "".join(reasons[:1]) + more

    def log(self, name: str) -> None:
        """Tell the user the verdict on the filter called `name`, such as "FIR controller"."""
        if self.verdict.passed:
            logger.info("The %s passed, with a worst peak of %.2f dB.", name, self.verdict.peak_db)
        elif self.controller is None:
            logger.warning("There is no %s. %s", name, self.reason)
        else:
            logger.warning("The %s failed. %s", name, self.reason)

    def to_dataset(self, plants: Plants) -> "xr.Dataset":
        """The filter and its verdict on `plants`. No filter is stored as `sos` without rows."""
        stored = self.controller or IirController(np.empty((0, 6)), plants.sampling_rate)
        return stored.to_dataset().assign_attrs(
            verdict=self.verdict.to_json(),
            passed=int(self.verdict.passed),
            origin=plants.origin,
        )

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> Self:
        """The inverse of `to_dataset`."""
        verdict = Verdict.from_json(dataset.attrs["verdict"])
        if "q" in dataset:
            return cls(FirController.from_dataset(dataset), verdict)
        return cls(IirController.from_dataset(dataset) if dataset["sos"].size else None, verdict)

    def write(
        self,
        path: Path,
        plants: Plants,
        settings: Mapping[str, Section],
        details: "xr.Dataset | None" = None,
    ) -> None:
        """Write `to_dataset`, each section as `<name>_settings`, and the stage's own `details`."""
        dataset = self.to_dataset(plants)
        if details is not None:
            dataset = details.assign(dataset.data_vars).assign_attrs(dataset.attrs)
        attributes = {f"{name}_settings": part.model_dump_json() for name, part in settings.items()}
        write_dataset(path, dataset.assign_attrs(attributes))

    @classmethod
    def read(cls, path: Path) -> Self:
        """The inverse of `write`."""
        return cls.from_dataset(read_dataset(path))
