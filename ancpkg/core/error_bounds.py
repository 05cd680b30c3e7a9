"""What a path's stored taps leave out: how wrong they may be, and the gain above their band."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ancpkg.numerics.arrays import RealArray

if TYPE_CHECKING:
    import xarray as xr

NODES_HZ = np.append(np.arange(0, 185, 5.0), 24_000 * 2 ** (np.arange(-168, 97) / 24))
"""Bounds are given at these frequencies, 5 Hz or 1/24 octave apart, and are linear between them."""


@dataclass(frozen=True, eq=False)
class ErrorBounds:
    """Bounds for each path, in arrays of the shape (observation, node).

    Attributes
    ----------
    radii
        Inside the trusted band, how far the true path may lie from the stored one.
    gains
        Above the trusted band, the |G| that was measured, or that is assumed where the measurement
        shows nothing. It is 0 where the stored taps say all that is known.
    """

    radii: RealArray
    gains: RealArray

    @classmethod
    def zero(cls, observations: int) -> Self:
        """The bounds of paths that are trusted as they are stored."""
        return cls(*np.zeros((2, observations, len(NODES_HZ))))

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        """The observations of all parts, in turn."""
        return cls(np.vstack([p.radii for p in parts]), np.vstack([p.gains for p in parts]))

    def __add__(self, other: Self) -> Self:
        """Errors of two causes add up. Two bounds on one gain do not."""
        return type(self)(self.radii + other.radii, np.maximum(self.gains, other.gains))

    def select(self, rows: np.ndarray | slice) -> Self:
        """Those of some observations."""
        return type(self)(self.radii[rows], self.gains[rows])

    def aliased_gains(self, frequencies: RealArray, controller_rate: float) -> RealArray:
        """The gain above half the controller's rate that its sampling folds onto `frequencies`.

        The only filter assumed is the hold of the controller's output, which every converter has.
        """
        total = np.zeros((len(self.gains), len(frequencies)))
        top = NODES_HZ[self.gains.any(axis=0)].max(initial=0)
        for multiple in range(1, round(top / controller_rate) + 1):
            for images in multiple * controller_rate + np.outer([-1, 1], frequencies):
                total += interpolated(self.gains, images) * abs(np.sinc(images / controller_rate))
        return total

    def to_variables(self) -> dict[str, Any]:
        """The variables that a file of paths gains."""
        by_node = ("observation", "node")
        return {
            "node": ("node", NODES_HZ, {"units": "Hz"}),
            "error_radius": (by_node, self.radii, {"units": "1"}),
            "gain_above_band": (by_node, self.gains, {"units": "1"}),
        }

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> Self | None:
        """The inverse of `to_variables`, or None for a file without bounds."""
        if "error_radius" not in dataset:
            return None
        return cls(dataset["error_radius"].values, dataset["gain_above_band"].values)


def interpolated(values: RealArray, frequencies: RealArray) -> RealArray:
    """From values of the shape (observation, node) to the shape (observation, frequency)."""
    return np.array([np.interp(frequencies, NODES_HZ, row) for row in values])


def node_ceilings(frequencies: RealArray, values: RealArray) -> RealArray:
    """Values at the nodes whose linear interpolation lies nowhere below the given ones.

    Each node takes the largest value between its two neighbours.
    """
    steps = np.zeros(len(NODES_HZ) + 1)
    np.maximum.at(steps, np.searchsorted(NODES_HZ, frequencies, "right"), values)
    return np.maximum(steps[:-1], steps[1:])
