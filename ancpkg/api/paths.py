"""From a caller's arrays to plants and outer paths, with the findings of the quality check."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ancpkg.core.finding import Finding
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.measurement.entries import fit_of
from ancpkg.measurement.paths import apply_plant_settings, join
from ancpkg.measurement.primary import regridded
from ancpkg.measurement.quality.checks import check_arrays
from ancpkg.measurement.quality.outer_checks import check_outer_arrays
from ancpkg.measurement.responses import examine_arrays
from ancpkg.measurement.size_limits import RATES_HZ
from ancpkg.measurement.timing import add_delay
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.config import Settings

_MOST_WARNINGS = 5


class Paths(NamedTuple):
    """All that was measured. There are `outer` paths only if primary paths were given."""

    plants: Plants
    outer: OuterPaths | None
    findings: tuple[Finding, ...]


def paths_of(
    secondary: ArrayLike,
    rate: float,
    fits: Sequence[str] | None,
    primary: ArrayLike | None,
    leak: ArrayLike | None,
    settings: Settings,
) -> Paths:
    """Check the arguments and the paths' quality. The findings are also given as a warning."""
    responses = _responses("impulse_responses", secondary)
    if np.size(rate) != 1 or not RATES_HZ[0] <= (rate := np.ravel(rate)[0]) <= RATES_HZ[1]:
        raise InputError(f"sampling_rate is {rate}; give Hz, from {RATES_HZ[0]} to {RATES_HZ[1]}")
    count = len(responses)
    if fits is not None and len(fits) != count:
        raise InputError(f"fits has {len(fits)} entries; give one for each of the {count} paths")
    known = None if fits is None else tuple(fit_of(str(label)) for label in fits)
    given = Plants.from_arrays(responses, rate, known)
    plants = apply_plant_settings(
        join([path for path, _ in examine_arrays(given)]), settings.plants
    )
    findings, outer = check_arrays(given, settings.quality), None
    if primary is not None:
        primaries = _responses("primary_paths", primary, count)
        leaks = None if leak is None else _responses("leak_paths", leak, count)
        findings += check_outer_arrays(given, primaries, leaks, settings.quality)
        outer = _outer_paths(given, plants, primaries, leaks, settings.plants.added_delay_us)
    elif leak is not None:
        raise InputError("leak_paths is given without primary_paths; give both, or neither")
    if findings:
        lines = [finding.warning for finding in findings[:_MOST_WARNINGS]]
        head = f"The quality check has {len(findings)} finding(s); `findings` holds them all."
        warnings.warn("\n".join([head, *lines]), stacklevel=3)
    return Paths(plants, outer, tuple(findings))


def _outer_paths(
    given: Plants, plants: Plants, primaries: RealArray, leaks: RealArray | None, delay_us: float
) -> OuterPaths:
    """At the rate of `plants`, and with their added delay on the leaks."""
    old, new = given.sampling_rate, plants.sampling_rate
    taps = round(primaries.shape[1] * new / old)
    outer = OuterPaths.from_arrays(
        plants, np.array([regridded(p, old, taps, new) for p in primaries])
    )
    if leaks is None:
        return outer
    delayed = add_delay(join([replace(given, impulse_responses=leaks)]), delay_us)
    return replace(outer, leaks=replace(delayed, gain_tolerance_db=plants.gain_tolerance_db))


def _responses(name: str, values: ArrayLike, count: int | None = None) -> RealArray:
    responses = rows_of(name, values)
    if len(responses) > 4 * responses.shape[1]:  # Most likely transposed.
        raise InputError(f"{name} has the shape {responses.shape}; give one row a path")
    if count is not None and len(responses) != count:
        raise InputError(
            f"{name} has {len(responses)} rows; give one for each of the {count} paths"
        )
    for row in np.flatnonzero(~np.isfinite(responses).all(axis=1) | ~responses.any(axis=1)):
        raise InputError(f"{name}[{row}] is silent or not finite; leave that path out")
    return responses


def rows_of(name: str, values: ArrayLike) -> RealArray:
    try:
        array = np.atleast_2d(values)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length; pad them with zeros") from None
    if array.ndim != 2 or array.dtype.kind not in "fiu" or not array.size:
        raise InputError(
            f"{name} has the shape {array.shape} and the type {array.dtype}; "
            "give rows of real numbers"
        )
    return array.astype(float)
