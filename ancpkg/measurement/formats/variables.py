"""Finding the signals and their sampling rate among the variables of a MAT or NumPy file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ancpkg.errors import InputError
from ancpkg.measurement.formats.header import Hints
from ancpkg.numerics.arrays import RealArray

_RATE_NAMES = {"fs", "sr", "rate", "srate", "samplerate", "samplingrate", "samplingfrequency"}
_MIN_SAMPLES = 8
_MAX_LISTED = 12


def choose_signals(
    path: Path, variables: Mapping[str, Any], hints: Hints
) -> tuple[RealArray, float]:
    """The named or only array as (channel, sample), and its rate in Hz, or 0 if none is known."""
    arrays = {name: value for name, value in variables.items() if _is_numeric(value)}
    signals = [name for name, value in arrays.items() if value.size >= _MIN_SAMPLES]
    wanted = re.sub(r"\s", "", hints.variable).translate(str.maketrans("{}/", "()."))
    if wanted:
        alike = [name for name in arrays if name.lower() == wanted.lower()]
        matches = [hints.variable] if hints.variable in arrays else alike
    else:
        matches = signals
    if len(matches) != 1:
        if not signals:
            raise InputError(
                f"{path} holds no array of {_MIN_SAMPLES} or more numbers; "
                "save the samples as a plain array"
            )
        choices = ", ".join(signals[:_MAX_LISTED]) + (", ..." if len(signals) > _MAX_LISTED else "")
        problem = f'has no array "{hints.variable}"' if wanted else "holds several arrays"
        raise InputError(f"{path} {problem}; set variable to one of {choices}")
    (name,) = matches
    return _by_channel(path, arrays[name]), _rate(path, arrays, name) or hints.sampling_rate


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fciu"


def _by_channel(path: Path, array: np.ndarray) -> RealArray:
    """Time runs along the longer axis, if that is beyond doubt."""
    if array.dtype.kind == "c":
        raise InputError(f"{path} holds complex numbers; save the real impulse response")
    if array.dtype.kind != "f":
        raise InputError(
            f"{path} holds whole numbers ({array.dtype}), whose full scale is unknown; "
            "save them as floating point, with 1 for full scale"
        )
    matrix = np.atleast_2d(array.squeeze())
    channels, length = min(matrix.shape), max(matrix.shape)
    if matrix.ndim > 2 or length < 2 * channels:
        raise InputError(
            f"{path} holds an array of shape {array.shape}, in which time cannot be told from "
            "channels; save a vector, or a matrix with at least twice as many samples as channels"
        )
    return np.array(matrix if matrix.shape[1] == length else matrix.T, dtype=float)


def _rate(path: Path, arrays: Mapping[str, np.ndarray], signal: str) -> float:
    """The rate beside the signal, or else in the nearest struct around it."""
    scope = signal
    while scope:
        scope = scope.rpartition(".")[0]
        rates = {
            name: float(value.real.item())
            for name, value in arrays.items()
            if value.size == 1
            and name.rpartition(".")[0] == scope
            and name.rpartition(".")[2].lower().replace("_", "").removesuffix("hz") in _RATE_NAMES
        }
        if len(set(rates.values())) > 1:
            stated = " and ".join(f"{name} = {rate:g}" for name, rate in rates.items())
            raise InputError(f"{path} states the sampling rates {stated}; save it with one")
        if rates:
            return next(iter(rates.values()))
    return 0.0
