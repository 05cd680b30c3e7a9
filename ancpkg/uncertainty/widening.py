"""The responses of ears that were not measured.

A set that is fitted bin by bin cannot know that ears differ mostly in where their resonances lie.
So every path also occurs with its frequency axis stretched, G(f (1 + e)), and each of those occurs
louder, quieter, or turned either way. The frequency axis is cut into narrow cells, and in each cell
the convex outline of all those responses joins the observations.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.numerics.arrays import ComplexArray, IndexArray, RealArray, compiled
from ancpkg.numerics.spectra import uniform_frequencies, uniform_response
from ancpkg.settings.curves import curve_at
from ancpkg.settings.margins import MarginSettings
from ancpkg.uncertainty.convex_hull import ConvexHull

if TYPE_CHECKING:
    import xarray as xr

BANDS_HZ = 1000 * 2 ** (np.arange(-42, 28) / 6)
SCATTER_BINS = 8192
SCATTER_OCTAVES = 0.5  # Either way.
SHARE_OF_SCATTER = 0.3
"""The spreads are at least this share of the wearers' standard deviation. It is about the step from
the most extreme of a few hundred normal draws to the next."""

CELL_WIDTH = 0.005  # Relative to the frequency.
FEWEST_STEPS = 32_768  # Up to half the sampling rate. No cell is narrower than one step.
CELLS_AT_ONCE = 32
NEGLIGIBLE_CORNER = 0.001  # Relative to |G|: 0.01 dB. A smooth arc would have hundreds of corners.


@dataclass(frozen=True, eq=False)
class Widening:
    """By how much the set is widened, either way.

    Each array runs over `bands_hz`, and straight on a logarithmic axis between them.
    """

    bands_hz: RealArray
    stretch_percent: RealArray
    gain_db: RealArray
    phase_degrees: RealArray

    @classmethod
    def of(cls, plants: Plants, margins: MarginSettings) -> Self | None:
        """The amounts of the settings, raised where the wearers differ more; None if all are 0."""
        curves = (margins.stretch_percent, margins.gain_spread_db, margins.phase_spread_degrees)
        amounts = np.array([curve_at(curve, BANDS_HZ) for curve in curves])
        if margins.adapt_spread:
            amounts[1:] = np.maximum(amounts[1:], SHARE_OF_SCATTER * _scatter(plants))
        return cls(BANDS_HZ, *amounts) if amounts.any() else None

    def at(self, frequencies: RealArray) -> Self:
        """The amounts at other frequencies in Hz."""
        new, old = np.log(np.maximum(frequencies, self.bands_hz[0])), np.log(self.bands_hz)
        amounts = (self.stretch_percent, self.gain_db, self.phase_degrees)
        return type(self)(frequencies, *(np.interp(new, old, amount) for amount in amounts))

    def spread(self, points: ComplexArray) -> ComplexArray:
        """The corners of the hull of `points` (band, point) made louder, quieter and turned."""
        exponents = [self.gain_db * np.log(10) / 20, 1j * np.radians(self.phase_degrees)]
        factors = np.exp(np.column_stack([*exponents, *np.negative(exponents)]))
        return _corners((_corners(points)[:, :, None] * factors[:, None]).reshape(len(points), -1))

    def to_dataset(self) -> "xr.Dataset":
        """Its part of `models/<model>.nc`."""
        import xarray as xr

        return xr.Dataset(
            {
                "stretch": ("band", self.stretch_percent, {"units": "%"}),
                "gain_spread": ("band", self.gain_db, {"units": "dB"}),
                "phase_spread": ("band", self.phase_degrees, {"units": "degree"}),
            },
            coords={"band": ("band", self.bands_hz, {"units": "Hz"})},
        )

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> Self:
        """The inverse of `to_dataset`."""
        names = ("band", "stretch", "gain_spread", "phase_spread")
        return cls(*(dataset[name].values for name in names))


def _scatter(plants: Plants) -> RealArray:
    """The standard deviation of the normal fits' gain in dB and phase in degrees, in `BANDS_HZ`.

    Deviations count against the band's mean power, so that a notch does not inflate them.
    """
    paths = plants.impulse_responses[plants.normal]
    if len(paths) < 2:
        return np.zeros((2, len(BANDS_HZ)))
    responses = uniform_response(paths, SCATTER_BINS)
    frequencies = uniform_frequencies(SCATTER_BINS, plants.sampling_rate)
    turned = responses * np.exp(-1j * np.angle(responses.mean(axis=0)))
    moments = [turned.real.var(0, ddof=1), turned.imag.var(0, ddof=1), np.mean(abs(turned) ** 2, 0)]
    octaves = np.log2(np.maximum(frequencies, 1) / BANDS_HZ[:, None])
    along, across, power = moments @ np.maximum(1 - np.abs(octaves) / SCATTER_OCTAVES, 0).T
    ratios = np.sqrt(np.array([along, across]) / (power + 1e-300))
    return ratios * np.array([[20 / np.log(10)], [180 / np.pi]])


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell i runs from step `borders[i]` to step `borders[i + 1]`, both included."""

    borders: IndexArray
    step_hz: float

    @classmethod
    def of(cls, plants: Plants) -> Self:
        """Cells up to half the sampling rate, with steps on which the paths are smooth."""
        steps = max(FEWEST_STEPS, 4 * plants.impulse_responses.shape[1])
        borders = np.geomspace(1, steps, round(np.log(steps) / CELL_WIDTH)).round().astype(np.intp)
        return cls(np.union1d(borders, [0]), plants.sampling_rate / 2 / steps)

    @property
    def middles(self) -> IndexArray:
        """A step in the middle of each cell."""
        return (self.borders[:-1] + self.borders[1:]) // 2

    @property
    def middles_hz(self) -> RealArray:
        """Their frequencies."""
        return self.middles.astype(float) * self.step_hz

    def containing(self, frequencies: RealArray) -> IndexArray:
        """The cell of each frequency in Hz; the last one above the band."""
        return np.searchsorted(self.borders[1:-1], frequencies / self.step_hz, side="right")

    def responses(self, paths: RealArray) -> ComplexArray:
        """The responses of (path, tap), with the shape (step, path)."""
        return np.column_stack([uniform_response(path, self.borders[-1]) for path in paths])

    def stretched(self, responses: ComplexArray, stretch_percent: RealArray) -> ComplexArray:
        """In each cell, the corners of the hull of `responses` under every stretch."""
        own = _hulls_of_ranges(responses, self.borders[:-1], self.borders[1:])
        ends, factor = self.borders * self.step_hz, 1 + stretch_percent / 100
        first = self.containing((ends[:-1] + self.step_hz / 1000) / factor)
        last = self.containing((ends[1:] - self.step_hz / 1000) * factor)
        return _hulls_of_ranges(own, first, last)


