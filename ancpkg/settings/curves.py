"""A limit that is one number, or a curve over frequency."""

from itertools import pairwise

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from ancpkg.numerics.arrays import RealArray

Curve = float | tuple[tuple[float, float], ...]
"""A number, or pairs of a frequency in Hz and a level."""

_CURVE: TypeAdapter[Curve] = TypeAdapter(Curve, config=ConfigDict(allow_inf_nan=False))


def read_curve(value: object, lowest: float, highest: float, unit: str, remark: str = "") -> Curve:
    """A user's value as a curve with levels in the range. Each refusal ends with the `remark`."""
    levels = f"from {lowest:g} to {highest:g} {unit}"
    try:
        curve = _CURVE.validate_python(value)
    except ValidationError:
        raise ValueError(
            f"write a number {levels}, without the unit, or pairs of Hz and level such as "
            f"[[100, 6], [1000, 3]]{remark}"
        ) from None
    pairs = curve if isinstance(curve, tuple) else ((1.0, curve),)
    if not pairs or not all(lowest <= level <= highest for _, level in pairs):
        raise ValueError(f"use levels {levels}{remark}")
    if any(low >= high for low, high in pairwise([0.0, *(hz for hz, _ in pairs)])):
        raise ValueError("list pairs of Hz and level with positive, rising frequencies")
    return curve


def curve_at(curve: Curve, frequencies: RealArray) -> RealArray:
    """The levels at frequencies in Hz: straight on a logarithmic axis, flat past the ends."""
    if not isinstance(curve, tuple):
        return np.full(np.shape(frequencies), float(curve))
    corners, levels = np.array(curve).T
    return np.interp(np.log(np.maximum(frequencies, corners[0])), np.log(corners), levels)
