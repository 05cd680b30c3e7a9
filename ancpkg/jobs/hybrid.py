"""Jobs that design the feedforward and the playback filter for a quantised controller.

Each is written with its verdict, or as the reason why there is none, so that no failure here costs
the controller its export.
"""

from ancpkg import stages
from ancpkg.core.hybrid import passed_biquads
from ancpkg.core.outcome import Outcome
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.files.layout import DeviceFiles
from ancpkg.settings.config import Settings
from ancpkg.settings.dependencies import sections_for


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
    if settings.playback.enabled and passed_biquads(feedback):
        outcome.log("playback filter")
