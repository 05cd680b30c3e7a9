"""From a caller's arrays to plants and outer paths, with the findings of the quality check."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ancpkg.core.finding import Finding
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.measurement.entries import fit_of
from ancpkg.measurement.paths import apply_plant_settings, join, with_tolerances
from ancpkg.measurement.primary import on_one_grid
from ancpkg.measurement.quality.checks import check_estimates
from ancpkg.measurement.quality.outer_checks import check_outer_arrays
from ancpkg.measurement.responses import examine_arrays
from ancpkg.measurement.size_limits import RATES_HZ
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
    rate, count = rate_of("sampling_rate", rate, RATES_HZ[1]), len(responses)
    if isinstance(fits, str):
        raise InputError(f'fits is "{fits}"; give a list, with one fit for each path')
    if fits is not None and len(fits) != count:
        raise InputError(f"fits has {len(fits)} entries; give one for each of the {count} paths")
    known = None if fits is None else tuple(fit_of(str(label)) for label in fits)
    given = Plants.from_arrays(responses, rate, known)
    estimates = examine_arrays(given)
    plants = apply_plant_settings(join([path for path, _ in estimates]), settings.plants)
    findings, outer = check_estimates(estimates, settings.quality), None
    if primary is not None:
        primaries = _responses("primary_paths", primary, count)
        rows = on_one_grid([(path, rate) for path in primaries], plants.sampling_rate)
        outer, leaks = OuterPaths.from_arrays(plants, rows), []
        if leak is not None:
            measured = replace(given, impulse_responses=_responses("leak_paths", leak, count))
            leaks = examine_arrays(measured)
            joined = join([path for path, _ in leaks])
            outer = replace(outer, leaks=with_tolerances(joined, settings.plants))
        findings += check_outer_arrays(given, primaries, leaks, settings.quality)
    elif leak is not None:
        raise InputError("leak_paths is given without primary_paths; give both, or neither")
    if findings:
        lines = [finding.warning for finding in findings[:_MOST_WARNINGS]]
        head = f"The quality check has {len(findings)} finding(s); `findings` holds them all."
        warnings.warn("\n".join([head, *lines]), stacklevel=3)
    return Paths(plants, outer, tuple(findings))


def rate_of(name: str, value: Any, highest: float = math.inf) -> float:
    """A sampling rate in Hz, which may come as an array of one number, as from a MAT file."""
    try:
        rate = float(np.asarray(value).item())
    except (TypeError, ValueError):
        rate = math.nan
    if not RATES_HZ[0] <= rate <= highest:
        limit = f"to {highest}" if highest < math.inf else "up"
        raise InputError(f"{name} is {value}; give Hz, from {RATES_HZ[0]} {limit}")
    return rate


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
    """The argument `name` as an array of floats with two axes."""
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
