"""Signals in MAT files."""

from pathlib import Path

from ancpkg.measurement.formats.header import Header, Hints
from ancpkg.measurement.formats.matlab import read_variables
from ancpkg.measurement.formats.variables import choose_signals
from ancpkg.numerics.arrays import RealArray


def read_header(path: Path, hints: Hints) -> Header:
    """Describe the chosen variable."""
    return choose_signals(path, read_variables(path, "a MAT file"), hints)[1]


def read_samples(path: Path, hints: Hints) -> RealArray:
    """The chosen variable, shape (channel, sample)."""
    return choose_signals(path, read_variables(path, "a MAT file"), hints)[0]
