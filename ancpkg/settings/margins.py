"""Settings for what a controller must survive beyond the measured paths."""

from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ancpkg.settings.curves import Curve, read_curve
from ancpkg.settings.section import Section

Ceiling = Curve | Literal["none"]

_RANGES = {
    "gain_db": (0, 40, "dB"),
    "phase_degrees": (0, 60, "degrees"),
    "stretch_percent": (0, 50, "%"),
    "gain_spread_db": (0, 12, "dB"),
    "phase_spread_degrees": (0, 30, "degrees"),
}
_NONE = {
    "gain_db": 0.0,
    "phase_degrees": 0.0,
    "delay_us": 0.0,
    "loop_gain_db": "none",
    "treble_gain_db": "none",
    "infrasound_gain_db": "none",
    "stretch_percent": 0.0,
    "gain_spread_db": 0.0,
    "phase_spread_degrees": 0.0,
    "adapt_spread": False,
}


class MarginSettings(Section):
    """What the controller must survive. `margins: none` drops all of it, which is unsafe on an ear.

    Each level may be a curve. The two ceilings on |K| apply to |K| times the paths' gain from
    100 Hz to 1 kHz, so they hold for any amplifier and microphone.
    """

    gain_db: Curve = 6.0
    """Gain margin: how much louder each path may be before it howls."""

    phase_degrees: Curve = 30.0
    """Phase margin, for lead and for lag."""

    delay_us: float = Field(10.0, ge=0, le=1000)
    """Delay margin, for more delay and for less."""

    loop_gain_db: Ceiling = -6.0
    """Ceiling on |G K| from `loop_gain_from_hz` up, where no phase can be relied on; or `none`."""

    loop_gain_from_hz: float = Field(8000.0, ge=100)
    """Where that ceiling starts."""

    treble_gain_db: Ceiling = 17.0
    """Ceiling on |K| from `treble_from_hz` up, against hiss and notches that move; or `none`."""

    treble_from_hz: float = Field(10_000.0, ge=100)
    """Where that ceiling starts."""

    infrasound_gain_db: Ceiling = 6.0
    """Ceiling on |K| up to `infrasound_below_hz`, against overload by footsteps; or `none`."""

    infrasound_below_hz: float = Field(10.0, gt=0, le=100)
    """Where that ceiling ends."""

    stretch_percent: Curve = ((700.0, 0.0), (1400.0, 4.0))
    """The set also holds each path with its resonances this much higher or lower."""

    gain_spread_db: Curve = 1.25
    """It also holds each stretched path this much louder or quieter."""

    phase_spread_degrees: Curve = ((150.0, 12.0), (500.0, 2.0))
    """It also holds each stretched path with this much lead or lag. Leaks turn the bass most."""

    adapt_spread: bool = True
    """Raise the two spreads in the bands where this device's own wearers differ more."""

    @classmethod
    def none(cls) -> Self:
        """No margin, no ceiling, and the plain set."""
        return cls.model_validate(_NONE)

    @property
    def enabled(self) -> bool:
        """Whether anything is asked for."""
        return any(getattr(self, key) != value for key, value in _NONE.items())

    @model_validator(mode="before")
    @classmethod
    def _read_none(cls, value: object) -> object:
        if _is_none(value):
            return _NONE
        if isinstance(value, str | bool):
            raise ValueError("write `none`, or put indented lines of `key: value` under it")
        return value

    @field_validator(*_RANGES, mode="before")
    @classmethod
    def _read_amount(cls, value: object, info: ValidationInfo) -> Curve:
        return read_curve(value, *_RANGES[str(info.field_name)])

    @field_validator("loop_gain_db", "treble_gain_db", "infrasound_gain_db", mode="before")
    @classmethod
    def _read_ceiling(cls, value: object) -> Ceiling:
        return "none" if _is_none(value) else read_curve(value, -60, 100, "dB", ", or `none`")


def _is_none(value: object) -> bool:
    return isinstance(value, str) and value.lower() == "none"


NO_MARGINS = MarginSettings.none()
