"""Jobs that turn measurement files into paths, and paths into plants."""

import logging
from collections.abc import Iterable, Sequence

from ancpkg.core.plants import FITS, Plants
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import write_dataset
from ancpkg.measurement.entries import Entry
from ancpkg.measurement.outer import estimate_outer_paths
from ancpkg.measurement.paths import apply_plant_settings, estimate_paths, join
from ancpkg.measurement.quality import outer_checks
from ancpkg.measurement.quality.metrics import to_variables
from ancpkg.settings.config import Device, Settings
from ancpkg.settings.dependencies import sections_for

logger = logging.getLogger(__name__)


def write_paths(
    files: DeviceFiles, settings: Device, subject: str, entries: Iterable[Entry]
) -> None:
    """Write one subject's FIR estimates, with the metrics of their quality."""
    simulated = settings.simulation is not None
    paths, metrics = zip(*estimate_paths(entries, settings.estimation, simulated), strict=True)
    dataset = join(paths).to_dataset().assign(to_variables(metrics))
    attributes = {"estimation_settings": settings.estimation.model_dump_json()}
    write_dataset(files.paths(subject), dataset.assign_attrs(attributes))


def write_plants(files: DeviceFiles, settings: Settings, subjects: Sequence[str]) -> None:
    """Join all subjects' paths."""
    joined = join([Plants.read(files.paths(subject)) for subject in subjects])
    plants = apply_plant_settings(joined, settings.plants)
    write_dataset(files.plants, plants.to_dataset().assign_attrs(_recorded("plants", settings)))
    logger.info(
        "%d %s paths of %d subjects: %s",
        len(plants.fits),
        plants.origin,
        len(subjects),
        ", ".join(f"{plants.fits.count(fit)} {fit}" for fit in FITS),
    )


def write_outer_paths(
    files: DeviceFiles, settings: Settings, subjects: Sequence[str], entries: Sequence[Entry]
) -> None:
    """Write the primary and leak paths of all subjects, with the metrics of their quality."""
    secondaries = join([Plants.read(files.paths(subject)) for subject in subjects])
    outer, summaries = estimate_outer_paths(
        entries, secondaries, settings.estimation, settings.plants
    )
    dataset = outer.to_dataset().assign(outer_checks.to_variables(summaries))
    write_dataset(files.outer_paths, dataset.assign_attrs(_recorded("outer_paths", settings)))
    logger.info(
        "%d primary and %d leak paths of %d wearings",
        len(outer.primaries),
        outer.has_leak.sum(),
        len(outer.has_leak),
    )


def _recorded(kind: str, settings: Settings) -> dict[str, str]:
    """The attributes from which `ancpkg check` tells whether a simulation's result is current."""
    sections = sections_for(kind, settings)
    return {f"{name}_settings": part.model_dump_json() for name, part in sections.items()}
