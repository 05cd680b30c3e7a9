"""Settings for the uncertainty models and the optimisation."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.curves import Curve, curve_at, read_curve
from ancpkg.settings.section import FileName, Section


class UncertaintySettings(Section):
    """How the uncertainty models are fitted."""

    disks: int = Field(6, ge=1, le=16)
    """Number of disks in the multi-disk model."""


class WeightSettings(Section):
    """The weight of the objective: a Butterworth band-pass, or the spectrum of a noise."""

    peak_gain_db: float = Field(31.0, ge=1, le=60)
    """Largest value of the weight."""

    low_crossover_hz: float = Field(40.0, gt=0)
    """Where the band-pass rises through 0 dB."""

    high_crossover_hz: float = Field(1000.0, gt=0)
    """Where the band-pass falls through 0 dB."""

    order: int = Field(8, ge=2, le=16, multiple_of=2)
    """Order of the band-pass."""

    noise_recording: FileName | None = None
    """A WAV or FLAC file. The root of its A-weighted power spectrum replaces the band-pass."""

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.low_crossover_hz >= self.high_crossover_hz:
            raise ValueError(
                f"low_crossover_hz is {self.low_crossover_hz:g}; "
                f"put it below high_crossover_hz, {self.high_crossover_hz:g}"
            )
        return self


class DesignSettings(Section):
    """The optimisation of the FIR controller."""

    formulation: Literal["robust", "paper"] = "robust"
    """`robust` limits the peak and the gain; `paper` only keeps the set clear of -1."""

    taps: int = Field(8192, ge=8, le=65536)
    """Length of the filter Q."""

    bins: int | None = Field(None, ge=8, le=524288)
    """Equal frequency steps up to half the sampling rate. By default enough for taps and paths."""

    peak_limit_db: Curve = 8.0
    """Most that any plant in the set may amplify noise: a number, or pairs of Hz and dB."""

    gain_limit_db: float = Field(40.0, ge=-100, le=160)
    """Largest gain of the controller."""

    weight: WeightSettings = WeightSettings()

    tolerance: float = Field(5e-4, ge=1e-6, le=0.1)
    """The solver has converged when its gap is below this fraction of J."""

    max_iterations: int = Field(300, ge=1, le=10_000)
    """The solver stops here at the latest, and says so."""

    @field_validator("peak_limit_db", mode="before")
    @classmethod
    def _read_peak_limit(cls, limit: object) -> Curve:
        return read_curve(limit, 0.1, 100, "dB", "; no feedback loop stays below 0 dB")

    @model_validator(mode="after")
    def _check_bins(self) -> Self:
        if self.bins is not None and self.bins < self.taps:
            raise ValueError(f"bins is {self.bins}; use at least as many as taps, {self.taps}")
        return self

    def peak_limit_db_at(self, frequencies: RealArray) -> RealArray:
        """The limit at frequencies in Hz."""
        return curve_at(self.peak_limit_db, frequencies)
