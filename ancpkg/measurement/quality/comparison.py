"""How each path's polarity and delay compare with those of the device's other paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.measurement.quality.metrics import onset_s
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.spectra import response as frequency_response

# A leaky fit shifts the phase below this band, and the converters' filters shift it above.
_FREQUENCIES = np.arange(400.0, 14_001.0, 100.0)
_BEFORE_S, _AFTER_S = 0.5e-3, 3e-3
_LAGS_S = np.arange(-250, 251) * 1e-6


@dataclass(frozen=True, eq=False)
class Arrival:
    """The first milliseconds of a path, which a fit changes least.

    Attributes
    ----------
    onset_s, sign
        When the response starts, and in which direction.
    phasors
        The phase of its spectrum, counted from the onset; 0 beyond the path's band.
    """

    onset_s: float
    sign: float
    phasors: ComplexArray

    @classmethod
    def from_response(cls, response: RealArray, rate: float) -> Self:
        """Cut the start out of an impulse response."""
        onset = onset_s(response, rate)
        first = max(0, int((onset - _BEFORE_S) * rate))
        head = response[first : int((onset + _AFTER_S) * rate)]
        times = (first + np.arange(len(head))) / rate - onset
        faded = head * np.cos(np.pi / 2 * times.clip(min=0) / _AFTER_S) ** 2
        spectrum = frequency_response(faded, _FREQUENCIES, rate)
        phase = np.angle(spectrum) - 2 * np.pi * _FREQUENCIES * times[0]
        sign = np.sign(response[int(np.ceil(onset * rate - 1e-6))])
        return cls(onset, float(sign), np.exp(1j * phase) * (rate / 3 >= _FREQUENCIES))


def compare(arrivals: Sequence[Arrival]) -> tuple[RealArray, np.ndarray]:
    """Each path's delay after the median path in seconds, and whether its polarity is the rarer.

    Both come from the peak of its correlation with a typical path. Only the phase is correlated,
    so that resonances, which differ between ears, give no side peaks.
    """
    phasors = np.array([arrival.phasors for arrival in arrivals])
    onsets = np.array([arrival.onset_s for arrival in arrivals])
    # Squaring removes the polarity, which may be reversed in half of the paths.
    typical = int(np.argmax((phasors**2 @ np.sum(phasors**2, axis=0).conj()).real))
    shifts = np.exp(2j * np.pi * np.outer(_FREQUENCIES, _LAGS_S))
    correlations = ((phasors * phasors[typical].conj()) @ shifts).real
    peaks = abs(correlations).argmax(axis=1)
    signs = np.sign(correlations[np.arange(len(peaks)), peaks])
    delays = onsets + _LAGS_S[peaks]
    usual_sign = np.sign(signs.sum()) or arrivals[typical].sign
    # Of two equally large groups the earlier counts as right, because faults add delay.
    return delays - np.sort(delays)[(len(delays) - 1) // 2], signs != usual_sign
