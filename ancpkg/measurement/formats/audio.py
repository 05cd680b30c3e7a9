"""Sound files. Full scale is 1."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import soundfile

from ancpkg.errors import InputError
from ancpkg.files.storage import atomic
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.header import NO_HINTS, Header, Hints
from ancpkg.numerics.arrays import RealArray

_BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"BW64": "<", b"RIFX": ">", b"FORM": ">"}
_MAX_CHUNKS = 1000


def read_header(path: Path, hints: Hints = NO_HINTS) -> Header:
    """Describe a sound file; its channels have neither names nor fits."""
    with _opened(path) as sound:
        return Header.unnamed(sound.samplerate, sound.channels, sound.frames)


def read_samples(path: Path, hints: Hints = NO_HINTS) -> RealArray:
    """The signals, shape (channel, sample)."""
    with _opened(path) as sound:
        samples = sound.read(dtype="float64", always_2d=True).T
        if samples.shape[1] < sound.frames:
            raise _truncated(path, f"{samples.shape[1]:,} of its {sound.frames:,} samples")
        return samples


def write_samples(path: Path, samples: RealArray, sampling_rate: int, comment: str) -> None:
    """Write signals of shape (channel, sample) atomically, as a WAV file of 24 bits."""
    with (
        atomic(path) as partial,
        soundfile.SoundFile(partial, "w", sampling_rate, len(samples), "PCM_24") as sound,
    ):
        sound.comment = comment
        sound.write(samples.T)


@contextmanager
def _opened(path: Path) -> Iterator[soundfile.SoundFile]:
    try:
        with soundfile.SoundFile(path) as sound:
            _check_complete(path)
            size_limits.check_values(path, sound.frames * sound.channels)
            if not sound.subtype.startswith(("PCM_", "FLOAT", "DOUBLE")):
                raise InputError(
                    f"{path} has the lossy encoding {sound.subtype}; "
                    "record or export it as PCM or floating point"
                )
            if sound.format == "FLAC" and sound.frames:
                _check_last_sample(path, sound)
            yield sound
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path} cannot be read as sound ({error.error_string}); record or export it again"
        ) from error


def _check_complete(path: Path) -> None:
    """Refuse a WAV, W64 or AIFF file that is shorter than it declares, which libsndfile accepts."""
    end = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(24)
        # W64 declares the length of the whole file.
        if head.startswith(b"riff") and (size := int.from_bytes(head[16:], "little")) > end:
            raise _truncated(path, f"{end:,} of its {size:,} bytes")
        order = _BYTE_ORDERS.get(head[:4])
        file.seek(12)
        long_size = None
        for _ in range(_MAX_CHUNKS):
            chunk = file.read(8)
            if order is None or len(chunk) < 8:
                return
            name, size = struct.unpack(f"{order}4sI", chunk)
            start = file.tell()
            if name == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], "little")
            if name in (b"data", b"SSND"):
                size = long_size or size
                if start + size > end:
                    raise _truncated(path, f"{end - start:,} of its {size:,} bytes of sound")
                return
            file.seek(start + size + size % 2)


def _check_last_sample(path: Path, sound: soundfile.SoundFile) -> None:
    try:
        sound.seek(sound.frames - 1)
        sound.seek(0)
    except soundfile.LibsndfileError as error:
        raise _truncated(path, f"a part of its {sound.frames:,} samples") from error


def _truncated(path: Path, part: str) -> InputError:
    return InputError(
        f"{path} is truncated: it holds only {part}; copy it again, or record it again"
    )
