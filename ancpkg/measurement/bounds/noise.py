"""Bands where a measurement shows noise, or nothing at all.

Noise that is louder than the path would pass for a resonance, and a band without excitation for
silence. Both get a bound instead. Only what cannot be told from noise is taken out of the response.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.measurement.bounds.spectrum import (
    Caveats,
    bands_in_words,
    bounds_of,
    fine_grid,
    runs,
    significant,
)
from ancpkg.measurement.quality.metrics import NEGLIGIBLE_NOISE_DB, band_means, onset_s
from ancpkg.measurement.size_limits import HIGHEST_RATE
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.causal import weighted_fit

CLEAN_SNR_DB = 20.0
"""A band with a lower signal-to-noise ratio gets a bound."""

FADE_SHARE = 0.97
"""Above this share of the band even a full sweep fades out, and any response may ring."""

# Noise alone does not reach these ratios to its mean power, in a band and in a single bin.
_BAND_EXCESS, _BIN_EXCESS = 6.0, 25.0
# Error radii are this many standard deviations.
_SIGMAS = 3.0
# Noise is removed where it could pass for this share of the gain beside it.
_FALSE_GAIN_SHARE = 0.5
# An unexcited band is emptied if its estimate exceeds the gain beside it by this factor.
_UNEXCITED_RISE = 1.25
# Above this frequency a headphone's response is over soon, and its head holds far less noise.
_HEAD_FROM_HZ, _HEAD_S = 2000.0, 5e-3
_SMOOTHING_OCTAVES, _NEIGHBOUR_OCTAVES = 1 / 24, 1 / 6
_REMOVED_WEIGHT = 1e-2
_MOST_STRETCHES = 12
# Only the fades at the ends of a full-range sweep lie outside.
_NAMED_FROM_HZ, _NAMED_SHARE = 10.0, 0.9
_AUDIBLE_HZ = 20.0


def bound_noise(
    path: Plants,
    sample: RealArray,
    lowest_hz: float = 0.0,
    unexcited: RealArray | None = None,
    imported: bool = False,
) -> tuple[Plants, Caveats]:
    """One path with bounds on its noisy and unexcited bands, and caveats that name them.

    Parameters
    ----------
    sample
        A stretch of the noise that covers all taps.
    lowest_hz
        Below it the sample is not used.
    unexcited
        Rows of the lowest and highest frequency of each band that was not excited.
    imported
        Inside the trusted band, change the response only where its noise is a resonance itself.
    """
    response, rate = path.impulse_responses[0], path.sampling_rate
    frequencies, length = fine_grid(max(len(response), len(sample)), rate)
    spectrum = np.fft.rfft(response, length)
    noise = _noise_power(sample, len(response), frequencies, rate) * (frequencies >= lowest_hz)
    power = _smoothed(abs(spectrum) ** 2, frequencies, rate / len(response))
    strongest = np.nanmax(band_means((power - noise).clip(min=0), length, rate))
    noisy = power < 10 ** (CLEAN_SNR_DB / 10) * noise
    noisy &= noise > strongest * 10 ** (-NEGLIGIBLE_NOISE_DB / 10)
    if noisy[-1] and not noisy[frequencies > FADE_SHARE * rate / 2].all():
        noisy &= frequencies <= FADE_SHARE * rate / 2
    unknown = np.zeros(len(frequencies), bool)
    for low, high in () if unexcited is None else unexcited:
        unknown |= (frequencies >= low) & (frequencies <= high)
    if not (noisy | unknown).any():
        return path, ()

    assumed = _gain_beside(np.abs(spectrum), frequencies, noisy | unknown)
    trusted_hz = TRUSTED_BAND * min(rate, HIGHEST_RATE) / 2
    removable = noisy
    if imported:
        resonant = (frequencies >= _HEAD_FROM_HZ) & (noise > assumed**2)
        removable = noisy & (resonant | (frequencies > trusted_hz))
    head, no_tail, no_head = _loud_noise(response, noise * removable, assumed, frequencies, rate)
    for start, stop in runs(unknown):
        if abs(spectrum[start:stop]).max() > _UNEXCITED_RISE * assumed[start]:
            no_tail[start:stop] = no_head[start:stop] = True
    if no_tail.any():
        # Sharp edges between the bands would ring, and the fit would turn that into peaks.
        tail_share, head_share = (_faded(mask, frequencies) for mask in (no_tail, no_head))
        change = tail_share * (head - spectrum) - head_share * head
        weight = _REMOVED_WEIGHT ** np.maximum(head_share, tail_share / 2)
        response = response + weighted_fit(change, weight, length, len(response))
    fitted = np.fft.rfft(response, length)
    gains = np.abs(fitted)
    largest = np.maximum(assumed, gains)
    # Beside the doubtful bands, the error is what the fit changed.
    errors = significant(np.abs(fitted - spectrum), gains)
    errors[noisy] = np.minimum(_SIGMAS * np.sqrt(noise), largest + gains)[noisy]
    errors[unknown] = (largest + gains)[unknown]
    if unknown[0] and not no_head[0]:
        # A causal response continues smoothly below the sweep's start, to a real gain at 0 Hz.
        stop = int(unknown.argmin())
        errors[:stop] = largest[:stop] * np.linspace(1, 0, stop)
    bounds = bounds_of(frequencies, errors, assumed * (no_head | unknown), trusted_hz, rate / 2)
    bounded = replace(path, impulse_responses=response[None]).with_bounds(bounds)
    # Every measurement is noisy where the path falls towards 0 Hz.
    notable = (frequencies >= _AUDIBLE_HZ) | (errors**2 > strongest / 4)
    named = noisy & ~unknown if (noisy & ~unknown & notable).any() else np.zeros_like(noisy)
    return bounded, _caveats(frequencies, named, unknown, assumed, rate)


def _loud_noise(
    response: RealArray, noise: RealArray, assumed: RealArray, frequencies: RealArray, rate: float
) -> tuple[ComplexArray, np.ndarray, np.ndarray]:
    """The spectrum of a response's head; where its tail is loud noise alone; where both are."""
    length, taps = 2 * (len(frequencies) - 1), len(response)
    since_onset = np.arange(taps) / rate - onset_s(response, rate)
    window = np.sin(np.pi * (1 - since_onset / _HEAD_S).clip(0, 0.5)) ** 2
    whole, head = np.fft.rfft([response, response * window], length)

    def is_loud_noise(part: ComplexArray, expected: RealArray) -> np.ndarray:
        power = abs(part) ** 2
        shows = _smoothed(power, frequencies, 0) > _BAND_EXCESS * expected
        shows |= power > _BIN_EXCESS * expected
        # The fades of the bands beside it must not reach what shows.
        near = _faded(shows & (expected > 0), frequencies) > 0
        return ~near & (_SIGMAS * np.sqrt(expected) > _FALSE_GAIN_SHARE * assumed)

    low = frequencies < _HEAD_FROM_HZ
    no_tail = is_loud_noise(np.where(low, whole, whole - head), noise)
    return head, no_tail, no_tail & (low | is_loud_noise(head, noise * np.mean(window**2)))


