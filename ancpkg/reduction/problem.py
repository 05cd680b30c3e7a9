"""The design's objective and limits, restated for K itself at the chip's rate.

Each limit is an excess that must stay below 0, as a fraction of the limit: 0.01 is about 0.09 dB.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np

from ancpkg.core.above_band import PathBounds
from ancpkg.core.plants import Plants
from ancpkg.core.weight import Weight
from ancpkg.design.limits import LoopLimits
from ancpkg.design.problem import FLOOR, OBJECTIVE_BAND_HZ
from ancpkg.design.reduced_gain import ReducedGain
from ancpkg.numerics.arrays import ComplexArray, IndexArray, RealArray
from ancpkg.numerics.spectra import response
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import NO_MARGINS, MarginSettings
from ancpkg.uncertainty import UncertaintyModel

FINE_BINS = 48  # The lowest bins are wide for the poles there, and get three more points each.
POINTS_ABOVE_BAND = 2048
SPARSE_SPACING = 0.006  # Relative to the frequency.


@dataclass(frozen=True, eq=False)
class Limits:
    """Arrays over `frequencies` in Hz: those of `model`, and then some above the measured band.

    Attributes
    ----------
    nominal, weight
        N and |W|, in the measured band only.
    aliased
        There too, the gain that the chip's sampling folds down from above half its rate.
    path_gain
        The largest |G| of any plant; above the band, the bound that the verifier assumes.
    trusted_up_to
        The frequency above which only the bound on |G| is relied on.
    """

    frequencies: RealArray
    model: UncertaintyModel
    nominal: ComplexArray
    weight: RealArray
    aliased: RealArray
    path_gain: RealArray
    loop: LoopLimits
    trusted_up_to: float

    @classmethod
    def from_design(
        cls,
        plants: Plants,
        model: UncertaintyModel,
        design: DesignSettings,
        weight: Weight,
        sampling_rate: float,
        margins: MarginSettings = NO_MARGINS,
    ) -> Self:
        """The limits for a controller that runs at `sampling_rate`."""
        rate, bins, bin_hz = plants.sampling_rate, model.frequencies, model.frequencies[1]
        between = (bins[:FINE_BINS, None] + bin_hz * np.arange(1, 4) / 4).ravel()
        between = between[between < rate / 2]
        finer = model.with_more(plants, between)
        inside, order = finer.frequencies, np.argsort(np.append(bins, between))

        def response_of(path: RealArray) -> ComplexArray:
            return np.append(response(path, bins, rate), response(path, between, rate))[order]

        count = POINTS_ABOVE_BAND if sampling_rate > rate else 0
        frequencies = np.append(inside, np.geomspace(rate / 2, sampling_rate / 2, count))
        gains = (np.abs(response_of(path)) for path in plants.impulse_responses)
        path_gain = plants.gains[-1] * reduce(np.maximum, gains)
        loop = LoopLimits.of(plants, model, frequencies, path_gain, design, margins, sampling_rate)
        bound = PathBounds.from_gains(inside, path_gain, rate).at(plants, frequencies).worst
        aliased = plants.error_radius(inside, sampling_rate) - plants.error_radius(inside)
        return cls(
            frequencies,
            finer,
            response_of(plants.nominal),
            weight(inside),
            plants.gains[-1] * aliased.max(axis=0),
            np.append(path_gain, bound[len(inside) :]),
            replace(loop, radii=np.maximum(loop.radii, FLOOR)),
            plants.trusted_hz,
        )

    @property
    def in_band(self) -> slice:
        """The frequencies at which the plants are known."""
        return slice(len(self.nominal))

    def sparse_points(self) -> IndexArray:
        """Indices of frequencies with about even ratios, and of the ends of each band."""
        cells = np.log(self.frequencies + self.frequencies[1]) // SPARSE_SPACING
        ends = np.minimum([len(self.nominal) - 1, len(self.nominal), len(cells)], len(cells) - 1)
        return np.union1d(np.unique(cells, return_index=True)[1], ends)

    def select(self, points: IndexArray) -> Self:
        """The limits at some of the frequencies, given in rising order."""
        bins = points[points < len(self.nominal)]
        return type(self)(
            self.frequencies[points],
            self.model.select(bins),
            self.nominal[bins],
            self.weight[bins],
            self.aliased[bins],
            self.path_gain[points],
            self.loop.select(points),
            self.trusted_up_to,
        )

    def error_weight(self, k: ComplexArray) -> RealArray:
        """An error in K counts relative to K, or to 1 / G where the loop gain is small."""
        return 1 / (
            np.abs(k) + np.minimum(1 / (self.path_gain + 1e-100), self.loop.controller_gain)
        )

    def residuals(self, k: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The terms whose squares add up to J, and their derivatives by K."""
        sensitivity = 1 / (1 + self.nominal * k[self.in_band])
        terms = self._root_of_cost * sensitivity
        return terms, -terms * sensitivity * self.nominal

    def objective(self, k: ComplexArray) -> float:
        """J."""
        return float(np.linalg.norm(self.residuals(k)[0]) ** 2)

    def excess(self, k: ComplexArray) -> tuple[RealArray, ComplexArray]:
        """Each excess, which changes by Re(slope dK), and its slope: (frequency, limit).

        The first limit is on the gain, and the others on each piece of the set, for each disk that
        G K avoids. Those are all fractions of the radius of the peak limit's disk.
        """
        k = np.where(k == 0, 1e-100, k)
        size, band = np.abs(k)[:, None], self.in_band
        distance, normal, _ = self.loop.clearance(self._set, -1 / k[band])
        excess = np.full((len(k), 1 + distance.shape[1]), -1.0)
        slope = np.zeros(excess.shape, complex)
        excess[:, :1] = size / self.loop.controller_gain[:, None] - 1
        slope[:, 0] = (excess[:, 0] + 1) / k
        radii = self.loop.radii[band]
        inverse, scale = 1 / k[band, None], size[band] / radii[:, :1]
        pieces = distance.shape[1] // radii.shape[1]
        if self.aliased.any():
            distance -= np.repeat(self.aliased[:, None] / abs(self.loop.centres[band]), pieces, 1)
        excess[band, 1:] = np.repeat(radii / radii[:, :1], pieces, axis=1) - scale * distance
        slope[band, 1:] = -scale * inverse * (distance + normal.conj() * inverse)
        return excess, slope

    @cached_property
    def _set(self) -> ReducedGain:
        return ReducedGain(self.model.shape, len(self.nominal))

    @cached_property
    def _root_of_cost(self) -> RealArray:
        steps = np.diff(self.model.frequencies)
        widths = (np.append(steps, 0) + np.append(0, steps)) / 2
        return self.weight * np.sqrt(widths / OBJECTIVE_BAND_HZ)
