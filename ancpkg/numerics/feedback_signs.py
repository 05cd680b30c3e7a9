"""Biquads for DSPs that add their feedback terms, where SciPy subtracts them."""

import numpy as np

from ancpkg.numerics.arrays import RealArray


def added_feedback(sos: RealArray) -> RealArray:
    """SciPy's rows with a0 = 1 as b0, b1, b2, -a1, -a2: for DSPs that add the feedback terms."""
    return np.hstack([sos[:, :3], 0.0 - sos[:, 4:]])


def from_added_feedback(rows: RealArray) -> RealArray:
    """The inverse of `added_feedback`."""
    return np.hstack([rows[:, :3], np.ones((len(rows), 1)), 0.0 - rows[:, 3:]])
