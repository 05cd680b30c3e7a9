"""Readers for measurement files. A new format is one module and one line in `READERS`."""

from importlib import import_module
from pathlib import Path
from typing import cast

import numpy as np

from ancpkg.errors import InputError
from ancpkg.files.user_files import check_size
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.header import NO_HINTS, Header, Hints, Reader
from ancpkg.numerics.arrays import ComplexArray, RealArray

# The module for each suffix. It is imported on first use: the readers' libraries take 0.7 s to
# import, and a workflow that finds all its headers in the cache needs none of them.
READERS = {
    **dict.fromkeys([".wav", ".flac", ".aif", ".aiff", ".w64", ".rf64", ".bwf"], "audio"),
    ".ita": "ita",
    ".pir": "pir",
    ".sofa": "sofa",
    ".mat": "mat",
    **dict.fromkeys([".npy", ".npz"], "npy"),
    **dict.fromkeys([".txt", ".frd", ".csv", ".tsv", ".dat"], "text"),
}

# No path is this large in any unit, and sums of its squares could overflow.
_LARGEST_SAMPLE = 1e15


def read_header(path: Path, hints: Hints = NO_HINTS) -> Header:
    """Describe a file, without loading its samples where the format allows that."""
    header = _reader(path, hints).read_header(path, hints)
    if not header.length or not header.names:
        raise InputError(f"{path} holds no samples; record or export it again")
    if not header.sampling_rate:
        raise InputError(
            f"{path} does not state its sampling rate; give it under sampling_rate in a sheet"
        )
    lowest, highest = size_limits.RATES_HZ
    if not lowest <= header.sampling_rate <= highest:
        raise InputError(
            f"{path} has a sampling rate of {header.sampling_rate:g} Hz; "
            f"give one from {lowest} to {highest}, in Hz"
        )
    return header


def read_samples(path: Path, hints: Hints = NO_HINTS) -> RealArray:
    """The file's time signals, shape (channel, sample)."""
    samples = _reader(path, hints).read_samples(path, hints)
    if not -_LARGEST_SAMPLE < samples.min(initial=0) <= samples.max(initial=0) < _LARGEST_SAMPLE:
        channel, sample = np.unravel_index(np.argmin(abs(samples) < _LARGEST_SAMPLE), samples.shape)
        raise InputError(
            f"{path} holds NaN, infinite or absurd values, first {samples[channel, sample]:g} at "
            f"sample {sample + 1} of channel {channel + 1}; record or export it again"
        )
    return samples


def read_spectra(path: Path, hints: Hints = NO_HINTS) -> tuple[RealArray, ComplexArray] | None:
    """A frequency response as its file lists it, also above half the sampling rate.

    The rising frequencies in Hz and the values (channel, frequency); None for time signals.
    """
    read = getattr(_reader(path, hints), "read_spectra", None)
    return read(path) if read else None


def _reader(path: Path, hints: Hints) -> Reader:
    try:
        exists = path.is_file()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); correct its name") from error
    if not exists:
        raise InputError(f"{path} does not exist as a file; correct its name or restore it")
    suffix = path.suffix.lower()
    if suffix not in READERS:
        raise InputError(
            f'{path}: the file type "{path.suffix}" is unknown; use one of {", ".join(READERS)}'
        )
    if hints.variable and READERS[suffix] not in ("mat", "npy"):
        raise InputError(f'variable is "{hints.variable}", but {path} has none; leave it empty')
    check_size(path, size_limits.FILE_MB)
    return cast(Reader, import_module(f"{__name__}.{READERS[suffix]}"))