def _hulls_of_ranges(points: ComplexArray, first: IndexArray, last: IndexArray) -> ComplexArray:
    """For each range of rows, both ends included, the corners of the hull of their points."""
    blocks = []
    for start in range(0, len(first), CELLS_AT_ONCE):
        low, high = (ends[start : start + CELLS_AT_ONCE, None] for ends in (first, last))
        rows = np.minimum(low + np.arange((high - low).max() + 1), high)
        blocks.append(_corners(points[rows].reshape(len(rows), -1)))
    columns = np.arange(max(block.shape[1] for block in blocks))
    return np.concatenate([block[:, columns * (columns < block.shape[1])] for block in blocks])


def _corners(points: ComplexArray) -> ComplexArray:
    """The corners of each row's hull, in the layout of `ConvexHull.vertex`."""
    hull = ConvexHull.around(points)
    return hull.vertex[:, : _drop_negligible(hull.vertex, hull.vertex_count) + 1]


@compiled
def _drop_negligible(vertices: ComplexArray, counts: IndexArray) -> int:
    """Drop, in place, the corners that lie close to a chord. Gives the most that any row keeps."""
    most = 1
    for index, row in enumerate(vertices):
        kept, start = 1, 0
        for corner in range(1, counts[index]):
            chord = row[corner + 1] - row[start]
            for skipped in row[start + 1 : corner + 1]:
                across = abs(((skipped - row[start]) * chord.conjugate()).imag)
                along = ((skipped - row[start]) * chord.conjugate()).real
                beside = 0 < along < abs(chord) ** 2
                if not beside or across > NEGLIGIBLE_CORNER * abs(skipped * chord):
                    row[kept], kept, start = row[corner], kept + 1, corner
                    break
        row[kept:] = row[0]
        most = max(most, kept)
    return most
