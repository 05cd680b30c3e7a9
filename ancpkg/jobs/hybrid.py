"""Jobs that design the feedforward and the playback filter for a quantised controller.

Each is written with its verdict, or as the reason why there is none, so that no failure here costs
the controller its export.
"""

import json
import logging

from pydantic import TypeAdapter

from ancpkg import stages
from ancpkg.core.hybrid import passed_biquads
from ancpkg.core.outcome import Outcome
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.exploration.hybrid_validation import HeldOutNoise, validate_feedforward
from ancpkg.files.layout import RECOMMENDED, DeviceFiles
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.settings.config import Settings
from ancpkg.settings.dependencies import sections_for

logger = logging.getLogger(__name__)

_ROWS = TypeAdapter(list[HeldOutNoise])


def write_feedforward(files: DeviceFiles, settings: Settings, model: str, has_outer: bool) -> None:
    """Design W. `has_outer` says whether the device has primary or leak paths."""
    plants, feedback = Plants.read(files.plants), Outcome.read(files.quantised(model))
    outer = OuterPaths.read(files.outer_paths) if has_outer else None
    outcome = stages.design_feedforward(feedback, plants, outer, settings)
    outcome.write(files.feedforward(model), plants, sections_for("feedforward", settings))
    if has_outer and settings.feedforward.enabled and passed_biquads(feedback):
        outcome.log("feedforward filter")


def write_playback(files: DeviceFiles, settings: Settings, model: str) -> None:
    """Design M."""
    plants, feedback = Plants.read(files.plants), Outcome.read(files.quantised(model))
    outcome = stages.design_playback(feedback, plants, settings)
    outcome.write(files.playback(model), plants, sections_for("playback", settings))
    if outcome.verdict.passed:
        change_db = outcome.verdict.margins[0].value
        logger.info("The playback filter passed, and keeps the music within %.2f dB.", change_db)
    elif settings.playback.enabled and passed_biquads(feedback):
        outcome.log("playback filter")


def write_feedforward_fold(
    files: DeviceFiles, settings: Settings, fold: int | str, count: int
) -> None:
    """Design W for the recommended controller of one of `count` folds, and try it on the rest."""
    stored = read_dataset(files.fold(fold, RECOMMENDED))
    plants, outer = Plants.read(files.plants), OuterPaths.read(files.outer_paths)
    model, subjects = stored.attrs["model"], json.loads(stored.attrs["held_out"])
    outcome, rows = validate_feedforward(
        model, Outcome.from_dataset(stored), plants, outer, settings, subjects, int(fold), count
    )
    results = _ROWS.dump_json(rows).decode()
    dataset = outcome.to_dataset(plants).assign_attrs(model=model, held_out_noise=results)
    write_dataset(files.feedforward_fold(fold), dataset)


def read_held_out_noise(files: DeviceFiles, count: int) -> list[HeldOutNoise]:
    """The results of all `count` folds: in each, the wearers and then the directions."""
    folds = (read_dataset(files.feedforward_fold(fold)) for fold in range(1, count + 1))
    return [row for fold in folds for row in _ROWS.validate_json(fold.attrs["held_out_noise"])]
