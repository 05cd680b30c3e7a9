"""Jobs that make one more quantised controller: for a fold, or for a point of a sweep.

They run the study's own stages, so that what they try is exactly its procedure.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.exploration.cross_validation import paths_of
from ancpkg.exploration.trade_offs import VARIED_SETTINGS, plants_at
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.settings.config import Settings
from ancpkg.stages import BROKE_DOWN, Solved, all_stages
from ancpkg.uncertainty import UncertaintyModel

if TYPE_CHECKING:
    import xarray as xr


def write_fold(
    files: DeviceFiles, settings: Settings, fold: int | str, model: str, held_out: Sequence[str]
) -> None:
    """Design without the subjects `held_out`. The verdict is on the remaining paths."""
    everyone = Plants.read(files.plants)
    plants = paths_of(everyone, set(everyone.subjects) - set(held_out))
    if plants.normal.any():
        dataset = _quantised(model, plants, settings)
    else:
        reason = "No normal fit is left to design with, once the fold's wearers are held out."
        dataset = Outcome.without_filter(reason).to_dataset(plants)
    write_dataset(
        files.fold(fold, model), dataset.assign_attrs(held_out=json.dumps(list(held_out)))
    )


def write_point(files: DeviceFiles, settings: Settings, sweep: str, value: str, model: str) -> None:
    """Design at one point of a trade-off curve, with the `settings` of that point."""
    plants = plants_at(Plants.read(files.plants), sweep, float(value))
    unchanged = [file(files, model) for file in VARIED_SETTINGS[sweep].unchanged]
    write_dataset(files.point(sweep, value, model), _quantised(model, plants, settings, *unchanged))


def _quantised(
    name: str,
    plants: Plants,
    settings: Settings,
    model: Path | None = None,
    controller: Path | None = None,
) -> "xr.Dataset":
    fitted = UncertaintyModel.read(model) if model else None
    fir = None
    if controller:
        dataset = read_dataset(controller)
        fir = Solved(Outcome.from_dataset(dataset), dataset.attrs.get("solver_status", BROKE_DOWN))
    outcome, status = all_stages(name, plants, settings, fitted, fir)
    outcome.log("quantised controller")
    return outcome.to_dataset(plants).assign_attrs(solver_status=status)
