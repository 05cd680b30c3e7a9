"""The variables of a MAT file of any version, under the names that MATLAB would use."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from ancpkg.files.user_files import stamp
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.header import parsing

Variables = Mapping[str, Any]
"""Arrays and texts by name, such as `take.ir` or `takes(2).ir`. Cells are written like arrays."""

_MATRIX, _COMPRESSED = 14, 15
_NUMBER_AND_TEXT_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE_CLASS, _OPAQUE_CLASS = 5, 17
_CLASSES_WITH_VALUES, _COMPLEX_FLAG = range(4, 16), 0x800


def read_variables(path: Path, kind: str) -> Variables:
    """Every array and text in the file. `kind` names the format in an error."""
    return _read_variables(path, kind, stamp(path))


@lru_cache(maxsize=1)
def _read_variables(path: Path, kind: str, file_stamp: tuple[int, ...]) -> Variables:
    """The last file is cached, since many rows of a sheet may each take one of its variables."""
    with parsing(path, kind), path.open("rb") as file:
        start = file.read(520)
    if b"\x89HDF" in (start[:4], start[512:516]):
        # Importing h5py takes 45 ms, which every job on an older file would pay.
        from ancpkg.measurement.formats import matlab_hdf5

        return matlab_hdf5.read_variables(path, kind)
    with parsing(path, kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if start[126:128] not in (b"IM", b"MI"):
            raise ValueError("it does not start like a MAT file of version 5 to 7.3")
        _check_version_5(path, "<" if start[126:128] == b"IM" else ">")
        return {
            name: leaf
            for key, value in loadmat(path, appendmat=False).items()
            if not key.startswith("__")
            for name, leaf in _leaves(key, value)
        }


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Unpack structs and cells. Sparse matrices and objects are left out."""
    if type(value) is not np.ndarray:
        return
    if value.dtype.names:
        for number, record in enumerate(value.ravel("F"), start=1):
            stem = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _leaves(f"{stem}.{field}", record[field])
    elif value.dtype.kind == "O":
        for number, cell in enumerate(value.ravel("F"), start=1):
            yield from _leaves(f"{name}({number})", cell)
    elif value.dtype.kind == "U":
        yield name, str(value.flat[0]).strip() if value.size else ""
    else:
        yield name, value


def _check_version_5(path: Path, order: str) -> None:
    """Check the sizes that the file declares, since SciPy allocates whatever they say."""
    values = 0
    for kind, content in _elements(memoryview(path.read_bytes())[128:], order, padded=False):
        if kind == _COMPRESSED:
            kind, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(content, 8))
            size_limits.check_values(path, values + size // 8)
            content = memoryview(zlib.decompressobj().decompress(content, 8 + size))[8:]
        if kind != _MATRIX:
            raise ValueError(f"a variable has the unknown type {kind}")
        values += len(content) // 8
        for _ in _matrices(content, order):
            values += size_limits.VALUES_PER_VARIABLE
            size_limits.check_values(path, values)


def _matrices(content: memoryview, order: str) -> Iterator[memoryview]:
    """A matrix and all that it holds, each checked to have room for its elements."""
    yield content
    shaped, flags, plain = False, 0, 0
    for position, (kind, part) in enumerate(_elements(content, order, padded=True)):
        if position == 0:
            flags = struct.unpack_from(f"{order}I", part)[0]
            shaped = (flags & 0xFF) not in (_SPARSE_CLASS, _OPAQUE_CLASS)
        elif position == 1 and shaped:
            shape = struct.unpack(f"{order}{len(part) // 4}I", part)
            if math.prod(shape) > len(content):
                raise ValueError(f"it declares an array of shape {shape} in {len(content)} bytes")
        if kind == _MATRIX:
            yield from _matrices(part, order)
        elif kind not in _NUMBER_AND_TEXT_TYPES:
            raise ValueError(f"an array has the unknown type {kind}")
        else:
            plain += 1
    # The flags, shape, name and values. SciPy crashes if it finds a matrix in the place of one.
    needed = 4 + 2 * (flags & 0xFF == _SPARSE_CLASS) + bool(flags & _COMPLEX_FLAG)
    if flags & 0xFF in _CLASSES_WITH_VALUES and not plain == position + 1 >= needed:
        raise ValueError("an array lacks its values")


def _elements(content: memoryview, order: str, padded: bool) -> Iterator[tuple[int, memoryview]]:
    """The types and contents of data elements. A small one has its size in its type's top half."""
    position = 0
    while position + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        position += 8
        if kind >> 16:
            yield kind & 0xFFFF, content[position - 4 : position][: kind >> 16]
            continue
        if position + size > len(content):
            raise ValueError(f"{size:,} bytes are declared where {len(content) - position:,} are")
        yield kind, content[position : position + size]
        position += size + (-size % 8 if padded else 0)
