"""The two forms of the controller K. Neither holds the loop's minus sign: S = 1 / (1 + G K)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from ancpkg.numerics.arrays import RealArray

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class FirController:
    """K = Q / (1 - N Q), with the FIR filter Q and the internal model N (paper, section 2.4)."""

    q: RealArray
    nominal: RealArray
    sampling_rate: float

    def to_dataset(self) -> "xr.Dataset":
        """The filter's part of `controllers/<model>.nc`."""
        import xarray as xr

        return xr.Dataset(
            {
                "q": ("tap", self.q, {"units": "1"}),
                "nominal": ("nominal_tap", self.nominal, {"units": "1"}),
            },
            attrs={"sampling_rate": self.sampling_rate},
        )

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> Self:
        """The inverse of `to_dataset`."""
        rate = float(dataset.attrs["sampling_rate"])
        return cls(dataset["q"].values, dataset["nominal"].values, rate)


@dataclass(frozen=True, eq=False)
class IirController:
    """K as a cascade of biquads; `sos` has SciPy's rows b0, b1, b2, a0, a1, a2."""

    sos: RealArray
    sampling_rate: float

    def to_dataset(self) -> "xr.Dataset":
        """The filter's part of `reduced/<model>.nc`."""
        import xarray as xr

        return xr.Dataset(
            {"sos": (("section", "coefficient"), self.sos, {"units": "1"})},
            coords={"coefficient": ["b0", "b1", "b2", "a0", "a1", "a2"]},
            attrs={"sampling_rate": self.sampling_rate},
        )

    @classmethod
    def from_dataset(cls, dataset: "xr.Dataset") -> Self:
        """The inverse of `to_dataset`."""
        return cls(dataset["sos"].values, float(dataset.attrs["sampling_rate"]))


Controller = FirController | IirController
