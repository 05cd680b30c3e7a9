"""Coefficients for targets that hold 32-bit floats."""

import numpy as np

from ancpkg.exports.formats.cascade import negated
from ancpkg.exports.formats.protocol import Source
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.biquad_grid import Grid
from ancpkg.quantisation.rounding import round_sections


def as_held(values: RealArray) -> RealArray:
    """The nearest 32-bit floats, as a compiler or a plug-in would choose them."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32).astype(float)


def rounded(source: Source) -> RealArray:
    """`source.sos` in 32-bit floats, whose steps near a2 = 1 are 8 times those of 5.27."""
    sos = source.controller.sos
    if (as_held(sos) != sos).any():
        polynomials = abs(sos.reshape(-1, 2, 3)).astype(np.float32)
        # Near z = 1, c2 is half as large as c1, and so has steps half as wide.
        steps = np.spacing(np.maximum(polynomials[..., 2], polynomials.max(axis=2) / 2))
        grid = Grid.resolving(sos, source.controller.sampling_rate)
        wanted = round_sections(sos, grid, steps.astype(float)).reshape(-1, 3)
        held = as_held(wanted)
        held[:, 2] = as_held(held[:, 2] + (wanted - held).sum(axis=1))
        sos = held.reshape(-1, 6)
    return negated(sos) if source.chip.include_minus_sign else sos
