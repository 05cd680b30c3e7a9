"""The recordings of a simulated device, listed before the workflow has written them."""

from dataclasses import replace
from pathlib import Path

from ancpkg.measurement.entries import Entry
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.simulation.series import (
    EXCITATION_FILE,
    LOOPBACK_CHANNEL,
    MICROPHONE_CHANNEL,
    OUTER_CHANNEL,
    OUTSIDE_OUTER_CHANNEL,
    Take,
    series_of,
)


def list_recordings(settings: SimulationSettings, folder: Path) -> list[Entry]:
    """The entries of the whole series, once it is written to `folder`."""
    return [entry for take in series_of(settings) for entry in _entries_of(take, folder)]


def _entries_of(take: Take, folder: Path) -> list[Entry]:
    secondary = Entry(
        (folder / take.subject / take.file_name).as_posix(),
        take.subject,
        take.label,
        MICROPHONE_CHANNEL,
        excitation=(folder / EXCITATION_FILE).as_posix(),
        reference_channel=LOOPBACK_CHANNEL,
    )
    if not take.azimuths:
        return [secondary]
    leak = replace(secondary, kind="leak", channel=OUTER_CHANNEL, secondary=secondary.source)
    primaries = [
        Entry(
            (folder / take.subject / take.outside_file_name(azimuth)).as_posix(),
            take.subject,
            take.label,
            MICROPHONE_CHANNEL,
            reference_channel=OUTSIDE_OUTER_CHANNEL,
            kind="primary",
            secondary=secondary.source,
            direction=f"{azimuth:.0f}",
        )
        for azimuth in take.azimuths
    ]
    return [secondary, leak, *primaries]
