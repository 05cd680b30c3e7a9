"""Jobs that turn plants into an uncertainty model, and that into a verified FIR controller."""

from pathlib import Path

from ancpkg import stages
from ancpkg.core.plants import Plants
from ancpkg.design.grid import design_frequencies
from ancpkg.files.storage import write_dataset
from ancpkg.settings.design import DesignSettings, UncertaintySettings
from ancpkg.uncertainty import UncertaintyModel


def write_model(
    name: str, plants_file: Path, grid: DesignSettings, settings: UncertaintySettings, output: Path
) -> None:
    """Fit one uncertainty model on the frequencies of the design `grid`."""
    plants = Plants.read(plants_file)
    model = UncertaintyModel.fit(name, plants, design_frequencies(plants, grid), settings)
    write_dataset(output, model.to_dataset().assign_attrs(origin=plants.origin))


def write_controller(
    plants_file: Path, model_file: Path, design: DesignSettings, output: Path
) -> None:
    """Optimise the FIR controller, and write it with its verdict, whether or not it passes."""
    plants = Plants.read(plants_file)
    model = UncertaintyModel.read(model_file)
    outcome, solution = stages.design_fir(plants, model, design)
    details = solution.to_dataset() if solution else None
    outcome.write(output, plants, {"uncertainty": model.settings, "design": design}, details)
    outcome.log("FIR controller")
