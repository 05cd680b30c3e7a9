"""One path's Nyquist curve L, as a tube that is refined only where a question needs it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.tubes import Mask, Tube, refine

_CELLS_PER_BLOCK = 32


@dataclass(frozen=True, eq=False)
class LoopTube(Tube):
    """A tube round L. `error` is the part of its radius that comes from the measurement's error."""

    error: RealArray

    @classmethod
    def exact(cls, tube: Tube) -> Self:
        """A tube without such an error."""
        zeros = np.zeros(len(tube.low))
        return cls(tube.low, tube.high, tube.start, tube.end, tube.radius, zeros)

    @property
    def slack(self) -> RealArray:
        """The part of the radius that splitting the cell removes."""
        return self.radius - self.error


CellTest = Callable[[LoopTube], Mask]


class NyquistCurve:
    """L on `cells` in rising order, and through `enclose` on any finer grid.

    Most cells lie far from -1. To dismiss them cheaply, each run of neighbours is also enclosed in
    one wider cell, a block.
    """

    def __init__(self, cells: LoopTube, enclose: Callable[[RealArray], LoopTube]) -> None:
        self.cells, self._enclose = cells, enclose
        count, left_over = divmod(len(cells.low), _CELLS_PER_BLOCK)
        whole = count * _CELLS_PER_BLOCK
        self._blocks = LoopTube.join([LoopTube.exact(_merged(cells[:whole])), cells[whole:]])
        self._sizes = np.repeat([_CELLS_PER_BLOCK, 1], [count, left_over])

    def refined(self, matters: CellTest, accurate: CellTest) -> LoopTube:
        """The whole curve in no particular order, with each cell that matters made accurate."""
        opened = matters(self._blocks)
        if not opened.any():
            return self._blocks
        cells = self.cells[np.flatnonzero(np.repeat(opened, self._sizes))]
        cells = refine(cells, self._enclose, lambda tube: ~matters(tube) | accurate(tube))
        return LoopTube.join([self._blocks[~opened], cells])


def _merged(cells: Tube) -> Tube:
    """A chain of chords lies no further from a segment than its furthest corner does."""
    shape = (-1, _CELLS_PER_BLOCK)
    first, last = cells[::_CELLS_PER_BLOCK], cells[_CELLS_PER_BLOCK - 1 :: _CELLS_PER_BLOCK]
    shares = np.arange(_CELLS_PER_BLOCK) / _CELLS_PER_BLOCK
    chord = first.start[:, None] + shares * (last.end - first.start)[:, None]
    radius = np.abs(cells.start.reshape(shape) - chord).max(axis=1)
    radius += cells.radius.reshape(shape).max(axis=1)
    return Tube(first.low, last.high, first.start, last.end, radius)
