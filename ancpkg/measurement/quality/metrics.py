"""Metrics of one path's quality. They depend on no threshold, and are stored beside the path."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ancpkg.measurement.clipping import FULL_SCALE
from ancpkg.numerics.arrays import ComplexArray, RealArray

if TYPE_CHECKING:
    import xarray as xr

BANDS_HZ = 1000 * 2.0 ** np.arange(-5, 5)

NEGLIGIBLE_NOISE_DB = 50.0
"""Noise this far below a path's strongest octave does not count, however weak its own band is."""

# An impulse response's noise is read from this part of it, which ends before any fade.
_TAIL = (0.6, 0.9)
# Until this long after the onset, a response has not decayed into its noise.
_EARLIEST_TAIL_S = 0.02
_TAIL_PERIODS = 1.5
_ONSET_SHARE = 0.3
_ROUNDING = 1e-5
# The gain that the last tenth of a short response may have, relative to that of the whole.
_CUT_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Metrics:
    """What the check needs to know of a path, besides its impulse response.

    Attributes
    ----------
    sampling_rate
        The path's own, before it is joined with others.
    signal_db, noise_db
        The path's gain and that of the noise in its estimate, in each octave of `BANDS_HZ`. NaN
        where a band cannot be measured.
    distortion_percent
        The harmonics' RMS, relative to the linear response to the sweep. NaN without a sweep.
    clipped_samples
        In the microphone's channel and the loopback, or in an imported impulse response.
    caveats
        Kinds and messages of findings that need no threshold.
    """

    sampling_rate: float
    signal_db: RealArray
    noise_db: RealArray
    distortion_percent: float = math.nan
    clipped_samples: int = 0
    caveats: tuple[tuple[str, str], ...] = ()


def of_recording(
    output: ComplexArray, drive: ComplexArray, length: int, response: RealArray, rate: float
) -> Metrics:
    """Measure an estimate by what it leaves unexplained in its recording.

    `output` and `drive` are the spectra Y and X of the microphone and the path's input, on a real
    FFT of `length`. Removing the phase of X from Y - X H keeps its energy and sorts it by lag: a
    log sweep's harmonics come before lag 0, while steady noise covers all lags alike.
    """
    taps = len(response)
    linear = drive * np.fft.rfft(response, length)
    residual = (output - linear) * np.exp(-1j * np.angle(drive))
    # Below the lowest octave lie offsets and rumble, which are not the driver's distortion.
    audible = np.fft.rfftfreq(length, 1 / rate) >= BANDS_HZ[0] / math.sqrt(2)
    lags = np.fft.irfft(residual * audible, length)
    half = (length - taps) // 2
    after, before = lags[taps : taps + half], lags[-half:]

    drive_power = band_means(abs(drive) ** 2, length, rate)
    signal = band_means(abs(linear) ** 2, length, rate) / drive_power
    noise = taps * _noise_density(after, rate) / drive_power
    steady, early = np.sum(after**2), np.sum(before**2)
    # An excess within the noise's own scatter is not evidence of harmonics.
    harmonics = early - steady if early > 2 * steady else 0.0
    share = harmonics / (2 * np.sum(abs(linear[audible]) ** 2) / length)
    return Metrics(rate, decibels(signal), decibels(noise), 100 * math.sqrt(share))


def of_response(response: RealArray, rate: float) -> Metrics:
    """Measure an imported impulse response, taking its tail for noise that covers all taps."""
    response = np.trim_zeros(response, "b")
    taps = len(response)
    length = max(taps, round(rate / 4))
    signal = band_means(abs(np.fft.rfft(response, length)) ** 2, length, rate)
    tail = noisy_tail(response, rate)
    noise = taps * _noise_density(tail, rate) if tail.size else np.full(len(BANDS_HZ), np.nan)
    return Metrics(rate, decibels(signal), decibels(noise))


def noisy_tail(response: RealArray, rate: float) -> RealArray:
    """The part of an impulse response that counts as noise. A short response has none."""
    start, stop = (round(share * len(response)) for share in _TAIL)
    has_decayed = start / rate - onset_s(response, rate) >= _EARLIEST_TAIL_S
    return response[start : stop if has_decayed else start]


