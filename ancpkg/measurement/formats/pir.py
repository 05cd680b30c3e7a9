"""ARTA's impulse responses: 80 bytes of header, the samples, and a remark."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from ancpkg.errors import InputError
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.header import Header, Hints, parsing
from ancpkg.numerics.arrays import RealArray

# The signature, the rate in kHz and in Hz, the number of samples and the kind of measurement.
_HEADER = struct.Struct("<4s16xfii8xi36x")
_SAMPLE = np.dtype("<f4")
_DUAL_CHANNEL = 2
_UNTIMED = (
    "timing",
    "it was measured without ARTA's reference channel, so its delay is arbitrary and no verdict on "
    "it can be trusted; measure it again in dual-channel mode, with a loopback",
)


def read_header(path: Path, hints: Hints) -> Header:
    """Describe the file's one channel."""
    with parsing(path, "an ARTA impulse response"), path.open("rb") as file:
        signature, rate_khz, rate, length, kind = _HEADER.unpack(file.read(_HEADER.size))
        if signature != b"PIR\0":
            raise ValueError('it does not start with "PIR"')
        if length < 0 or not abs(1e3 * rate_khz - rate) <= 0.01 * rate:
            raise ValueError(f"it declares {length} samples at {rate} Hz and {rate_khz:g} kHz")
    size_limits.check_values(path, length)
    stored = (path.stat().st_size - _HEADER.size) // _SAMPLE.itemsize
    if stored < length:
        raise InputError(
            f"{path} is truncated: it holds only {stored:,} of its {length:,} samples; "
            "copy it again, or save it again"
        )
    caveats = () if kind == _DUAL_CHANNEL else (_UNTIMED,)
    return replace(Header.unnamed(rate, 1, length), caveats=caveats)


def read_samples(path: Path, hints: Hints) -> RealArray:
    """The samples as they are stored, shape (1, sample)."""
    length = read_header(path, hints).length
    with np.errstate(invalid="ignore"):
        return np.fromfile(path, _SAMPLE, length, offset=_HEADER.size).astype(float)[None]
