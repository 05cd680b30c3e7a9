"""The result of a subject study, as `study.nc` holds it."""

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import NDArray

from ancpkg.core.wearings import is_dummy_head
from ancpkg.numerics.arrays import RealArray

if TYPE_CHECKING:
    import xarray as xr

Origin = Literal["measured", "simulated", "predicted"]

_HYBRID_NAMES = {
    name: f"hybrid_{name}"
    for name in ("model", "response_db", "above_floor_db", "mean_db", "howled")
}


@dataclass(frozen=True, eq=False)
class StudyResult:
    """The sensitivity with each quantised controller, smoothed over 1/6 octave.

    Attributes
    ----------
    origin
        "measured" on wearers, "simulated" on the simulated rig, or "predicted" from the paths.
    models
        Those whose controller passed; there may be none.
    subjects, fits
        One for each wearing. Where predicted, a wearing is a path.
    frequencies
        In Hz, logarithmic.
    response_db
        20 log10 |S| with the shape (model, wearing, frequency); negative where noise is reduced.
        NaN where a controller howled, or was not recorded.
    above_floor_db
        The same shape: how far each recording lies above one of silence. NaN where unknown.
    howled
        Shape (model, wearing): where the howl guard acted, or a simulated loop is unstable.
    left_out
        The reason for each model that was not tried.
    notes
        Sentences that a reader of the results should see, every howl among them.
    hybrid
        On the simulated rig, the same wearings with the feedforward filter on as well, for the
        models that have one. Its `response_db` is the residual noise against the passive headphone.
    """

    origin: Origin
    models: tuple[str, ...]
    subjects: tuple[str, ...]
    fits: tuple[str, ...]
    frequencies: RealArray
    response_db: RealArray
    above_floor_db: RealArray
    howled: NDArray[np.bool_]
    left_out: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    hybrid: "StudyResult | None" = None

    @property
    def dummy_head(self) -> NDArray[np.bool_]:
        """Which wearings are the dummy head's."""
        return np.array([is_dummy_head(subject) for subject in self.subjects], dtype=bool)

    @property
    def in_mean(self) -> NDArray[np.bool_]:
        """Which wearings the mean covers: people's normal fits, or else the dummy head's."""
        normal = np.array([fit == "normal" for fit in self.fits], dtype=bool)
        people = normal & ~self.dummy_head
        return people if people.any() else normal

    @property
    def mean_db(self) -> RealArray:
        """The mean in dB over `in_mean`, shape (model, frequency); NaN for a model with no data.

        Each subject counts once, however many wearings it has (paper, section 6.4).
        """
        means = np.full((len(self.models), len(self.frequencies)), np.nan)
        for mean, responses in zip(means, self.response_db, strict=True):
            counted = self.in_mean & np.isfinite(responses).all(axis=1)
            if counted.any():
                _, subject, repeats = np.unique(
                    np.array(self.subjects)[counted], return_inverse=True, return_counts=True
                )
                mean[:] = np.average(responses[counted], axis=0, weights=1 / repeats[subject])
        return means

    def to_dataset(self) -> "xr.Dataset":
        """The contents of `study.nc`."""
        import xarray as xr  # Takes 0.3 s, which commands that write no dataset are spared.

        curves, decibel = ("model", "wearing", "frequency"), {"units": "dB"}
        dataset = xr.Dataset(
            {
                "response_db": (curves, self.response_db, decibel),
                "above_floor_db": (curves, self.above_floor_db, decibel),
                "mean_db": (("model", "frequency"), self.mean_db, decibel),
                "howled": (("model", "wearing"), self.howled),
            },
            coords={
                "model": np.array(self.models, dtype=str),
                "frequency": ("frequency", self.frequencies, {"units": "Hz"}),
                "subject": ("wearing", np.array(self.subjects, dtype=str)),
                "fit": ("wearing", np.array(self.fits, dtype=str)),
                "dummy_head": ("wearing", self.dummy_head),
            },
            attrs={
                "origin": self.origin,
                "left_out": json.dumps(self.left_out),
                "notes": "\n".join(self.notes),
            },
        )
        if self.hybrid is not None:
            dataset.update(self.hybrid.to_dataset().rename(_HYBRID_NAMES))
        return dataset

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> Self:
        """The inverse of `to_dataset`."""
        models, subjects, fits = (
            tuple(map(str, dataset[name].values)) for name in ("model", "subject", "fit")
        )
        hybrid = None
        if "hybrid_model" in dataset:
            plain_names = {stored: name for name, stored in _HYBRID_NAMES.items()}
            part = dataset.drop_vars(list(_HYBRID_NAMES)).rename(plain_names)
            hybrid = cls.from_dataset(part.assign_attrs(left_out="{}", notes=""))
        return cls(
            dataset.attrs["origin"],
            models,
            subjects,
            fits,
            dataset["frequency"].values,
            dataset["response_db"].values,
            dataset["above_floor_db"].values,
            dataset["howled"].values.astype(bool),
            json.loads(dataset.attrs["left_out"]),
            tuple(dataset.attrs["notes"].splitlines()),
            hybrid,
        )
