"""Jobs that make one more quantised controller: for a fold, or a point of a trade-off curve.

They run the study's own stages, so that what they try is exactly its procedure.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exploration.cross_validation import paths_of
from ancpkg.exploration.fingerprint import data_fingerprint
from ancpkg.exploration.trade_offs import VARIED_SETTINGS, plants_at
from ancpkg.files.layout import RECOMMENDED, DeviceFiles
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.config import Settings
from ancpkg.settings.dependencies import stamp
from ancpkg.stages import BROKE_DOWN, Solved, all_stages
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import performance

if TYPE_CHECKING:
    import xarray as xr


def write_fold(
    files: DeviceFiles, settings: Settings, fold: int | str, model: str, held_out: Sequence[str]
) -> None:
    """Design without the subjects `held_out`. The verdict is on the remaining paths."""
    everyone = Plants.read(files.plants)
    dataset = _fold(model, everyone, held_out, settings, other=files.fold(fold, RECOMMENDED))
    write_dataset(files.fold(fold, model), dataset)


def write_recommended_fold(
    files: DeviceFiles, settings: Settings, fold: int | str, held_out: Sequence[str]
) -> None:
    """`write_fold` for the model whose quantised controller passed with the least J."""
    everyone, weight = Plants.read(files.plants), weight_of(settings.design.weight)
    objectives = {
        name: performance(outcome.controller, everyone, weight).objective
        for name in settings.models
        if (outcome := Outcome.read(files.quantised(name))).controller and outcome.verdict.passed
    }
    if objectives:
        model = min(objectives, key=objectives.__getitem__)
        dataset = _fold(model, everyone, held_out, settings, other=files.fold(fold, model))
    else:
        dataset = Outcome.without_filter("No model passed on all paths.").to_dataset(everyone)
        dataset = dataset.assign_attrs(model="", held_out=json.dumps(list(held_out)))
    write_dataset(files.fold(fold, RECOMMENDED), dataset)


def write_point(files: DeviceFiles, settings: Settings, sweep: str, value: str, model: str) -> None:
    """Design at one point of a trade-off curve, with the `settings` of that point."""
    plants = plants_at(Plants.read(files.plants), sweep, float(value))
    unchanged = [file(files, model) for file in VARIED_SETTINGS[sweep].unchanged]
    write_dataset(files.point(sweep, value, model), _quantised(model, plants, settings, *unchanged))


def _fold(
    model: str, everyone: Plants, held_out: Sequence[str], settings: Settings, other: Path
) -> "xr.Dataset":
    """A plain run and the target `cross_validation` share folds; `other` is where the fold may be.

    No result of the study itself is reused: the held-out wearers have shaped every one of them.
    """
    made_from = [data_fingerprint(everyone, settings.design.weight), model, list(held_out)]
    made_with = json.dumps(stamp("redesign", settings, made_from))
    with suppress(OSError, InputError):
        if (stored := read_dataset(other)).attrs.get("stamp") == made_with:
            return stored
    plants = paths_of(everyone, set(everyone.subjects) - set(held_out))
    if plants.normal.any():
        dataset = _quantised(model, plants, settings)
    else:
        reason = "No normal fit is left to design with, once the fold's wearers are held out."
        dataset = Outcome.without_filter(reason).to_dataset(plants)
    return dataset.assign_attrs(model=model, held_out=json.dumps(list(held_out)), stamp=made_with)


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
