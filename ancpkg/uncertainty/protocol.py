"""What the solver, the verifier and the figures ask of an uncertainty model."""

from pkgutil import resolve_name
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.settings.design import UncertaintySettings
from ancpkg.settings.models import MODELS

POINTS_A_SIDE = 6
_OCTAGON = np.exp(2j * np.pi * np.arange(8) / 8) / np.cos(np.pi / 8)  # Round the unit circle.


class Observations(NamedTuple):
    """The frequency responses that a set must hold."""

    responses: ComplexArray
    """Shape (bin, observation)."""
    nominal: ComplexArray
    """Shape (bin,). It lies inside the convex hull of the responses."""
    subjects: tuple[str, ...]
    """Whose ear each observation comes from; empty for a point that was not measured."""
    fits: tuple[str, ...]
    """Each observation's fit: normal, loose or tight; or empty likewise."""

    @classmethod
    def of(
        cls,
        plants: Plants,
        responses: ComplexArray,
        nominal: ComplexArray,
        frequencies: RealArray | None = None,
    ) -> Self:
        """The plants' `responses` (bin, path), each at both ends of the gain tolerance.

        Given their `frequencies` in Hz, a response with an error bound becomes a polygon round it.
        """
        if plants.bounded and frequencies is not None:
            errors = np.multiply.outer(plants.error_radius(frequencies).T, _OCTAGON)
            responses = responses[..., None] + errors
        scaled = np.multiply.outer(responses, plants.gains).reshape(len(responses), -1)
        copies = scaled.shape[1] // len(plants.fits)
        subjects, fits = np.repeat([plants.subjects, plants.fits], copies, axis=1)
        return cls(scaled, nominal, tuple(subjects.tolist()), tuple(fits.tolist()))

    def with_outline(self, corners: ComplexArray) -> Self:
        """These and a closed polygon (bin, corner), whose sides a union of pieces must follow."""
        along = np.linspace(corners[:, :-1], corners[:, 1:], POINTS_A_SIDE, endpoint=False, axis=2)
        along[..., 1:] += 1e-9 * (self.nominal[:, None, None] - along[..., 1:])  # Never a corner.
        added = along.reshape(len(corners), -1)
        nobody = ("",) * added.shape[1]
        responses = np.hstack([self.responses, added])
        return type(self)(responses, self.nominal, self.subjects + nobody, self.fits + nobody)


class Clearance(NamedTuple):
    """Where a point lies relative to each piece. Every array has the shape (bin, piece)."""

    distance: RealArray
    """To the nearest point of the border. Inside it is negative, and may be approximate."""

    normal: ComplexArray
    """The outward unit normal there."""

    radius: RealArray
    """The radius of curvature there: 0 at a corner, infinite on a straight edge."""


class Shape(Protocol):
    """For each frequency bin, a union of convex pieces that holds every observation.

    Each piece holds the nominal path. A shape is a frozen dataclass of arrays whose first axis is
    the bin; those arrays are what `models/<model>.nc` stores. A second axis may be lengthened by
    repeating its first entry.
    """

    title: ClassVar[str]
    """The model's name in tables and figures."""

    dimension: ClassVar[str]
    """The name of the arrays' second axis, where they have one."""

    continuous: ClassVar[bool]
    """Whether the set changes little when the observations do. If not, a fit between two bins says
    nothing about them, and the nearest bin's set applies there."""

    @classmethod
    def fit(cls, observations: Observations, settings: UncertaintySettings) -> Self:
        """Enclose the observations, bin by bin."""
        ...

    def area(self) -> RealArray:
        """The area at each bin."""
        ...

    def outline(self, index: int) -> list[ComplexArray]:
        """At one bin, a closed curve round each piece."""
        ...

    def clearance(self, points: ComplexArray) -> Clearance:
        """The clearance of one point a bin.

        A point on a flat piece, as at 0 Hz where all values are real, is measured along it.
        """
        ...


def shape_of(name: str) -> type[Shape]:
    """The class of a model's shape."""
    return resolve_name(MODELS[name])
