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
from ancpkg.exploration.trade_offs import plants_at
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.settings.config import Settings
from ancpkg.stages import BROKE_DOWN, Solved, all_stages
from ancpkg.uncertainty import UncertaintyModel

if TYPE_CHECKING:
    import xarray as xr


def write_fold(
    model: str, plants_file: Path, held_out: Sequence[str], settings: Settings, output: Path
) -> None:
    """Design without the subjects `held_out`. The verdict is on the remaining paths."""
    everyone = Plants.read(plants_file)
    plants = paths_of(everyone, set(everyone.subjects) - set(held_out))
    if plants.normal.any():
        dataset = _quantised(model, plants, settings)
    else:
        reason = "No normal fit is left to design with, once the fold's wearers are held out."
        dataset = Outcome.without_filter(reason).to_dataset(plants)
    write_dataset(output, dataset.assign_attrs(held_out=json.dumps(list(held_out))))


def write_point(
    model: str,
    plants_file: Path,
    sweep: str,
    value: float,
    settings: Settings,
    unchanged: Sequence[Path],
    output: Path,
) -> None:
    """Design at one point of a sweep, with the `settings` of that point.

    `unchanged` are the study's files that hold there too: none, its model, or also its controller.
    """
    plants = plants_at(Plants.read(plants_file), sweep, value)
    write_dataset(output, _quantised(model, plants, settings, *unchanged))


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
