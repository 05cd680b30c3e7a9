"""HDF5 files, the container of SOFA and of MAT 7.3."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from ancpkg.errors import InputError
from ancpkg.measurement.formats.header import parsing


@contextmanager
def opened(path: Path, kind: str) -> Iterator[Any]:
    """The root group. The file is not locked, since read-only and network folders refuse locks."""
    with parsing(path, kind), h5py.File(path, "r", locking=False) as file:
        yield file


def member(path: Path, group: Any, name: str) -> Any:
    """A group's member. A link is refused, since a change in its target would rerun nothing."""
    if not isinstance(group.get(name, getlink=True), h5py.SoftLink | h5py.ExternalLink):
        node = group[name]
        if not isinstance(node, h5py.Dataset) or not (node.external or node.is_virtual):
            return node
    raise InputError(f'{path}: "{name}" is a link to data elsewhere; save the data in the file')


def attribute(node: Any, name: str) -> str:
    """An attribute as text; empty if there is none."""
    value = node.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
