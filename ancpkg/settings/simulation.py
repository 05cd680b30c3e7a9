"""Settings of a simulated headphone."""

from typing import Literal

from pydantic import Field

from ancpkg.settings.section import Section


class SimulationSettings(Section):
    """A simulated headphone and its measurement series."""

    headphone: Literal["over_ear", "in_ear"] = "over_ear"
    """The kind of headphone."""

    seed: int = Field(0, ge=0)
    """Fixes the wearers, their fits and the noise."""

    wearers: int = Field(8, ge=1, le=1000)
    """Number of simulated people."""

    fits_per_wearer: int = Field(2, ge=1, le=20)
    """How often each wearer puts the headphone on."""

    loose_fits: int = Field(4, ge=0, le=100)
    """Fits on the dummy head with a growing leak."""

    tight_fits: int = Field(3, ge=0, le=100)
    """Fits on the dummy head with a growing pressure."""

    open_cases: int = Field(1, ge=0, le=100)
    """Measurements with the headphone facing the room."""

    closed_cases: int = Field(2, ge=0, le=100)
    """Measurements with the headphone's opening blocked."""

    directions: int = Field(6, ge=0, le=72)
    """Directions of outside sound on the first wearing; others get one. 0: no outer microphone."""

    sweep_duration_s: float = Field(2.0, ge=1, le=60)
    """Length of the sweep."""
