"""What the refinement needs to know of the problem that it solves."""

from typing import Protocol, Self

from ancpkg.numerics.arrays import ComplexArray, IndexArray, RealArray


class Problem(Protocol):
    """An objective and limits for one filter. `k` is always its response at `frequencies`.

    A filter of zero gain must keep every limit.
    """

    @property
    def frequencies(self) -> RealArray:
        """In Hz, rising from 0. The first step is taken as the resolution at the bottom."""

    @property
    def in_band(self) -> slice:
        """The frequencies that the objective covers."""

    def sparse_points(self) -> IndexArray:
        """Indices of the frequencies that are enough to start with."""

    def select(self, points: IndexArray) -> Self:
        """The problem at some of the frequencies, given in rising order."""

    def error_weight(self, k: ComplexArray) -> RealArray:
        """The reciprocal of a change in the response that counts as large."""

    def objective(self, k: ComplexArray) -> float:
        """The positive number to lower."""

    def residuals(self, k: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Terms in the band whose sum of squares changes like the objective, and their slopes."""

    def excess(self, k: ComplexArray) -> tuple[RealArray, ComplexArray]:
        """Each limit's excess as a fraction, and its slope; both (frequency, limit).

        An excess must stay below 0, and changes by Re(slope dk).
        """
