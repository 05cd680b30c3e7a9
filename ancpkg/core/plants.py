"""The controlled system of one device: every observed secondary path (paper, section 2.2)."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ancpkg.core.error_bounds import ErrorBounds, interpolated
from ancpkg.errors import InputError
from ancpkg.files.storage import read_dataset
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.spectra import response

if TYPE_CHECKING:
    import xarray as xr

FITS = ("normal", "loose", "tight")

TRUSTED_BAND = 5 / 6
"""The share of their band that paths must cover, and that biquads may rely on: 20 kHz at 48 kHz."""


@dataclass(frozen=True, eq=False)
class Plants:
    """FIR estimates of the paths from the controller's output to its input.

    Attributes
    ----------
    impulse_responses
        Shape (observation, tap). Tap 0 is the instant of the controller's output.
    sampling_rate
        In Hz.
    subjects, fits
        One for each observation. A fit is one of `FITS`.
    labels
        Each fit as its source names it, such as "slightly loose".
    sources
        The file and channel of each observation.
    simulated
        Whether the paths come from a simulated headphone.
    gain_tolerance_db
        Each path may also occur this much louder or quieter.
    bounds
        What the impulse responses leave out; None if they are trusted as they are.
    """

    impulse_responses: RealArray
    sampling_rate: float
    subjects: tuple[str, ...]
    fits: tuple[str, ...]
    labels: tuple[str, ...]
    sources: tuple[str, ...]
    simulated: bool = False
    gain_tolerance_db: float = 0.0
    bounds: ErrorBounds | None = None

    @classmethod
    def from_arrays(
        cls,
        impulse_responses: RealArray,
        sampling_rate: float,
        fits: tuple[str, ...] | None = None,
        subjects: tuple[str, ...] | None = None,
    ) -> Self:
        """Wrap impulse responses. By default each is a normal fit of a subject of its own."""
        responses = np.atleast_2d(np.asarray(impulse_responses, dtype=float))
        numbers = [str(number + 1) for number in range(len(responses))]
        fits = ("normal",) * len(responses) if fits is None else tuple(fits)
        subjects = tuple(numbers if subjects is None else subjects)
        sources = tuple(f"row {number}" for number in numbers)
        return cls(responses, float(sampling_rate), subjects, fits, fits, sources)

    @property
    def origin(self) -> str:
        """The word that files and figures use for the paths: "measured" or "simulated"."""
        return "simulated" if self.simulated else "measured"

    @property
    def normal(self) -> np.ndarray:
        """Which observations are normal fits."""
        return np.array(self.fits) == "normal"

    @property
    def nominal(self) -> RealArray:
        """The impulse response of the internal model: the mean of the normal fits."""
        if not self.normal.any():
            raise InputError(
                "no path has a normal fit, and their mean is the nominal path; add at least one"
            )
        return self.impulse_responses[self.normal].mean(axis=0)

    @property
    def gains(self) -> tuple[float, ...]:
        """The extreme factors by which each path may be scaled, in rising order."""
        highest = 10 ** (self.gain_tolerance_db / 20)
        return (1 / highest, highest) if self.gain_tolerance_db else (1.0,)

    @property
    def trusted_hz(self) -> float:
        """The top of the trusted band."""
        return TRUSTED_BAND * self.sampling_rate / 2

    @property
    def bounded(self) -> bool:
        """Whether `error_radius` can be more than 0."""
        return self.bounds is not None

    def error_radius(self, frequencies: RealArray, controller_rate: float = np.inf) -> RealArray:
        """How far each true path may lie from the stored one, before `gains` are applied.

        Parameters
        ----------
        frequencies
            In Hz. Above the trusted band the radius is 0, and `above_band` bounds the path.
        controller_rate
            In Hz. Gain that was measured above half of it counts at the frequency of its alias.

        Returns
        -------
        Shape (observation, frequency). It is continuous, and 0 where the path is trusted.
        """
        if self.bounds is None:
            return np.zeros((len(self.fits), len(frequencies)))
        aliased = self.bounds.aliased_gains(frequencies, controller_rate)
        radii = interpolated(self.bounds.radii, frequencies)
        return radii + aliased * (frequencies <= self.trusted_hz)

    def responses(self, frequencies: RealArray) -> ComplexArray:
        """G at frequencies in Hz, with the shape (observation, frequency). It is read-only."""
        return _responses(self, np.asarray(frequencies, float).tobytes())

    def with_bounds(self, more: ErrorBounds) -> Self:
        """These paths, with the errors of one more cause."""
        bounds = self.bounds + more if self.bounds else more
        return replace(self, bounds=bounds if bounds.radii.any() or bounds.gains.any() else None)

    def select(self, rows: np.ndarray | slice) -> Self:
        """Some of the observations, chosen by a mask, by indices or by a slice."""
        chosen = np.arange(len(self.fits))[rows]
        names: dict[str, Any] = {
            name: tuple(getattr(self, name)[row] for row in chosen)
            for name in ("subjects", "fits", "labels", "sources")
        }
        bounds = self.bounds.select(rows) if self.bounds else None
        return replace(self, impulse_responses=self.impulse_responses[rows], bounds=bounds, **names)

    def describe(self, observation: int) -> str:
        """Name one observation for a message."""
        return (
            f"subject {self.subjects[observation]}, {self.labels[observation]} fit "
            f"({self.sources[observation]})"
        )

    def to_dataset(self) -> "xr.Dataset":
        """The contents of `plants.nc`."""
        import xarray as xr  # 0.3 s to import, which listing the measurements would pay.

        names = {
            "subject": self.subjects,
            "fit": self.fits,
            "label": self.labels,
            "source": self.sources,
        }
        return xr.Dataset(
            {"impulse_response": (("observation", "tap"), self.impulse_responses, {"units": "1"})},
            coords={name: ("observation", list(values)) for name, values in names.items()},
            attrs={
                "sampling_rate": self.sampling_rate,
                "origin": self.origin,
                "gain_tolerance_db": self.gain_tolerance_db,
            },
        ).assign(self.bounds.to_variables() if self.bounds else {})

    @classmethod
    def read(cls, path: Path) -> Self:
        """The plants in a file."""
        return cls.from_dataset(read_dataset(path))

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> Self:
        """The inverse of `to_dataset`."""

        def names(coordinate: str) -> tuple[str, ...]:
            return tuple(map(str, dataset[coordinate].values))

        return cls(
            dataset["impulse_response"].values,
            float(dataset.attrs["sampling_rate"]),
            subjects=names("subject"),
            fits=names("fit"),
            labels=names("label"),
            sources=names("source"),
            simulated=dataset.attrs["origin"] == "simulated",
            gain_tolerance_db=float(dataset.attrs["gain_tolerance_db"]),
            bounds=ErrorBounds.from_dataset(dataset),
        )


@lru_cache(maxsize=4)
def _responses(plants: Plants, frequencies: bytes) -> ComplexArray:
    """Kept, because each filter of a study is judged on the same paths and frequencies."""
    found = response(plants.impulse_responses, np.frombuffer(frequencies), plants.sampling_rate)
    found.flags.writeable = False
    return found
