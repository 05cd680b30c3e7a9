"""The problem that every solver is given, and the one judge of their answers."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.design.grid import design_frequencies
from ancpkg.measurement.weight import weight_of
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.spectra import uniform_response
from ancpkg.settings.design import DesignSettings, UncertaintySettings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.uncertainty.convex_hull import ConvexHull

BINS_PER_TAP = 4


@dataclass(frozen=True, eq=False)
class Answer:
    """The filter q at which a solver stopped.

    Attributes
    ----------
    status
        "converged", "time limit", or the solver's own words.
    seconds, setup_seconds
        CPU time in the solver, and before it to state the problem.
    """

    q: RealArray
    status: str
    iterations: int
    seconds: float
    setup_seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class PaperProblem:
    """Minimise J = sum(cost |1 - N Q|^2), with -1/Q outside the set shifted by -N at every bin."""

    plants: Plants
    model: UncertaintyModel
    settings: DesignSettings
    nominal: ComplexArray
    cost: RealArray

    @classmethod
    def from_plants(cls, plants: Plants, model: str, taps: int) -> Self:
        """The problem for one uncertainty model, on `BINS_PER_TAP` bins a tap."""
        settings = DesignSettings(formulation="paper", taps=taps, bins=BINS_PER_TAP * taps)
        frequencies = design_frequencies(plants, settings)
        fitted = UncertaintyModel.fit(model, plants, frequencies, UncertaintySettings())
        cost = weight_of(settings.weight)(frequencies) ** 2 * frequencies[1] / 24_000
        cost[[0, -1]] /= 2
        return cls(plants, fitted, settings, uniform_response(plants.nominal, len(cost) - 1), cost)

    def response(self, q: RealArray) -> ComplexArray:
        """Q at each bin."""
        return uniform_response(q, len(self.cost) - 1)

    def scales(self) -> RealArray:
        """The largest |G - N| at each bin. Q may move on the scale of its reciprocal."""
        paths = uniform_response(self.plants.impulse_responses, len(self.cost) - 1)
        return np.abs(paths - self.nominal).max(axis=0)

    def basis(self) -> tuple[RealArray, ComplexArray]:
        """Matrices that turn a peer's variables into q, and into Q at each bin.

        The paths span many decades, and in the plain taps the peers stop short of the optimum.
        These variables are orthogonal once each bin is weighted by its scale.
        """
        matrix = self.response(np.eye(self.settings.taps)).T
        weighted = self.scales()[:, None] * matrix / np.sqrt(len(matrix))
        to_taps = np.linalg.inv(np.linalg.qr(np.vstack([weighted.real, weighted.imag]), mode="r"))
        return to_taps, np.ascontiguousarray(self.response(to_taps.T).T)

    def disks(self) -> tuple[ComplexArray, RealArray]:
        """Centres less N, and radii, of the shape (bin, disk)."""
        arrays, bins = vars(self.model.shape), len(self.cost)
        centres = arrays["centre"].reshape(bins, -1) - self.nominal[:, None]
        return centres, arrays["radius"].reshape(bins, -1)

    def corners(self) -> ComplexArray:
        """The hull's corners less N, of the shape (bin, corner): anticlockwise, and closed."""
        return vars(self.model.shape)["vertex"] - self.nominal[:, None]

    def objective(self, q: RealArray) -> float:
        """J."""
        return float(self.cost @ np.abs(1 - self.nominal * self.response(q)) ** 2)

    def load(self, q: RealArray) -> float:
        """The least factor by which q must be divided to be feasible: up to 1, it already is.

        The shifted set holds 0, so a ray from 0 towards -1/Q leaves it once, and -1/Q must lie
        beyond. No solver here states its constraints in this way.
        """
        response = self.response(q)
        direction = -np.exp(-1j * np.angle(response))[:, None]
        direction[[0, -1]] = direction[[0, -1]].real  # Where Q is real and a hull is flat.
        if isinstance(self.model.shape, ConvexHull):
            reach = _reach_in_polygon(self.corners() / direction)
        else:
            centres, radii = self.disks()
            reach = _reach_in_disks(centres / direction, radii)
        return float(np.max(np.abs(response) * reach))

    def feasible_objective(self, q: RealArray) -> float:
        """J of q, first scaled down if it breaks a constraint, so that all answers compare."""
        return self.objective(q / max(self.load(q), 1.0))


def _reach_in_disks(centres: ComplexArray, radii: RealArray) -> RealArray:
    """Where the positive real axis leaves the last disk."""
    return np.max(centres.real + np.sqrt(np.maximum(radii**2 - centres.imag**2, 0)), axis=1)


def _reach_in_polygon(corners: ComplexArray) -> RealArray:
    """Where the positive real axis leaves the polygon."""
    start, end = corners[:, :-1], corners[:, 1:]
    rise = end.imag - start.imag
    fraction = -start.imag / np.where(rise == 0, 1, rise)
    crossings = start.real + fraction * (end.real - start.real)
    return np.max(crossings, axis=1, where=start.imag * end.imag <= 0, initial=0.0)