def signs_of_editing(response: RealArray, rate: float) -> tuple[tuple[str, str], ...]:
    """Caveats on an impulse response that was scaled or trimmed, as many programs do on export."""
    caveats = []
    if FULL_SCALE <= abs(response).max() <= 1:
        message = "it peaks at full scale, so it is clipped or normalised and its gain is lost"
        caveats.append(("gain", f"{message}; export it as it was measured"))
    elif abs(np.sum(response**2) - 1) < _ROUNDING:
        message = "its energy is exactly 1, so it is normalised and its gain is lost"
        caveats.append(("gain", f"{message}; export it as it was measured"))
    if onset_s(response, rate) == 0:
        message = "it starts at its first sample, so its delay was probably trimmed off"
        caveats.append(("timing", f"{message}; export it from the instant of the output"))
    # In a longer response, a tail that has not died away shows as noise.
    if _TAIL[0] * len(response) < _EARLIEST_TAIL_S * rate:
        end = response[round(_TAIL[1] * len(response)) :]
        whole, last = (abs(np.fft.rfft(part, 4 * len(response))).max() for part in (response, end))
        if last > _CUT_SHARE * whole:
            message = f"it has not died away by its end at {1e3 * len(response) / rate:.1f} ms"
            caveats.append(("length", f"{message}, so its bass is wrong; export 100 ms or more"))
    return tuple(caveats)


def onset_s(response: RealArray, rate: float) -> float:
    """When a response first reaches 30 % of its peak, between samples."""
    size = abs(response)
    level = _ONSET_SHARE * size.max()
    first = int(np.argmax(size >= level))
    if first == 0:
        return 0.0
    return float(first - (size[first] - level) / (size[first] - size[first - 1])) / rate


def to_variables(metrics: Sequence[Metrics], dimension: str = "observation") -> dict[str, Any]:
    """The metrics of some paths, as variables of their file."""
    by_band = (dimension, "band")
    return {
        "band": ("band", BANDS_HZ, {"units": "Hz"}),
        "own_sampling_rate": (dimension, [m.sampling_rate for m in metrics], {"units": "Hz"}),
        "signal_db": (by_band, [m.signal_db for m in metrics], {"units": "dB"}),
        "noise_db": (by_band, [m.noise_db for m in metrics], {"units": "dB"}),
        "distortion_percent": (dimension, [m.distortion_percent for m in metrics]),
        "clipped_samples": (dimension, [m.clipped_samples for m in metrics]),
        "caveats": (dimension, [json.dumps(m.caveats) for m in metrics]),
    }


def from_dataset(dataset: "xr.Dataset") -> list[Metrics]:
    """The inverse of `to_variables`."""
    names = ("own_sampling_rate", "signal_db", "noise_db", "distortion_percent", "clipped_samples")
    return [
        Metrics(float(rate), signal, noise, float(share), int(clipped), _pairs(caveats))
        for rate, signal, noise, share, clipped, caveats in zip(
            *(dataset[name].values for name in (*names, "caveats")), strict=True
        )
    ]


def _pairs(text: str) -> tuple[tuple[str, str], ...]:
    return tuple((kind, message) for kind, message in json.loads(text))


def _noise_density(noise: RealArray, rate: float) -> RealArray:
    """Each octave's power, scaled so that white noise gives its variance in all of them."""
    window = np.hanning(len(noise))
    length = max(len(noise), round(rate / 4))
    power = abs(np.fft.rfft(noise * window, length)) ** 2 / np.sum(window**2)
    resolved = BANDS_HZ * len(noise) / rate >= _TAIL_PERIODS
    return np.where(resolved, band_means(power, length, rate), np.nan)


def band_means(power: np.ndarray, length: int, rate: float) -> RealArray:
    """The mean of each octave; NaN for one whose centre lies above a third of the rate."""
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    edges = np.searchsorted(frequencies, np.outer(BANDS_HZ, [2**-0.5, 2**0.5]))
    means = [power[low:high].mean() if high > low else np.nan for low, high in edges]
    return np.where(rate / 3 >= BANDS_HZ, means, np.nan)


def decibels(power: RealArray) -> RealArray:
    """The level of a power, at least -300 dB."""
    return 10 * np.log10(np.maximum(power, 1e-30))
