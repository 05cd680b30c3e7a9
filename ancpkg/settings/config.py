"""The settings of one device: the study's, overridden by the device's own."""

from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.design import DesignSettings, UncertaintySettings
from ancpkg.settings.exports import ExportSettings
from ancpkg.settings.hybrid import FeedforwardSettings, PlaybackSettings
from ancpkg.settings.margins import MarginSettings
from ancpkg.settings.measurement import EstimationSettings, PlantSettings
from ancpkg.settings.models import MODELS
from ancpkg.settings.quality import QualitySettings
from ancpkg.settings.reduction import ReductionSettings
from ancpkg.settings.report import CrossValidationSettings, ReportSettings, TradeOffSettings
from ancpkg.settings.section import FileName, Section
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.settings.study import StudySettings


class Settings(Section):
    """The keys that may stand at the top of `config.yaml`, or under one device."""

    models: tuple[str, ...] = tuple(MODELS)
    """The uncertainty models to design controllers for."""

    estimation: EstimationSettings = EstimationSettings()
    quality: QualitySettings = QualitySettings()
    plants: PlantSettings = PlantSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    design: DesignSettings = DesignSettings()
    margins: MarginSettings = MarginSettings()
    chip: ChipSettings = ChipSettings()
    exports: ExportSettings = ExportSettings()
    reduction: ReductionSettings = Field(ReductionSettings(), validate_default=True)
    feedforward: FeedforwardSettings = FeedforwardSettings()
    playback: PlaybackSettings = PlaybackSettings()
    study: StudySettings = StudySettings()
    report: ReportSettings = ReportSettings()
    cross_validation: CrossValidationSettings = CrossValidationSettings()
    trade_offs: TradeOffSettings = TradeOffSettings()

    @field_validator("models")
    @classmethod
    def _check_models(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if not names or not set(names) <= set(MODELS):
            raise ValueError(f"list one or more of {', '.join(MODELS)}")
        return tuple(name for name in MODELS if name in names)

    @property
    def margins_in_force(self) -> MarginSettings:
        """`margins`, or none under the `paper` formulation, which stays as the paper writes it."""
        return MarginSettings.none() if self.design.formulation == "paper" else self.margins

    @field_validator("reduction")
    @classmethod
    def _fit_rate(cls, reduction: ReductionSettings, info: ValidationInfo) -> ReductionSettings:
        """A higher rate moves each pole nearer to z = 1, where it amplifies rounding more."""
        chip = info.data.get("chip")
        if (
            not chip
            or chip.profile != "earbud"
            or "lowest_resonance_hz" in reduction.model_fields_set
        ):
            return reduction
        faster = max(chip.sampling_rate_hz / ChipSettings().sampling_rate_hz, 1)
        lowest_hz = min(faster * reduction.lowest_resonance_hz, 1000)
        return reduction.model_copy(update={"lowest_resonance_hz": lowest_hz})

    @field_validator("reduction")
    @classmethod
    def _fit_budget(cls, reduction: ReductionSettings, info: ValidationInfo) -> ReductionSettings:
        """The default order yields to a profile or a program that has no room for it."""
        chip = info.data.get("chip")
        if chip is None or "order" in reduction.model_fields_set:
            return reduction
        if chip.profile == "adau1787" and chip.program is None:
            return reduction
        return reduction.model_copy(
            update={"order": min(int(reduction.order), 2 * chip.biquads_per_ear)}
        )


class DeviceSettings(Settings):
    """The keys under one device."""

    measurements: FileName | None = None
    """A measurement sheet or a folder, relative to the study's folder."""

    simulation: SimulationSettings | None = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.measurements is None) == (self.simulation is None):
            raise ValueError("give either `measurements` (a folder or a sheet) or `simulation`")
        return self


class Device(DeviceSettings):
    """A device's settings, with its name."""

    name: str
