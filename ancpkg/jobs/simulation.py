"""Jobs that write a simulated headphone's raw recordings."""

from collections.abc import Iterable

from ancpkg.files.layout import DeviceFiles
from ancpkg.measurement.formats import audio
from ancpkg.settings.config import Device
from ancpkg.simulation import recording
from ancpkg.simulation.acoustics import SAMPLING_RATE
from ancpkg.simulation.series import EXCITATION_FILE, Take


def write_excitation(files: DeviceFiles, settings: Device) -> None:
    """Write the sweep that all recordings of a device share."""
    assert settings.simulation is not None
    sweep = recording.excitation(settings.simulation.sweep_duration_s)
    output = files.recordings / EXCITATION_FILE
    audio.write_samples(output, sweep[None], SAMPLING_RATE, "Sweep of a simulated measurement")


def write_recordings(
    files: DeviceFiles, settings: Device, subject: str, takes: Iterable[Take]
) -> None:
    """Write one subject's recordings: of the headphone's sweep, and of the sound outside."""
    folder = files.recordings / subject
    sweep = audio.read_samples(files.recordings / EXCITATION_FILE)[0]
    for take in takes:
        channels = recording.record(take, sweep)
        audio.write_samples(folder / take.file_name, channels, SAMPLING_RATE, f"Simulated: {take}")
        for azimuth in take.azimuths:
            file, channels = (
                take.outside_file_name(azimuth),
                recording.record_outside(take, azimuth),
            )
            audio.write_samples(folder / file, channels, SAMPLING_RATE, f"Simulated: {take}")
