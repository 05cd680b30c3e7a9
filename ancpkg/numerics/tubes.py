"""Arithmetic on frequency responses that also bounds them between the grid's points."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ancpkg.numerics.arrays import ComplexArray, RealArray

Mask = NDArray[np.bool_]

_PARTS = 4
_DEEPEST_LEVEL = 16
_MOST_NEW_CELLS = 2**20
_CELLS_AT_ONCE = 2**13


@dataclass(frozen=True, eq=False)
class Tube:
    """A response F over cells of the frequency axis, as a chord and a radius for each cell.

    For every t from 0 to 1,

        |F(low + t (high - low)) - (start + t (end - start))| <= radius.

    All arrays have the shape (cell,); `low` and `high` are in Hz. A radius that is infinite or
    NaN bounds nothing, so every test on it must be written to fail in that case.
    """

    low: RealArray
    high: RealArray
    start: ComplexArray
    end: ComplexArray
    radius: RealArray

    @classmethod
    def along(cls, grid: RealArray, values: ComplexArray, radius: RealArray) -> "Tube":
        """The cells between neighbours on the last axis of `grid`."""
        return cls(
            grid[..., :-1].ravel(),
            grid[..., 1:].ravel(),
            values[..., :-1].ravel(),
            values[..., 1:].ravel(),
            radius.ravel(),
        )

    @classmethod
    def join(cls, tubes: Sequence[Self]) -> Self:
        """All cells of several tubes."""
        if len(tubes) == 1:
            return tubes[0]
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(tube, name) for tube in tubes]) for name in names))

    def __getitem__(self, cells: NDArray | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[cells] for field in fields(self)))

    @cached_property
    def length(self) -> RealArray:
        """The length of each chord."""
        return np.abs(self.end - self.start)

    @cached_property
    def reach(self) -> RealArray:
        """The largest magnitude on each chord."""
        return np.maximum(np.abs(self.start), np.abs(self.end))

    @cached_property
    def ceiling(self) -> RealArray:
        """An upper bound on |F| in each cell, never NaN."""
        bound = self.reach + self.radius
        return np.where(np.isnan(bound), np.inf, bound)

    def __add__(self, other: "Tube") -> "Tube":
        start, end = self.start + other.start, self.end + other.end
        return Tube(self.low, self.high, start, end, self.radius + other.radius)

    def __mul__(self, other: "Tube") -> "Tube":
        """The product of two chords leaves its own chord by t (1 - t) times both lengths."""
        radius = (
            self.length * other.length / 4
            + self.radius * (other.reach + other.radius)
            + other.radius * self.reach
        )
        return Tube(self.low, self.high, self.start * other.start, self.end * other.end, radius)

    def subtracted_from_one(self) -> "Tube":
        """1 - F."""
        return Tube(self.low, self.high, 1 - self.start, 1 - self.end, self.radius)

    def reciprocal(self) -> "Tube":
        """1 / F, with an infinite radius where the tube touches 0.

        With the chord c(t) at least m from 0, |1/F - 1/c| <= radius / (m (m - radius)), and 1/c
        leaves its own chord by t (1 - t) length^2 / |start end c|.
        """
        least = self.distance(0.0)
        start, end = 1 / self.start, 1 / self.end
        radius = self.radius / (least - self.radius) + self.length**2 * np.abs(start * end) / 4
        radius = np.where(least > self.radius, radius / least, np.inf)
        return Tube(self.low, self.high, start, end, radius)

    def closest(self, point: float) -> RealArray:
        """The t at which each chord is nearest to a point."""
        along = ((point - self.start) * np.conj(self.end - self.start)).real
        return np.clip(along / np.maximum(self.length**2, np.finfo(float).tiny), 0, 1)

    def distance(self, point: float) -> RealArray:
        """From each chord to a point."""
        return np.abs(self.start + self.closest(point) * (self.end - self.start) - point)

    def frequency(self, cell: int, point: float) -> float:
        """Where one cell's chord is nearest to a point, in Hz."""
        one = self[cell : cell + 1]
        return float((one.low + np.nan_to_num(one.closest(point)) * (one.high - one.low))[0])

    def half_turns(self, point: float) -> int:
        """The phase that F - point gains over all cells, in units of pi.

        Exact for a tube that is clear of the point, since the curve can then be drawn onto the
        chords without passing it.
        """
        steps = np.angle((self.end - point) * np.conj(self.start - point))
        return round(float(steps.sum()) / np.pi)


AnyTube = TypeVar("AnyTube", bound=Tube)


def refine(
    tube: AnyTube, enclose: Callable[[RealArray], AnyTube], settled: Callable[[AnyTube], Mask]
) -> AnyTube:
    """Split cells until `settled` accepts them. The cells come back in no particular order.

    `enclose` gives the tube on a grid of shape (row, point). When depth or memory runs out, the
    remaining cells are kept with their wide radii, so giving up never makes a bound untrue.
    """
    finished = []
    budget = _MOST_NEW_CELLS
    for _ in range(_DEEPEST_LEVEL):
        good = settled(tube)
        needed = _PARTS * int(np.count_nonzero(~good))
        if not 0 < needed <= budget:
            break
        budget -= needed
        finished.append(tube[good])
        tube = tube.join([enclose(grid) for grid in _split(tube.low[~good], tube.high[~good])])
    return tube.join([*finished, tube])


def _split(low: RealArray, high: RealArray) -> Iterator[RealArray]:
    for first in range(0, len(low), _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        yield np.linspace(low[cells], high[cells], _PARTS + 1, axis=-1)
