"""The variables of a MAT file of version 7.3, which is an HDF5 file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ancpkg.measurement import size_limits
from ancpkg.measurement.formats import hdf5


def read_variables(path: Path, kind: str) -> dict[str, Any]:
    """Every array and text in the file. `kind` names the format in an error."""
    with hdf5.opened(path, kind) as root:
        return dict(_Walker(path).members(root, ""))


class _Walker:
    """Walks a MAT 7.3 file, counting its values before it loads them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.values = 0

    def members(self, group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
        """The variables below a group."""
        for name in group:
            if name.startswith("#"):
                continue
            node = hdf5.member(self.path, group, name)
            # The fields of a struct array are references without a class, one for each element.
            if self._holds_references(node) and "MATLAB_class" not in node.attrs:
                for number, target in self._targets(node):
                    yield from self._leaves(f"{prefix[:-1]}({number}).{name}", target)
            else:
                yield from self._leaves(prefix + name, node)

    def _leaves(self, name: str, node: Any) -> Iterator[tuple[str, Any]]:
        self._count(size_limits.VALUES_PER_VARIABLE)
        if not hasattr(node, "dtype"):
            yield from self.members(node, f"{name}.")
        elif self._holds_references(node):
            for number, target in self._targets(node):
                yield from self._leaves(f"{name}({number})", target)
        elif not node.attrs.get("MATLAB_empty") and "MATLAB_object_decode" not in node.attrs:
            value = self._load(node)
            if hdf5.attribute(node, "MATLAB_class") == "char":
                yield name, value.astype("<u2").tobytes().decode("utf-16-le", "replace").strip()
            elif value.dtype.names == ("real", "imag"):
                yield name, (value["real"] + 1j * value["imag"]).T
            else:
                yield name, value.T

    def _targets(self, node: Any) -> Iterator[tuple[int, Any]]:
        return enumerate((node.file[reference] for reference in self._load(node).flat), start=1)

    def _load(self, node: Any) -> np.ndarray:
        self._count(math.prod(node.shape) * math.ceil(node.dtype.itemsize / 8))
        return np.asarray(node[()])

    def _count(self, values: int) -> None:
        self.values += values
        size_limits.check_values(self.path, self.values)

    @staticmethod
    def _holds_references(node: Any) -> bool:
        return hasattr(node, "dtype") and h5py.check_ref_dtype(node.dtype) is not None
