"""Settings for the two filters beside the feedback controller."""

from pydantic import Field, field_validator

from ancpkg.settings.curves import Curve, read_curve
from ancpkg.settings.section import Section


class FeedforwardSettings(Section):
    """The filter W from the outer microphone to the loudspeaker. Each level may be a curve."""

    enabled: bool = True
    """Design it wherever primary paths exist."""

    order: int = Field(16, ge=2, le=64, multiple_of=2)
    """Twice the number of biquads."""

    mean_rise_limit_db: Curve = 2.0
    """Most that W alone may raise the normal fits' mean noise in a third of an octave."""

    rise_limit_db: Curve = ((25.0, 15.0), (50.0, 8.0))
    """The same for every single fit and direction, loose and closed fits too."""

    gain_limit_db: Curve = ((2000.0, 20.0), (8000.0, -10.0))
    """Ceiling on |W| against wind, infrasound and hiss; 0 dB is |P / G| from 100 Hz to 1 kHz."""

    require_leak: bool = True
    """Fail W if no leak path was measured. Without one, nothing shows that W cannot howl."""

    @field_validator("mean_rise_limit_db", "rise_limit_db", mode="before")
    @classmethod
    def _read_rise(cls, curve: object) -> Curve:
        return read_curve(curve, 0.5, 100, "dB")

    @field_validator("gain_limit_db", mode="before")
    @classmethod
    def _read_gain(cls, curve: object) -> Curve:
        return read_curve(curve, -40, 100, "dB")


class PlaybackSettings(Section):
    """The filter M, which keeps the feedback loop from cancelling the music."""

    enabled: bool = True
    """Design it."""

    order: int = Field(16, ge=2, le=64, multiple_of=2)
    """Twice the number of biquads."""

    deviation_limit_db: float = Field(3.0, gt=0, le=60)
    """M fails if the normal fits' mean music response, from 30 Hz to 8 kHz, changes by more."""

    gain_limit_db: float = Field(6.0, ge=0, le=60)
    """Ceiling on |M|; 0 dB is the largest gain of any normal fit's path."""
