"""What a stable loop does to typical noises, to the microphone's hiss and to infrasound."""

import numpy as np

from ancpkg.core.noises import TYPICAL_NOISES
from ancpkg.core.weight import a_weighting
from ancpkg.measurement.weight import weight_of
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.tubes import Tube
from ancpkg.settings.design import WeightSettings

INFRASOUND_HZ = 20.0
AUDIBLE_UP_TO_HZ = 20_000.0

_POINTS = 4096


class NoiseLevels:
    """Takes the paths' loops one at a time. Its results are those of `Verdict`.

    `k` is K in the measured band, on the same cells as the loops. The levels are sums over the
    cells' ends, not bounds. A noise that `weight` has a recording of joins the typical ones.
    """

    def __init__(self, k: Tube, weight: WeightSettings) -> None:
        count = max(int(np.count_nonzero(k.low <= AUDIBLE_UP_TO_HZ)), 2)
        self._points = np.unique(np.geomspace(1, count, _POINTS).round().astype(int)) - 1
        frequencies = k.low[self._points]
        white = a_weighting(frequencies)
        spectra = {name: white * spectrum(frequencies) for name, spectrum in TYPICAL_NOISES.items()}
        if weight.noise_recording is not None:
            spectra[weight.noise_recording.name] = weight_of(weight)(frequencies)
        powers = np.gradient(frequencies) * np.square([white, *spectra.values()])
        shares = powers / powers.sum(axis=1, keepdims=True)
        self._names, self._white, self._noises = list(spectra), shares[0], shares[1:]
        self._infrasound = k[: int(np.count_nonzero(k.low <= INFRASOUND_HZ))]
        self._reductions: list[RealArray] = []
        self.hiss_dba = self.infrasound_drive_db = -np.inf

    def add(self, loop: Tube) -> None:
        """One path's G K."""
        sensitivity = np.abs(1 + loop.start[self._points]) ** -2
        self._reductions.append(-10 * np.log10(self._noises @ sensitivity))
        hiss = self._white @ (np.abs(loop.start[self._points]) ** 2 * sensitivity)
        self.hiss_dba = max(self.hiss_dba, float(10 * np.log10(hiss)))
        k = self._infrasound
        low = loop[: len(k.low)]
        t = np.array([0 * k.low, np.minimum((INFRASOUND_HZ - k.low) / (k.high - k.low), 1)])
        drive = (k.start + t * (k.end - k.start)) / (1 + low.start + t * (low.end - low.start))
        drive_db = float(20 * np.log10(np.abs(drive).max()))
        self.infrasound_drive_db = max(self.infrasound_drive_db, drive_db)

    def reductions_dba(self, normal: np.ndarray) -> tuple[tuple[str, float], ...]:
        """The mean over the paths in the mask `normal`, or over all if it is empty."""
        rows = np.array(self._reductions)[normal if normal.any() else ~normal]
        return tuple(zip(self._names, rows.mean(axis=0).tolist(), strict=True))
