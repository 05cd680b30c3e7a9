"""Changes of sampling rate and delay that keep a path's frequency response."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.measurement.bounds.resampling import lost_in
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.causal import causal_response

# Resampling makes a response ring past its end, so a short one is lengthened to this.
_MIN_TAPS = 1024


def rate_ratio(new_rate: float, rate: float) -> Fraction:
    """The ratio of two sampling rates, in small whole numbers."""
    return Fraction(new_rate / rate).limit_denominator(10_000)


def downsample(responses: RealArray, rate: float, new_rate: float) -> RealArray:
    """Impulse responses (path, tap) at a lower rate, with the same gain and delay."""
    if new_rate == rate:
        return responses
    ratio = rate_ratio(new_rate, rate)
    taps = max(math.ceil(responses.shape[1] * ratio), _MIN_TAPS)
    periods = math.ceil(4 * taps / ratio.numerator)
    length = periods * ratio.numerator
    spectra = np.fft.rfft(responses, periods * ratio.denominator)[:, : length // 2 + 1]
    return causal_response(spectra, length, taps)


def shift(responses: RealArray, samples: float) -> RealArray:
    """Impulse responses (path, tap), later by any number of samples, or earlier if it is negative.

    Their length changes by that number, rounded up.
    """
    samples = round(samples, 9)
    if samples == round(samples):
        whole = round(samples)
        return np.pad(responses, ((0, 0), (whole, 0))) if whole > 0 else responses[:, -whole:]
    length = 1 << (2 * max(responses.shape[1] + math.ceil(abs(samples)), 1024)).bit_length()
    phase_shift = np.exp(-2j * np.pi * np.fft.rfftfreq(length) * samples)
    taps = responses.shape[1] + math.ceil(samples)
    return causal_response(np.fft.rfft(responses, length) * phase_shift, length, taps)


def add_delay(plants: Plants, delay_us: float) -> Plants:
    """Delay every path, also by a fraction of a sample. The paths grow by the delay."""
    if delay_us < 0:
        raise ValueError(f"delay_us is {delay_us:g}; a delay can only be added")
    return delayed(plants, 1e-6 * delay_us)


def delayed(plants: Plants, delay_s: float) -> Plants:
    """Paths that come later, or earlier, with bounds on what a fraction of a sample costs."""
    samples = round(delay_s * plants.sampling_rate, 9)
    moved = replace(plants, impulse_responses=shift(plants.impulse_responses, samples))
    if samples >= 0 and samples == round(samples):
        return moved
    return replace(moved, bounds=None).with_bounds(lost_in(plants, moved, -delay_s))


def resampled(plants: Plants, rate: float) -> Plants:
    """Paths at a rate no higher, with bounds on their error and on the gain above their band."""
    if rate == plants.sampling_rate:
        return plants
    responses = downsample(plants.impulse_responses, plants.sampling_rate, rate)
    slower = replace(plants, impulse_responses=responses, sampling_rate=rate, bounds=None)
    return slower.with_bounds(lost_in(plants, slower))
