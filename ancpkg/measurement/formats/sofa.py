"""Headphone impulse responses in SOFA files (AES69): each measurement, at each ear."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ancpkg.errors import InputError
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats import hdf5
from ancpkg.measurement.formats.header import Header, Hints
from ancpkg.measurement.timing import shift
from ancpkg.numerics.arrays import RealArray

_CONVENTIONS = ("SimpleHeadphoneIR", "GeneralFIR")


def read_header(path: Path, hints: Hints) -> Header:
    """Describe the file. The third measurement at the left ear is the channel "left 3"."""
    with _opened(path) as file:
        rates = np.unique(_load(path, file, "Data.SamplingRate"))
        if len(rates) != 1:
            raise InputError(f"{path} has the sampling rates {rates}; save one file for each")
        length = file["Data.IR"].shape[2] + math.ceil(_delays(path, file).max())
        ears = _ears(path, file)
    names = tuple(f"{ear} {number}" for number, own in enumerate(ears, start=1) for ear in own)
    aliases = tuple((ear, str(number)) for own in ears for number, ear in enumerate(own, start=1))
    every = tuple(range(len(names)))
    return Header(float(rates[0]), length, names, ("",) * len(names), every, aliases)


def read_samples(path: Path, hints: Hints) -> RealArray:
    """The impulse responses with `Data.Delay` applied, shape (channel, sample)."""
    with _opened(path) as file:
        stored = _load(path, file, "Data.IR")
        delays = _delays(path, file).ravel()
    stored = stored.reshape(len(delays), -1)
    responses = np.zeros((len(delays), stored.shape[1] + math.ceil(delays.max())))
    for delay in np.unique(delays):
        delayed = shift(stored[delays == delay], float(delay))
        responses[delays == delay, : delayed.shape[1]] = delayed
    return responses


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with hdf5.opened(path, "SOFA") as file:
        convention = hdf5.attribute(file, "SOFAConventions")
        if convention not in _CONVENTIONS:
            raise InputError(
                f'{path} has the SOFA convention "{convention}", which is not for headphone '
                f"impulse responses; use {' or '.join(_CONVENTIONS)}"
            )
        shape = hdf5.member(path, file, "Data.IR").shape
        size_limits.check_values(path, math.prod(shape))
        if len(shape) != 3 or not 0 < shape[0] * shape[1] <= size_limits.PATHS:
            raise InputError(
                f"{path} has Data.IR of shape {shape}; save measurements by receivers by samples, "
                f"with 1 to {size_limits.PATHS} responses"
            )
        yield file


def _load(path: Path, file: Any, name: str) -> RealArray:
    """A variable. Values that were never written, which NetCDF fills with 1e37, are NaN."""
    dataset = hdf5.member(path, file, name)
    size_limits.check_values(path, math.prod(dataset.shape))
    values = np.asarray(dataset[()], dtype=float)
    return np.where(abs(values) < 1e36, values, np.nan)


def _delays(path: Path, file: Any) -> RealArray:
    """In samples, shape (measurement, receiver)."""
    measurements, receivers, taps = file["Data.IR"].shape
    delays = _load(path, file, "Data.Delay") if "Data.Delay" in file else np.zeros(1)
    if not (np.isfinite(delays).all() and delays.min() >= 0):
        raise InputError(f"{path} has a Data.Delay of {delays.min():g}; save delays from 0 up")
    size_limits.check_values(path, measurements * receivers * (taps + math.ceil(delays.max())))
    return np.broadcast_to(delays, (measurements, receivers))


def _ears(path: Path, file: Any) -> list[list[str]]:
    """The names of each measurement's receivers. The first is left, unless it lies to the right."""
    measurements, receivers, _ = file["Data.IR"].shape
    if receivers != 2:
        return [[f"receiver {number + 1}" for number in range(receivers)]] * measurements
    swapped = np.zeros(1, dtype=bool)
    if "ReceiverPosition" in file and not _has_mirrored_positions(file):
        positions = _load(path, file, "ReceiverPosition")
        # A single position for both receivers tells nothing.
        if positions.size > 3:
            if positions.shape not in [(2, 3), (2, 3, 1), (2, 3, measurements)]:
                raise InputError(
                    f"{path} has a ReceiverPosition of shape {positions.shape}, so its ears are "
                    "unknown; save receivers by coordinates, or those by measurements"
                )
            first, second, _ = positions.reshape(2, 3, -1).swapaxes(0, 1)
            spherical = hdf5.attribute(file["ReceiverPosition"], "Type").lower() == "spherical"
            leftward = np.sin(np.radians(first)) if spherical else second
            swapped = leftward[0] < leftward[1] - 1e-9
    return [
        ["right", "left"] if swap else ["left", "right"]
        for swap in np.broadcast_to(swapped, measurements)
    ]


def _has_mirrored_positions(file: Any) -> bool:
    """Up to version 1.1.0, the MATLAB API gave the left ear, which comes first, a negative y."""
    version = re.findall(r"\d{1,9}", hdf5.attribute(file, "APIVersion"))[:3]
    is_matlab_api = hdf5.attribute(file, "APIName").startswith("ARI SOFA API")
    return is_matlab_api and [] < list(map(int, version)) <= [1, 1, 0]
