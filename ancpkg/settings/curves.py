"""A limit that is one number, or a curve over frequency."""

from itertools import pairwise

import numpy as np

from ancpkg.numerics.arrays import RealArray

Curve = float | tuple[tuple[float, float], ...]
"""A number, or pairs of a frequency in Hz and a level."""


def check_curve(curve: Curve, lowest: float, highest: float, advice: str) -> Curve:
    """`curve`, unless a level lies outside the range or its frequencies do not rise."""
    pairs = curve if isinstance(curve, tuple) else ((1.0, curve),)
    if not pairs or not all(lowest <= level <= highest for _, level in pairs):
        raise ValueError(f"use levels from {lowest:g} to {highest:g} {advice}")
    if any(low >= high for low, high in pairwise([0.0, *(hz for hz, _ in pairs)])):
        raise ValueError("list pairs of Hz and level with positive, rising frequencies")
    return curve


def curve_at(curve: Curve, frequencies: RealArray) -> RealArray:
    """The levels at frequencies in Hz: straight on a logarithmic axis, flat past the ends."""
    if not isinstance(curve, tuple):
        return np.full(np.shape(frequencies), float(curve))
    corners, levels = np.array(curve).T
    return np.interp(np.log(np.maximum(frequencies, corners[0])), np.log(corners), levels)
