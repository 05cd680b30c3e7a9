"""Jobs that turn measurement files into paths, and paths into plants."""

import logging
from collections.abc import Iterable
from pathlib import Path

from ancpkg.core.plants import FITS, Plants
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.measurement.entries import Entry
from ancpkg.measurement.paths import apply_plant_settings, estimate_paths, join
from ancpkg.measurement.quality.metrics import to_variables
from ancpkg.settings.measurement import EstimationSettings, PlantSettings

logger = logging.getLogger(__name__)


def write_paths(
    entries: Iterable[Entry], settings: EstimationSettings, simulated: bool, output: Path
) -> None:
    """Write one subject's FIR estimates, with the metrics of their quality."""
    paths, metrics = zip(*estimate_paths(entries, settings, simulated), strict=True)
    dataset = join(paths).to_dataset().assign(to_variables(metrics))
    attributes = {"estimation_settings": settings.model_dump_json()}
    write_dataset(output, dataset.assign_attrs(attributes))


def write_plants(
    paths: Iterable[Path],
    settings: PlantSettings,
    simulation: str | None,
    output: Path,
) -> None:
    """Join all subjects' paths. `simulation` holds a simulated device's settings, as JSON."""
    subjects = []
    for path in paths:
        dataset = read_dataset(path)
        subjects.append(Plants.from_dataset(dataset))
    plants = apply_plant_settings(join(subjects), settings)
    attributes = {
        "estimation_settings": dataset.attrs["estimation_settings"],
        "plants_settings": settings.model_dump_json(),
    }
    if simulation:
        attributes["simulation_settings"] = simulation
    write_dataset(output, plants.to_dataset().assign_attrs(attributes))
    logger.info(
        "%d %s paths of %d subjects: %s",
        len(plants.fits),
        plants.origin,
        len(subjects),
        ", ".join(f"{plants.fits.count(fit)} {fit}" for fit in FITS),
    )
