"""Signals in NumPy's `.npy` and `.npz` files. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from ancpkg.errors import InputError
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.header import Header, Hints, parsing
from ancpkg.measurement.formats.variables import choose_signals
from ancpkg.numerics.arrays import RealArray


def read_header(path: Path, hints: Hints) -> Header:
    """Describe the chosen array."""
    return choose_signals(path, _read_arrays(path), hints)[1]


def read_samples(path: Path, hints: Hints) -> RealArray:
    """The chosen array, shape (channel, sample)."""
    return choose_signals(path, _read_arrays(path), hints)[0]


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    with parsing(path, "a NumPy file"):
        if path.suffix.lower() == ".npy":
            with path.open("rb") as file:
                return {path.stem: _read_array(path, file, 0)}
        arrays = {}
        values = 0
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    array = arrays[name.removesuffix(".npy")] = _read_array(path, member, values)
                values += array.nbytes // 8
        return arrays


def _read_array(path: Path, file: IO[bytes], values_so_far: int) -> np.ndarray:
    if npy_format.read_magic(file) == (1, 0):
        shape, _, dtype = npy_format.read_array_header_1_0(file)
    else:
        shape, _, dtype = npy_format.read_array_header_2_0(file)
    if dtype.hasobject:
        raise InputError(
            f"{path} holds pickled Python objects, which could run code when loaded; "
            "save plain arrays, as in numpy.savez(file, ir=ir, fs=48000)"
        )
    size_limits.check_values(path, values_so_far + math.prod(shape) * math.ceil(dtype.itemsize / 8))
    file.seek(0)
    return npy_format.read_array(file, allow_pickle=False)
