"""Finding the signals and their sampling rate among the variables of a MAT or NumPy file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ancpkg.errors import InputError
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.header import Header, Hints
from ancpkg.measurement.formats.slices import SUBSCRIPT, selected
from ancpkg.numerics.arrays import RealArray

_RATE_NAMES = {"fs", "sr", "rate", "srate", "samplerate", "samplingrate", "samplingfrequency"}
_MIN_SAMPLES = 8
_MAX_LISTED = 12


def choose_signals(
    path: Path, variables: Mapping[str, Any], hints: Hints
) -> tuple[RealArray, Header]:
    """The named or only array, or the named part of it, as (channel, sample), and its header."""
    arrays = {name: value for name, value in variables.items() if _is_numeric(value)}
    name, subscript = _choose(path, arrays, hints.variable)
    array = arrays[name]
    try:
        indices = selected(subscript, array.shape) if subscript else list(map(range, array.shape))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    part = array[tuple(slice(kept.start, kept.stop) for kept in indices)]
    whole, time = _time_axis(array.shape), _time_axis(part.shape)
    if whole is None and time is None:
        raise InputError(
            f"{path} holds an array of shape {array.shape}, in which time cannot be told from "
            "channels; make time at least twice as long as any other axis, or name one response "
            "under variable, such as ir(1,:)"
        )
    if time is None or whole not in (None, time) or indices[time].start:
        raise InputError(
            f"{path}: {subscript} leaves out samples, which changes the delay or the response; "
            "put : for the axis of time"
        )
    signals = _real(path, np.moveaxis(part, time, -1)).reshape(-1, part.shape[time])
    size_limits.check_paths(path, len(signals))
    header = Header.unnamed(_rate(path, arrays, name) or hints.sampling_rate, *signals.shape)
    if sum(size > 1 for size in part.shape) > 2:
        places: list[Sequence[object]] = [
            ":" if axis == time else kept for axis, kept in enumerate(indices)
        ]
        header = replace(header, names=tuple(_name(path, place) for place in product(*places)))
    # Beside an axis of time or frequency, the user must say which columns are impulse responses.
    if len(signals) > 1 and np.all(signals[:, 1:] > signals[:, :-1], axis=1).any():
        header = replace(header, secondary=())
    return signals, header


def _choose(path: Path, arrays: Mapping[str, np.ndarray], variable: str) -> tuple[str, str]:
    """An array's name, and the subscript that follows it in `variable`, if one does."""
    signals = [name for name, value in arrays.items() if value.size >= _MIN_SAMPLES]
    if variable in arrays:
        return variable, ""
    wanted = re.sub(r"\s", "", variable).translate(str.maketrans("{}/", "().")).lower()
    readings = [(wanted, "")]
    if split := SUBSCRIPT.fullmatch(wanted):
        readings.append((split[1], split[2]))
    for stem, subscript in readings:
        matches = [name for name in arrays if name.lower() == stem] if stem else signals
        if len(matches) == 1:
            return matches[0], subscript
    if not signals:
        raise InputError(
            f"{path} holds no array of {_MIN_SAMPLES} or more numbers; "
            "save the samples as a plain array"
        )
    choices = ", ".join(signals[:_MAX_LISTED]) + (", ..." if len(signals) > _MAX_LISTED else "")
    problem = f'has no array "{variable}"' if wanted else "holds several arrays"
    raise InputError(f"{path} {problem}; set variable to one of {choices}")


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fciu"


def _time_axis(shape: tuple[int, ...]) -> int | None:
    """The longest axis, if it is at least twice as long as any other."""
    *_, second, longest = sorted([1, 1, *shape])
    return shape.index(longest) if longest >= 2 * second and all(shape) else None


def _real(path: Path, array: np.ndarray) -> RealArray:
    if array.dtype.kind == "c":
        raise InputError(f"{path} holds complex numbers; save the real impulse response")
    if array.dtype.kind != "f":
        raise InputError(
            f"{path} holds whole numbers ({array.dtype}), whose full scale is unknown; "
            "save them as floating point, with 1 for full scale"
        )
    return np.array(array, dtype=float, order="C")


def _name(path: Path, place: Sequence[object]) -> str:
    """A response's subscript, as the program that wrote the file would count."""
    first, brackets = (1, "({})") if path.suffix.lower() == ".mat" else (0, "[{}]")
    return brackets.format(",".join(str(i + first) if isinstance(i, int) else ":" for i in place))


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
