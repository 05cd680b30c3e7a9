"""The simulated measurement series: who is measured, and with which fits (paper, section 3.1)."""

from dataclasses import dataclass

from ancpkg.settings.simulation import SimulationSettings

DUMMY_HEAD = "dummy_head"
HANDLING = "handling"
EXCITATION_FILE = "excitation.wav"
MICROPHONE_CHANNEL, LOOPBACK_CHANNEL, OUTER_CHANNEL = 0, 1, 2
OUTSIDE_OUTER_CHANNEL = 1
"""The outer microphone in a recording of outside sound, which needs no loopback."""

_FIRST_WEARER = "wearer_001"


@dataclass(frozen=True)
class Take:
    """One simulated measurement. With these fields alone it can be made again.

    Attributes
    ----------
    headphone, seed
        As in `SimulationSettings`.
    subject
        `DUMMY_HEAD`, `HANDLING`, or any other name for a wearer.
    label
        "normal", "loose", "tight", "open" or "closed".
    number
        Tells repeats of one label apart.
    severity
        From 0 to 1: how loose, tight or closed the fit is.
    azimuths
        In degrees: where outside sound is recorded from. Without any, there is no outer microphone.
    """

    headphone: str
    seed: int
    subject: str
    label: str = "normal"
    number: int = 1
    severity: float = 1.0
    azimuths: tuple[float, ...] = ()

    @property
    def file_name(self) -> str:
        """The recording's name in its subject's folder."""
        return f"simulated_{self.label}_{self.number:02}.wav"

    def outside_file_name(self, azimuth: float) -> str:
        """The name of the recording of outside sound from one direction."""
        return f"simulated_{self.label}_{self.number:02}_from_{azimuth:03.0f}.wav"


def takes_of(settings: SimulationSettings, subject: str) -> list[Take]:
    """One subject's measurements."""
    counts = {
        DUMMY_HEAD: {"loose": settings.loose_fits, "tight": settings.tight_fits},
        HANDLING: {"open": settings.open_cases, "closed": settings.closed_cases},
    }.get(subject, {"normal": settings.fits_per_wearer})
    around = tuple(360 * step / settings.directions for step in range(settings.directions))
    return [
        Take(
            settings.headphone,
            settings.seed,
            subject,
            label,
            number,
            number / count,
            around if (subject, number) == (_FIRST_WEARER, 1) else around[:1],
        )
        for label, count in counts.items()
        for number in range(1, count + 1)
    ]


def series_of(settings: SimulationSettings) -> list[Take]:
    """Every subject's measurements."""
    wearers = [f"wearer_{number:03}" for number in range(1, settings.wearers + 1)]
    subjects = [*wearers, DUMMY_HEAD, HANDLING]
    return [take for subject in subjects for take in takes_of(settings, subject)]
