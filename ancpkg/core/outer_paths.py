"""The paths of the outer microphone, which the feedforward filter needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.files.storage import read_dataset
from ancpkg.numerics.arrays import IndexArray, RealArray

if TYPE_CHECKING:
    import xarray as xr

_LEAK = "leak_"


@dataclass(frozen=True, eq=False)
class OuterPaths:
    """The primary and leak paths of a device, each with the secondary path of its wearing.

    A wearing is one ear, from putting the headphone on to taking it off.

    Attributes
    ----------
    plants
        The secondary path G of each wearing. Most are also among the device's plants, under the
        same subject and source.
    leaks
        The leak path F of each wearing, from the controller's output to the outer microphone.
        It is 0 where none was measured.
    primaries
        The primary paths P, from the outer to the inner microphone, in the shape (row, tap) and at
        the plants' sampling rate. They are circular: P is the DFT of a whole row.
    wearings
        For each primary path, its row in `plants`.
    directions
        For each primary path, where the sound came from. A number is the azimuth in degrees, and
        "" is a room or a diffuse field.
    primary_sources
        The file and channel of each primary path.
    """

    plants: Plants
    leaks: Plants
    primaries: RealArray
    wearings: IndexArray
    directions: tuple[str, ...]
    primary_sources: tuple[str, ...]

    @classmethod
    def from_arrays(
        cls,
        plants: Plants,
        primaries: RealArray,
        leaks: RealArray | None = None,
        wearings: Sequence[int] | IndexArray | None = None,
        directions: Sequence[str] | None = None,
    ) -> Self:
        """Wrap impulse responses. By default each wearing has one primary path, and no leak."""
        primaries = np.atleast_2d(np.asarray(primaries, dtype=float))
        rows = range(len(primaries))
        leaks = np.zeros((len(plants.fits), 1)) if leaks is None else np.atleast_2d(leaks)
        return cls(
            plants,
            replace(plants, impulse_responses=leaks.astype(float), bounds=None),
            primaries,
            np.array(rows if wearings is None else wearings, dtype=np.intp),
            ("",) * len(rows) if directions is None else tuple(directions),
            tuple(f"row {row + 1}" for row in rows),
        )

    @property
    def has_leak(self) -> np.ndarray:
        """Which wearings have a leak path."""
        return np.any(self.leaks.impulse_responses, axis=1)

    def select(self, wearings: np.ndarray | slice) -> Self:
        """Some wearings with all their paths, chosen by a mask, by indices or by a slice."""
        chosen = np.arange(len(self.plants.fits))[wearings]
        new_rows = np.full(len(self.plants.fits), -1)
        new_rows[chosen] = np.arange(len(chosen))
        kept = self.select_primaries(new_rows[self.wearings] >= 0)
        plants, leaks = self.plants.select(chosen), self.leaks.select(chosen)
        return replace(kept, plants=plants, leaks=leaks, wearings=new_rows[kept.wearings])

    def select_primaries(self, rows: np.ndarray | slice) -> Self:
        """All wearings, with some of the primary paths."""
        chosen = np.arange(len(self.primaries))[rows]
        return replace(
            self,
            primaries=self.primaries[chosen],
            wearings=self.wearings[chosen],
            directions=tuple(self.directions[row] for row in chosen),
            primary_sources=tuple(self.primary_sources[row] for row in chosen),
        )

    def to_dataset(self) -> "xr.Dataset":
        """The contents of `outer_paths.nc`."""
        leaks = self.leaks.to_dataset()
        names = {name: f"{_LEAK}{name}" for name in {*leaks.variables, "tap"}}
        return (
            self.plants.to_dataset()
            .merge(leaks.rename(names))
            .assign(primary_response=(("primary", "primary_tap"), self.primaries, {"units": "1"}))
            .assign_coords(
                wearing=("primary", self.wearings),
                direction=("primary", np.array(self.directions, dtype=str)),
                primary_source=("primary", np.array(self.primary_sources, dtype=str)),
            )
        )

    @classmethod
    def read(cls, path: Path) -> Self:
        """The outer paths in a file."""
        return cls.from_dataset(read_dataset(path))

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> Self:
        """The inverse of `to_dataset`."""
        names = [str(name) for name in dataset.variables if str(name).startswith(_LEAK)]
        leaks = dataset.drop_vars(set(dataset.variables) - set(names))
        return cls(
            Plants.from_dataset(dataset),
            Plants.from_dataset(leaks.rename({name: name.removeprefix(_LEAK) for name in names})),
            dataset["primary_response"].values,
            dataset["wearing"].values.astype(np.intp),
            tuple(map(str, dataset["direction"].values)),
            tuple(map(str, dataset["primary_source"].values)),
        )
