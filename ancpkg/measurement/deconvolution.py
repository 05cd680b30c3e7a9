"""From a sweep recording to an FIR estimate, by regularised spectral division."""

from itertools import pairwise

import numpy as np

from ancpkg.core.plants import TRUSTED_BAND
from ancpkg.errors import InputError
from ancpkg.measurement.size_limits import HIGHEST_RATE
from ancpkg.measurement.timing import rate_ratio
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.causal import accuracy_weight, weighted_fit
from ancpkg.settings.measurement import EstimationSettings

MIN_LOOPBACK_CORRELATION = 0.25
"""A loopback correlates with its sweep by at least this much, whatever its converters' filters."""

MIN_LEVEL = 1e-2
"""A band with less than this share of the `sweep_level` counts as not excited."""

# A bin whose power is this share of the sweep's level has half the weight in the fit.
_HALF_WEIGHT_LEVEL = 0.1
# The share of a response's energy that may lie in this many taps before tap 0.
_EARLY_SHARE = 1e-3
_EARLY_TAPS = 256
# An estimate with a larger share of noise is refused. The quality check reports smaller shares.
_NOISE_SHARE = 0.5
# No sample of Gaussian noise has this many times its mean power.
_NOISE_CREST = 50.0


def deconvolve(
    recording: RealArray,
    reference: RealArray,
    sampling_rate: float,
    settings: EstimationSettings,
    weak: bool = False,
) -> tuple[RealArray, float]:
    """Estimate the FIR filter that turns `reference` into `recording`.

    With their spectra X and Y, the estimate H minimises

        sum over bins of  V (|Y - X H|^2 + e |H|^2) / (|X|^2 + k)

    among filters of `settings.taps` taps from tap 0. V is `accuracy_weight`, e the regularisation
    and k a tenth of the sweep's level at the top of the band. Without the limit on the taps this
    is the division H = X* Y / (|X|^2 + e). Solving within the taps, instead of cutting the
    quotient to them, keeps the band edges' ringing from changing the gain and phase. A log sweep's
    harmonic distortion lands before tap 0, and is left out.

    Parameters
    ----------
    recording, reference
        The microphone's signal and the path's input on one time axis, shape (sample,). They hold
        the whole sweep and the path's decay.
    sampling_rate
        Of both, in Hz.
    weak
        Accept a response that is mostly noise, as a leak path may be.

    Returns
    -------
    response
        Shape (tap,).
    rate
        The response's sampling rate: the recording's, or 48 kHz if that is lower.

    Raises
    ------
    InputError
        If a signal is silent or too short, the sweep misses part of the band, or the response
        does not lie within the taps.
    """
    rate, taps = min(sampling_rate, HIGHEST_RATE), settings.taps
    if len(recording) * rate / sampling_rate < 2 * max(taps, _EARLY_TAPS):
        raise InputError(
            f"its {len(recording)} samples are too few for {taps} taps; "
            "record a longer sweep, or lower estimation.taps"
        )
    for name, signal in (("microphone", recording), ("reference", reference)):
        if np.ptp(signal) == 0:
            raise InputError(f"the {name} signal is silent; check its channel and its cable")
    output, drive, length = band_spectra(recording, reference, sampling_rate)

    power = abs(drive) ** 2
    level = sweep_level(power)
    weight = accuracy_weight(length) / (power + _HALF_WEIGHT_LEVEL * level)
    floor = level * 10 ** (settings.regularisation_db / 10)
    _check_band(power, level, rate)
    cross = weight * drive.conj() * output
    quotient = np.fft.irfft(cross, length)
    target = drive.conj() * output / (power + floor)
    response = weighted_fit(target, weight * (power + floor), length, taps)
    unexplained = np.fft.irfft(cross - weight * power * np.fft.rfft(response, length), length) ** 2
    # Steady noise covers all lags alike; those after the taps hold little else.
    noise = unexplained[taps : (length + taps) // 2].mean()
    is_noise = taps * noise > _NOISE_SHARE * np.sum(quotient[:taps] ** 2)
    # Noise has no timing to check, but a response that misses the taps stands out of it.
    if not is_noise or np.max(quotient**2) > _NOISE_CREST * noise:
        _check_timing(quotient, unexplained, noise, taps, rate)
    if is_noise and not weak:
        raise InputError(
            "the response is mostly noise; check the microphone's channel, and measure again "
            "with a louder sweep"
        )
    return response, rate


def sweep_level(power: np.ndarray) -> float:
    """A log sweep's power, which falls as 1 / f, when continued to the last of these bins."""
    return float(np.max(power * np.linspace(0, 1, len(power))))


def band_spectra(
    recording: RealArray, reference: RealArray, sampling_rate: float
) -> tuple[ComplexArray, ComplexArray, int]:
    """Both spectra within the estimate's band, and the length of the real FFT that they lie on."""
    ratio = rate_ratio(min(sampling_rate, HIGHEST_RATE), sampling_rate)
    periods = len(recording) // ratio.denominator
    length = periods * ratio.numerator
    spectra = np.fft.rfft([recording, reference], periods * ratio.denominator)
    output, drive = spectra[:, : length // 2 + 1]
    # Without padding, a converter's offset falls into bin 0 alone, so that bin is left out.
    drive[0] = 0
    return output, drive, length


def sweep_position(signal: RealArray, excitation: RealArray) -> tuple[int, float]:
    """Where the excitation starts in a signal, in samples, and their correlation, from 0 to 1."""
    length = 1 << (len(signal) + len(excitation)).bit_length()
    # Differences flatten the sweep's spectrum, so that offsets and AC coupling do not count.
    signal, excitation = np.diff(signal), np.diff(excitation)
    cross = np.fft.rfft(signal, length) * np.fft.rfft(excitation, length).conj()
    by_lag = abs(np.fft.irfft(cross, length))
    peak = int(by_lag.argmax())
    scale = np.linalg.norm(signal) * np.linalg.norm(excitation)
    correlation = float(by_lag[peak] / scale) if scale else 0.0
    return (peak if peak < len(signal) else peak - length), correlation


def _check_band(power: np.ndarray, level: float, rate: float) -> None:
    """Refuse a sweep that misses part of the band: the path would seem to have no gain there."""
    frequencies = np.linspace(0, rate / 2, len(power))
    top = TRUSTED_BAND * rate / 2
    # A wide last band would hide a sweep that ends early.
    edges = np.append(np.geomspace(20, 0.97 * top, 30), top)
    for low, high in pairwise(edges):
        band = power[(frequencies >= low) & (frequencies < high)]
        if band.size and band.mean() < MIN_LEVEL * level:
            raise InputError(
                f"the sweep has almost no energy from {low:.0f} to {high:.0f} Hz, so the path is "
                f"unknown there; use a sweep that covers at least 20 to {edges[-1]:.0f} Hz, "
                "or resample both files to twice the sweep's end, and check that "
                "reference_channel is the loopback"
            )


def _check_timing(
    quotient: RealArray, unexplained: RealArray, noise: float, taps: int, rate: float
) -> None:
    """Refuse a response that lies outside the taps. Its estimate would look right and be wrong."""
    length = len(quotient)
    peak = int(abs(quotient).argmax())
    cure = "check reference_channel, or estimation.latency_samples if there is none"
    if peak >= taps:
        peak_ms = 1e3 * (peak if peak < length // 2 else peak - length) / rate
        why = ", and no feedback loop can cancel noise through such a delay" if peak_ms > 0 else ""
        raise InputError(
            f"the response peaks at {peak_ms:.2f} ms, outside the estimate's 0 to "
            f"{1e3 * taps / rate:.1f} ms{why}; {cure}"
        )
    energy = np.sum(quotient[:taps] ** 2)
    share = (unexplained[-_EARLY_TAPS:].sum() - 2 * _EARLY_TAPS * noise) / energy
    if share > _EARLY_SHARE:
        raise InputError(
            f"{share:.1%} of the response comes before its input, so its timing is wrong; {cure}"
        )
