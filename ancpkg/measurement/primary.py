"""The primary path P, from the outer to the inner microphone.

P is a quotient of two microphones, and need not be causal. It is therefore kept as a circular
impulse response, whose DFT is P.
"""

from collections.abc import Sequence

import numpy as np

from ancpkg.errors import InputError
from ancpkg.measurement.quality.metrics import BANDS_HZ, Metrics, band_means, decibels
from ancpkg.measurement.size_limits import HIGHEST_RATE
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.spectra import response as frequency_response

# The coherence of a bin is taken over at least this many of the recording's bins.
_COHERENCE_BINS = 64
# Below this coherence the microphones' own noise rules.
_MIN_COHERENCE = 0.2
# The share of a circular response that counts as lying before time zero.
_EARLY_SHARE = 0.25
# A shorter circular response would have too few bins in the lowest octaves.
_SHORTEST_S = 0.1


def estimate_primary(
    inner: RealArray, outer: RealArray, sampling_rate: float, taps: int
) -> tuple[RealArray, float, Metrics]:
    """Estimate P from what the two microphones picked up of one sound from outside.

    With their spectra Y and X, each bin of P is sum(Y X*) / sum(|X|^2) over the recording's bins
    that lie nearest to it. The sound may be a sweep or noise, and the sound card's latency cancels.
    P is 0 where the two microphones are not coherent, as outside the loudspeaker's band.

    Parameters
    ----------
    inner, outer
        Shape (sample,), on one time axis: recordings, or impulse responses from one loudspeaker.
    sampling_rate
        Of both, in Hz.
    taps
        The length of the estimate.

    Returns
    -------
    response
        Circular, in the shape (tap,).
    rate
        The response's sampling rate: the recording's, or 48 kHz if that is lower.
    metrics
        Of its quality.

    Raises
    ------
    InputError
        If a signal is silent, or the two did not pick up the same sound.
    """
    for name, signal in (("inner", inner), ("outer", outer)):
        if np.ptp(signal) == 0:
            raise InputError(f"the {name} microphone is silent; check its channel and its cable")
    rate = min(sampling_rate, HIGHEST_RATE)
    length = max(len(inner), int(np.ceil(2 * taps * sampling_rate / rate)))
    y, x = np.fft.rfft([inner - inner.mean(), outer - outer.mean()], length)
    nearest = np.rint(np.fft.rfftfreq(length, 1 / sampling_rate) * taps / rate).astype(int)
    bins = taps // 2 + 1

    def summed(values: np.ndarray) -> RealArray:
        return np.bincount(nearest, values, bins)[:bins].astype(float)

    product = y * x.conj()
    cross = summed(product.real) + 1j * summed(product.imag)
    inner_power, outer_power = summed(abs(y) ** 2), summed(abs(x) ** 2) + 1e-300
    path = cross / outer_power

    # The share of the inner microphone's power that P explains is 1 / count by chance alone.
    count = len(inner) / sampling_rate * rate / taps
    noise = np.full(bins, np.nan)
    if count >= 4:
        unexplained = (inner_power - abs(cross) ** 2 / outer_power).clip(min=0) / (1 - 1 / count)
        window = np.ones(2 * int(_COHERENCE_BINS / count / 2) + 1)
        incoherent = np.convolve(unexplained / (inner_power + 1e-300), window, "same")
        coherence = 1 - incoherent / np.convolve(np.ones(bins), window, "same")
        _check_coherence(coherence, np.fft.rfftfreq(taps, 1 / rate))
        noise = unexplained / count / outer_power
        path[coherence < _MIN_COHERENCE] = 0
    signal_db, noise_db = (decibels(band_means(p, taps, rate)) for p in (abs(path) ** 2, noise))
    return np.fft.irfft(path, taps), rate, Metrics(rate, signal_db, noise_db)


def of_primary(response: RealArray, rate: float) -> Metrics:
    """The metrics of an imported primary path. It has no quiet tail to show its noise."""
    signal = band_means(abs(np.fft.rfft(response)) ** 2, len(response), rate)
    return Metrics(rate, decibels(signal), np.full(len(BANDS_HZ), np.nan))


def on_one_grid(paths: Sequence[tuple[RealArray, float]], rate: float) -> RealArray:
    """Circular responses, each given with its own rate, at `rate` and in the shape (path, tap)."""
    taps = round(rate * max([_SHORTEST_S, *(len(response) / own for response, own in paths)]))
    return np.reshape([regridded(*path, taps, rate) for path in paths], (len(paths), taps))


def regridded(response: RealArray, rate: float, taps: int, new_rate: float) -> RealArray:
    """A circular response with the same spectrum, at another length and a rate no higher."""
    if (len(response), rate) == (taps, new_rate):
        return response
    early = round(_EARLY_SHARE * len(response))
    frequencies = np.fft.rfftfreq(taps, 1 / new_rate).astype(np.float64)
    delayed = frequency_response(np.roll(response, early), frequencies, rate)
    return np.fft.irfft(delayed * np.exp(2j * np.pi * frequencies * early / rate), taps)


def _check_coherence(coherence: RealArray, frequencies: np.ndarray) -> None:
    typical = float(np.median(coherence[(frequencies >= 100) & (frequencies <= 1000)]))
    if typical < _MIN_COHERENCE:
        raise InputError(
            f"the two microphones did not pick up the same sound (coherence {max(typical, 0):.2f} "
            "from 100 Hz to 1 kHz); check their channels, and play the outside loudspeaker louder"
        )
