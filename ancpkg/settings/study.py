"""Settings for the subject study."""

from pydantic import Field

from ancpkg.settings.section import FileName, Section


class StudySettings(Section):
    """How the controllers are tried on wearers."""

    recordings: FileName | None = None
    """The sheet of a measured device's study; by default `study/<device>/sheet.csv`, if present."""

    duration_s: float = Field(10.0, ge=1, le=60)
    """Length of each recording of pink noise."""

    seed: int = Field(0, ge=0)
    """Fixes the noise, and each subject's order of controllers."""

    howl_margin_db: float = Field(10.0, ge=3, le=20)
    """A peak this far above the highest one with the controller off counts as howling."""

    simulated_wearers: int = Field(8, ge=1, le=1000)
    """Number of wearers on the simulated rig. None of them was measured for the design."""
