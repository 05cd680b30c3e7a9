"""A shape fitted to a device's plants, and its file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.files.storage import read_dataset
from ancpkg.numerics.arrays import IndexArray, RealArray
from ancpkg.numerics.spectra import response
from ancpkg.settings.design import UncertaintySettings
from ancpkg.uncertainty.protocol import Observations, Shape, shape_of
from ancpkg.uncertainty.widening import Cells, Widening

if TYPE_CHECKING:
    import xarray as xr

BLOCK_VALUES = 2**21  # Working copies hold this many responses, however large the study.


@dataclass(frozen=True, eq=False)
class UncertaintyModel:
    """The shape called `name`, at `frequencies` in Hz. Without a `widening` it is the plain set."""

    name: str
    frequencies: RealArray
    shape: Shape
    settings: UncertaintySettings
    widening: Widening | None = None

    @classmethod
    def fit(
        cls,
        name: str,
        plants: Plants,
        frequencies: RealArray,
        settings: UncertaintySettings,
        widening: Widening | None = None,
    ) -> Self:
        """Enclose every plant, at both ends of its gain tolerance, and widened if so asked."""
        if widening is None:
            shape = _plain_shape(name, plants, frequencies, settings)
        else:
            shape = _widened_shape(name, plants, frequencies, settings, widening)
        return cls(name, frequencies, shape, settings, widening)

    def plain(self, plants: Plants) -> Self:
        """The same kind of model round the measured paths alone."""
        if self.widening is None:
            return self
        return self.fit(self.name, plants, self.frequencies, self.settings)

    def refit(self, plants: Plants, frequencies: RealArray) -> Self:
        """The same kind of model at other frequencies."""
        return self.fit(self.name, plants, frequencies, self.settings, self.widening)

    def with_more(self, plants: Plants, frequencies: RealArray) -> Self:
        """This model, and its set at some more frequencies, all in rising order."""
        more = self.between_bins if self.widening else self.refit
        shape = _joined([self.shape, more(plants, frequencies).shape])
        both = np.append(self.frequencies, frequencies)
        return replace(self, frequencies=both, shape=shape).select(np.argsort(both))

    def between_bins(self, plants: Plants, frequencies: RealArray) -> Self:
        """This very model at other frequencies: refitted if continuous, else the nearest bins.

        A widened set changes in steps, and already holds the responses round each bin.
        """
        if self.shape.continuous and self.widening is None:
            return self.refit(plants, frequencies)
        borders = (self.frequencies[:-1] + self.frequencies[1:]) / 2
        return replace(self.select(np.searchsorted(borders, frequencies)), frequencies=frequencies)

    def select(self, bins: IndexArray) -> Self:
        """The model at some of its bins."""
        return replace(self, frequencies=self.frequencies[bins], shape=_rows(self.shape, bins))

    def to_dataset(self) -> "xr.Dataset":
        """The contents of `models/<model>.nc`."""
        import xarray as xr

        dimensions = ("frequency", self.shape.dimension)
        arrays = {**vars(self.shape), "area": self.shape.area()}
        dataset = xr.Dataset(
            {
                name: (dimensions[: array.ndim], array, {"units": "1"})
                for name, array in arrays.items()
            },
            coords={"frequency": ("frequency", self.frequencies, {"units": "Hz"})},
            attrs={"model": self.name, "settings": self.settings.model_dump_json()},
        )
        return dataset.merge(self.widening.to_dataset()) if self.widening else dataset

    @classmethod
    def read(cls, path: Path) -> Self:
        """The model in a file."""
        return cls.from_dataset(read_dataset(path))

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> Self:
        """The inverse of `to_dataset`."""
        name = dataset.attrs["model"]
        arrays = {
            str(key): value.values
            for key, value in dataset.drop_vars("area").items()
            if "frequency" in value.dims
        }
        widening = Widening.from_dataset(dataset) if "stretch" in dataset else None
        settings = UncertaintySettings.model_validate_json(dataset.attrs["settings"])
        return cls(name, dataset["frequency"].values, shape_of(name)(**arrays), settings, widening)


def _plain_shape(
    name: str, plants: Plants, frequencies: RealArray, settings: UncertaintySettings
) -> Shape:
    rate, paths = plants.sampling_rate, plants.impulse_responses
    nominal = response(plants.nominal, frequencies, rate)
    responses = np.empty((len(frequencies), len(paths)), complex)
    for some in _blocks(len(paths), len(frequencies)):
        responses[:, some] = response(paths[some], frequencies, rate).T
    parts = []
    for bins in _blocks(len(frequencies), len(paths)):
        observations = Observations.of(plants, responses[bins], nominal[bins], frequencies[bins])
        parts.append(shape_of(name).fit(observations, settings))
    return _joined(parts)


def _widened_shape(
    name: str,
    plants: Plants,
    frequencies: RealArray,
    settings: UncertaintySettings,
    widening: Widening,
) -> Shape:
    """One fit for each cell, which all of its frequencies share."""
    cells = Cells.of(plants)
    responses = cells.responses(plants.impulse_responses)
    measured = responses[cells.middles]
    nominal = measured[:, plants.normal].mean(axis=1)
    observations = Observations.of(plants, measured, nominal, cells.middles_hz)
    here = widening.at(cells.middles_hz)
    stretched = cells.stretched(responses, here.stretch_percent)
    at_each_gain = np.hstack([observations.responses, *(gain * stretched for gain in plants.gains)])
    widened = observations.with_outline(here.spread(at_each_gain))
    return _rows(shape_of(name).fit(widened, settings), cells.containing(frequencies))


def _rows(shape: Shape, bins: IndexArray) -> Shape:
    return type(shape)(**{name: array[bins] for name, array in vars(shape).items()})


def _blocks(rows: int, row_length: int) -> list[slice]:
    size = max(BLOCK_VALUES // row_length, 1)
    return [slice(start, start + size) for start in range(0, rows, size)]


def _joined(parts: list[Shape]) -> Shape:
    """One shape from those of consecutive bins. A short row is filled with its first entry."""
    arrays = {}
    for name in vars(parts[0]):
        pieces = [vars(part)[name] for part in parts]
        if pieces[0].ndim == 2:
            columns = np.arange(max(piece.shape[1] for piece in pieces))
            pieces = [piece[:, columns * (columns < piece.shape[1])] for piece in pieces]
        arrays[name] = np.ascontiguousarray(np.concatenate(pieces))
    return type(parts[0])(**arrays)