def _faded(mask: np.ndarray, frequencies: RealArray) -> RealArray:
    """From 0 outside the mask to 1 inside it, with soft edges."""
    return _smoothed(_smoothed(mask, frequencies, 0), frequencies, 0).round(9)


def _noise_power(sample: RealArray, taps: int, frequencies: RealArray, rate: float) -> RealArray:
    """The expected |spectrum|^2 of as many taps of this noise."""
    # Cutting noise to the taps spreads it over the spectrum, which a whole stretch shows too.
    window = np.ones(taps) if len(sample) >= taps else np.hanning(len(sample))
    stretches = sliding_window_view(sample, len(window))
    chosen = stretches[:: max(len(window) // 2, len(stretches) // _MOST_STRETCHES)]
    power = np.mean(abs(np.fft.rfft(chosen * window, 2 * (len(frequencies) - 1))) ** 2, axis=0)
    return _smoothed(power, frequencies, 8 * rate / len(sample)) * taps / np.sum(window**2)


def _smoothed(power: np.ndarray, frequencies: RealArray, least_hz: float) -> RealArray:
    """The mean over a fraction of an octave round each bin, or over `least_hz` if that is wider."""
    reach = np.maximum(frequencies * (2**_SMOOTHING_OCTAVES - 1), least_hz) / 2
    low = np.searchsorted(frequencies, frequencies - reach)
    high = np.searchsorted(frequencies, frequencies + reach, "right")
    sums = np.append(0, np.cumsum(power))
    return (sums[high] - sums[low]).clip(min=0) / (high - low)


def _gain_beside(gains: RealArray, frequencies: RealArray, doubtful: np.ndarray) -> RealArray:
    """For each doubtful band, the largest gain just outside it; the largest of all if none."""
    beside = np.zeros(len(gains))
    ratio = 2**_NEIGHBOUR_OCTAVES
    for start, stop in runs(doubtful):
        first = np.searchsorted(frequencies, frequencies[start] / ratio) - 1
        last = np.searchsorted(frequencies, frequencies[stop - 1] * ratio) + 2
        around = slice(max(first, 0), last)
        clean = gains[around][~doubtful[around]]
        beside[start:stop] = clean.max() if clean.size else gains.max()
    return beside


def _caveats(
    frequencies: RealArray, noisy: np.ndarray, unknown: np.ndarray, assumed: RealArray, rate: float
) -> Caveats:
    caveats = []
    above_fade = frequencies >= _NAMED_FROM_HZ
    stored = frequencies <= min(rate, HIGHEST_RATE) / 2
    if (unknown & above_fade & (frequencies < _NAMED_SHARE * frequencies[stored][-1])).any():
        message = (
            f"the sweep did not excite it {bands_in_words(frequencies, unknown & stored)}, where "
            f"its gain is taken to be up to {assumed[unknown & stored].max():.2g}, as beside that "
            "band, with any phase; a sweep over the whole band needs no such assumption"
        )
        caveats.append(("band", message))
    if noisy.any():
        message = (
            f"it is less than {CLEAN_SNR_DB:g} dB above its noise "
            f"{bands_in_words(frequencies, noisy)}; the design and the verdict allow for that "
            "error, so a longer or louder sweep may gain attenuation"
        )
        caveats.append(("noise", message))
    return tuple(caveats)
