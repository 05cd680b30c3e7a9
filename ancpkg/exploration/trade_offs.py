"""The settings that the trade-off curves vary, one at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from ancpkg.core.plants import Plants
from ancpkg.files.layout import DeviceFiles
from ancpkg.settings.config import Settings


class VariedSetting(NamedTuple):
    """A setting's name on an axis, its unit, and the stages whose results do not depend on it."""

    title: str
    unit: str
    unchanged: tuple[Callable[[DeviceFiles, str], Path], ...]


VARIED_SETTINGS = {
    "peak_limit_db": VariedSetting("Peak limit", "dB", (DeviceFiles.model,)),
    "order": VariedSetting("Order", "", (DeviceFiles.model, DeviceFiles.fir)),
    "added_delay_us": VariedSetting("Added delay", "µs", ()),
    "margins.gain_db": VariedSetting("Gain margin", "dB", ()),
    "margins.phase_degrees": VariedSetting("Phase margin", "degrees", ()),
    "margins.delay_us": VariedSetting("Delay margin", "µs", ()),
    "margins.loop_gain_db": VariedSetting("Ceiling on the loop gain", "dB", ()),
    "margins.treble_gain_db": VariedSetting("Ceiling in the treble", "dB", ()),
    "margins.infrasound_gain_db": VariedSetting("Ceiling in the infrasound", "dB", ()),
    "margins.stretch_percent": VariedSetting("Shift of the resonances", "%", ()),
    "margins.gain_spread_db": VariedSetting("Spread of the gain", "dB", ()),
    "margins.phase_spread_degrees": VariedSetting("Spread of the phase", "degrees", ()),
}


@dataclass(frozen=True)
class Point:
    """One value of one of `VARIED_SETTINGS`, whose name stands in the tables' column `sweep`.

    If it is the study's `own` value, the study's controllers are used, and nothing is designed.
    """

    sweep: str
    value: float
    own: bool

    def file(self, files: DeviceFiles, model: str) -> Path:
        """A model's quantised controller at this point."""
        return files.quantised(model) if self.own else files.point(self.sweep, self.value, model)


def points_of(settings: Settings) -> list[Point]:
    """Every point of every curve, in rising order."""
    study = {
        "peak_limit_db": settings.design.peak_limit_db,
        "order": settings.reduction.order,
        "added_delay_us": 0.0,
    }
    if settings.margins_in_force.enabled:
        study |= {f"margins.{key}": own for key, own in settings.margins}
    points = []
    for sweep in filter(study.__contains__, VARIED_SETTINGS):
        values, own = set(attrgetter(sweep)(settings.trade_offs)), study[sweep]
        if values and isinstance(own, int | float):
            values.add(own)
        points += [Point(sweep, value, value == own) for value in sorted(values)]
    return points


def varied(settings: Settings, sweep: str, value: float) -> Settings:
    """The settings at one point. A delay changes the plants, and no setting."""
    if sweep == "peak_limit_db":
        design = settings.design.model_copy(update={"peak_limit_db": value})
        return settings.model_copy(update={"design": design})
    if sweep == "order":
        reduction = settings.reduction.model_copy(update={"order": int(value)})
        return settings.model_copy(update={"reduction": reduction})
    if sweep.startswith("margins."):
        margins = settings.margins.model_copy(update={sweep.removeprefix("margins."): value})
        return settings.model_copy(update={"margins": margins})
    return settings


def plants_at(plants: Plants, sweep: str, value: float) -> Plants:
    """The plants at one point."""
    # At the top, this would add SciPy's 0.3 s to every start of a run.
    from ancpkg.measurement.timing import add_delay

    return add_delay(plants, value) if sweep == "added_delay_us" else plants
