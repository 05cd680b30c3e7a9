"""Jobs that turn plants into an uncertainty model, an FIR controller and biquads.

Each controller is written with its verdict, whether or not it passes.
"""

from ancpkg import stages
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import write_dataset
from ancpkg.settings.config import Settings
from ancpkg.settings.dependencies import sections_for
from ancpkg.uncertainty import UncertaintyModel


def write_model(files: DeviceFiles, settings: Settings, model: str) -> None:
    """Fit one uncertainty model."""
    plants = Plants.read(files.plants)
    fitted = stages.fit_model(model, plants, settings)
    write_dataset(files.model(model), fitted.to_dataset().assign_attrs(origin=plants.origin))


def write_controller(files: DeviceFiles, settings: Settings, model: str) -> None:
    """Optimise the FIR controller."""
    plants, fitted = Plants.read(files.plants), UncertaintyModel.read(files.model(model))
    outcome, solution = stages.design_fir(plants, fitted, settings)
    details = solution.to_dataset() if solution else None
    outcome.write(files.fir(model), plants, sections_for("fir", settings), details)
    outcome.log("FIR controller")


def write_reduced(files: DeviceFiles, settings: Settings, model: str) -> None:
    """Reduce the FIR controller to biquads."""
    plants, fitted = Plants.read(files.plants), UncertaintyModel.read(files.model(model))
    outcome = stages.reduce_order(Outcome.read(files.fir(model)), plants, fitted, settings)
    outcome.write(files.reduced(model), plants, sections_for("reduced", settings))
    outcome.log("IIR controller")
