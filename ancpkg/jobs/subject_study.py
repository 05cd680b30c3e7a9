"""The job that tries a device's quantised controllers on wearers."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ancpkg.core.controllers import IirController
from ancpkg.core.hybrid import passed_biquads
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import write_dataset
from ancpkg.hardware.rigs.simulated import LOWEST_RATE
from ancpkg.settings.config import Device
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.subject_study.prediction import predict
from ancpkg.subject_study.recorded import analyse
from ancpkg.subject_study.results import StudyResult
from ancpkg.subject_study.sheet import read_sheet
from ancpkg.subject_study.simulated import simulate_study

logger = logging.getLogger(__name__)


def write_study(files: DeviceFiles, settings: Device, sheet: Path | None) -> None:
    """Write the study: from the simulated rig, from a sheet's recordings, or else predicted.

    A controller that failed is left out, with its reason.
    """
    controllers, left_out = {}, {}
    for model in settings.models:
        outcome = Outcome.read(files.quantised(model))
        if controller := passed_biquads(outcome):
            controllers[model] = controller
        else:
            left_out[model] = outcome.reason
    result = None
    notes: tuple[str, ...] = ()
    if settings.simulation is not None:
        result, notes = _simulated(controllers, files, settings, settings.simulation)
    elif sheet is not None:
        result, notes = _measured(controllers, sheet)
    if result is None:
        result = predict(Plants.read(files.plants), controllers)
    result = replace(result, left_out=left_out, notes=(*notes, *result.notes))
    attributes = {"study_settings": settings.study.model_dump_json()}
    write_dataset(files.study, result.to_dataset().assign_attrs(attributes))
    _log(result)


def _simulated(
    controllers: Mapping[str, IirController],
    files: DeviceFiles,
    settings: Device,
    simulation: SimulationSettings,
) -> tuple[StudyResult | None, tuple[str, ...]]:
    if any(c.sampling_rate < LOWEST_RATE or c.sampling_rate % 1 for c in controllers.values()):
        return None, (f"The simulated rig needs a whole chip rate of {LOWEST_RATE} Hz or more.",)
    feedforward = {
        model: cascade
        for model in controllers
        if (cascade := passed_biquads(Outcome.read(files.feedforward(model))))
    }
    delay_us = settings.plants.added_delay_us
    return simulate_study(controllers, simulation, settings.study, delay_us, feedforward), ()


def _measured(
    controllers: Mapping[str, IirController], sheet: Path
) -> tuple[StudyResult | None, tuple[str, ...]]:
    result = analyse(read_sheet(sheet), controllers)
    if result.subjects:
        return result, ()
    return None, (f"{sheet} lists no recording of the present controllers.", *result.notes)


def _log(result: StudyResult) -> None:
    for model, reason in result.left_out.items():
        logger.warning("The %s model is left out. %s", model, reason)
    for note in result.notes:
        logger.warning("%s", note)
    if result.models:
        logger.info(
            "The study is %s, on %d wearings: %s.",
            result.origin,
            len(result.subjects),
            ", ".join(result.models),
        )
