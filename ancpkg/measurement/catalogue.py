"""The measurements of a device, listed and checked before any job runs."""

import math
from dataclasses import dataclass
from pathlib import Path

from ancpkg.errors import InputError
from ancpkg.files.layout import DeviceFiles
from ancpkg.measurement import size_limits
from ancpkg.measurement.entries import Entry
from ancpkg.measurement.folder import list_folder
from ancpkg.measurement.headers import HeaderCache
from ancpkg.measurement.names import file_names
from ancpkg.measurement.sheet import list_sheet
from ancpkg.measurement.simulated import list_recordings
from ancpkg.settings.config import Device


@dataclass(frozen=True)
class Catalogue:
    """The paths of one device.

    Attributes
    ----------
    subjects
        Each subject's secondary paths, under the stem of its file `paths/<subject>.nc`.
    notes
        What was left out or assumed, and why.
    outer
        The entries of all other kinds.
    """

    subjects: dict[str, tuple[Entry, ...]]
    notes: tuple[str, ...]
    outer: tuple[Entry, ...] = ()

    @property
    def entries(self) -> list[Entry]:
        """The secondary paths of all subjects."""
        return [entry for entries in self.subjects.values() for entry in entries]

    def files(self, subject: str) -> list[str]:
        """The files that one subject's estimates are made from."""
        return _files_of(self.subjects[subject])

    @property
    def outer_files(self) -> list[str]:
        """The files that the outer paths are made from."""
        return _files_of(self.outer)


def catalogue_of(device: Device, cache: Path | None = None) -> Catalogue:
    """List a device's paths; for a simulated one, the recordings that the workflow will write.

    With a `cache` folder, a later call opens only the files that have changed.

    Raises
    ------
    InputError
        If a file is missing or unreadable, a row or fit is wrong, the delay of a recording is
        unknown, or no fit is normal.
    """
    listed, notes = _list(device, cache)
    entries = [entry for entry in listed if entry.kind == "secondary"]
    if not entries and notes:
        raise InputError(f"{device.measurements} gives no path: {'; '.join(notes)}")
    if not any(entry.fit == "normal" for entry in entries):
        raise InputError(
            f"{device.measurements} has no normal fit among its {len(entries)} paths, and the "
            f"nominal path is their mean; add at least one{''.join(f' ({n})' for n in notes)}"
        )
    untimed = [e for e in listed if e.excitation and e.reference_channel is None]
    latency = device.estimation.latency_samples
    if untimed and latency is None:
        raise InputError(
            f"{device.measurements}: {untimed[0].source} has no reference_channel, so its delay is "
            "unknown, and a controller designed on it could howl; record a loopback channel and "
            "name it there, or set estimation.latency_samples if the rig's latency never changes"
        )
    if untimed:
        notes.append(
            f"{len(untimed)} recordings have no loopback channel: their delay, and so every "
            f"verdict, rests on estimation.latency_samples = {latency}"
        )
    names = file_names(entry.subject for entry in entries)
    subjects: dict[str, tuple[Entry, ...]] = dict.fromkeys(names.values(), ())
    for entry in entries:
        subjects[names[entry.subject]] += (entry,)
    outer = tuple(entry for entry in listed if entry.kind != "secondary")
    return Catalogue(subjects, tuple(notes), outer)


def _files_of(entries: tuple[Entry, ...]) -> list[str]:
    return list(dict.fromkeys(name for e in entries for name in (e.file, e.excitation) if name))


def _list(device: Device, cache: Path | None) -> tuple[list[Entry], list[str]]:
    if device.simulation is not None:
        return list_recordings(device.simulation, DeviceFiles.of(device.name).recordings), []
    source = device.measurements
    if source is None or not source.exists():
        raise InputError(
            f'the measurements of device {device.name}, "{source}", do not exist; give a sheet '
            "or a folder, relative to the study folder"
        )
    headers = HeaderCache(cache / f"{device.name}.json" if cache else None)
    entries, notes = (list_folder if source.is_dir() else list_sheet)(source, headers)
    taps = 0
    for entry in entries:
        header = headers.read(Path(entry.file), entry.hints)
        kept = math.ceil(header.length * min(1, size_limits.HIGHEST_RATE / header.sampling_rate))
        taps = max(taps, device.estimation.taps if entry.is_recording else kept)
    size_limits.check_paths(source, len(entries), taps)
    headers.save()
    return entries, notes
