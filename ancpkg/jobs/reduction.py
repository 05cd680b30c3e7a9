"""The job that turns an FIR controller into verified biquads."""

from pathlib import Path

from ancpkg import stages
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.reduction import ReductionSettings
from ancpkg.uncertainty import UncertaintyModel


def write_reduced(
    plants_file: Path,
    model_file: Path,
    controller_file: Path,
    design: DesignSettings,
    reduction: ReductionSettings,
    chip: ChipSettings,
    output: Path,
) -> None:
    """Write the biquads with their verdict, whether or not it passes."""
    plants = Plants.read(plants_file)
    model = UncertaintyModel.read(model_file)
    outcome = stages.reduce_order(
        Outcome.read(controller_file), plants, model, design, reduction, chip
    )
    settings = {"uncertainty": model.settings, "design": design, "reduction": reduction}
    outcome.write(output, plants, settings | {"chip": chip})
    outcome.log("IIR controller")
