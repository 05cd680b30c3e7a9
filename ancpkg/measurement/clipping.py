"""Clipping in one channel of a recording. Full scale is 1."""

import numpy as np

from ancpkg.numerics.arrays import RealArray

FULL_SCALE = 0.999

_PLATEAU_SAMPLES = 3
# A slow, finely rounded crest is flat too, but the signal reaches it in steps of about one bit.
_PLATEAU_STEP_BITS = 8


def clipped_samples(signal: RealArray) -> int:
    """How many samples lie at full scale, or on a flat top at any other level."""
    steps = abs(np.diff(signal))
    if not steps.any():
        return 0
    bit = steps[steps > 0].min()
    count = 0
    for extreme in (signal.max(), signal.min()):
        edges = np.flatnonzero(np.diff(signal == extreme, prepend=False, append=False))
        starts, lengths = edges[::2], edges[1::2] - edges[::2]
        abrupt = (starts > 0) & (steps[starts - 1] > _PLATEAU_STEP_BITS * bit)
        flat = extreme != 0 and np.any(abrupt & (lengths >= _PLATEAU_SAMPLES))
        if flat or (FULL_SCALE <= abs(extreme) <= 1 and lengths.sum() > 1):
            count += int(lengths.sum())
    return count
