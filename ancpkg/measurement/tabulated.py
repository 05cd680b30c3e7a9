"""From a frequency response at any frequencies to an impulse response."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.optimize import least_squares

from ancpkg.errors import InputError
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.causal import accuracy_weight, weighted_fit

EARLY_S = 5e-3
"""This long before time zero counts as just before it. No response is moved by more."""

_DURATION_S = 8192 / 48_000
_LONGEST_FFT = 1 << 20
# The weight of extrapolated values in the fit. It is small, so that causality decides there.
_EXTRAPOLATED_WEIGHT = 1e-3
# The shares of a response's energy that may lie just before tap 0, and outside the taps in all.
_EARLY_SHARE, _MISSED_SHARE = 1e-3, 1e-2
# The most that coarse steps may add to those shares.
_COARSE_SHARE = 0.1
_NOISE_POINTS = 25


def impulse_response(
    frequencies: RealArray, values: ComplexArray, rate: float, untimed: bool = False
) -> RealArray:
    """The causal FIR filter, shape (tap,), that fits a response in the least-squares sense.

    Parameters
    ----------
    frequencies
        In Hz, rising, with any spacing. The response is extrapolated beyond them.
    untimed
        Whether time zero is arbitrary, so that a response that starts before it may be moved.

    Raises
    ------
    InputError
        If no causal filter has this response.
    """
    frequencies, length = _grid(frequencies, rate)
    bins = np.fft.rfftfreq(length, 1 / rate).astype(np.float64)
    delay = _bulk_delay(frequencies, values)
    # With the delay removed, the phase changes little even between logarithmic steps.
    undelayed = values * np.exp(2j * np.pi * frequencies * delay)
    target = CubicSpline(frequencies, undelayed)(bins.clip(*frequencies[[0, -1]]))
    weight = accuracy_weight(length)
    below, above = bins < frequencies[0] * (1 - 1e-9), bins > frequencies[-1] * (1 + 1e-9)
    if below.any():
        target[below] = _high_pass(frequencies, undelayed, bins[below])
    target[above] *= np.cos(np.linspace(0, np.pi / 2, above.sum())) ** 2
    weight[below | above] = _EXTRAPOLATED_WEIGHT
    target *= np.exp(-2j * np.pi * bins * delay)

    latency = delay if delay > 1e-3 else 0.0
    taps = min(round((_DURATION_S + latency) * rate), length * 7 // 8)
    window = min(round(EARLY_S * rate), length - taps)
    response, early, missed = _fit(target, weight, length, taps, window)
    # Interpolation between coarse steps is not causal. That is no fault of the timing.
    between = np.interp(bins, frequencies, step_errors(frequencies, values), 0, 0)
    coarse = min(_COARSE_SHARE, np.sum((weight * between) ** 2) / np.sum(abs(weight * target) ** 2))
    if untimed and early > _EARLY_SHARE + coarse:
        target *= np.exp(-2j * np.pi * bins * _lead(target * weight, length, window) / rate)
        response, early, missed = _fit(target, weight, length, taps, window)
    if early > _EARLY_SHARE + coarse and not untimed:
        raise InputError(
            f"{early:.1%} of the response comes before time zero, which no headphone does; export "
            "it with its measured phase, without removing a delay or moving its peak to zero"
        )
    if missed > _MISSED_SHARE + coarse:
        raise InputError(
            f"{missed:.0%} of the response lies outside 0 to {1e3 * taps / rate:.0f} ms; check "
            "the sign of its phase and its timing reference, and export it with finer steps"
        )
    return response


def step_errors(frequencies: RealArray, values: ComplexArray) -> RealArray:
    """An estimate of the interpolation's error round each point, which errs on the large side.

    Leaving points out gives the errors at twice and at four times the steps. Their ratio tells how
    fast the error falls: by 16 where the steps follow the response, and not at all where not.
    """
    undelayed = values * np.exp(2j * np.pi * frequencies * _bulk_delay(frequencies, values))
    twice, four_times = (_errors_at_wider_steps(frequencies, undelayed, n) for n in (2, 4))
    ratio = maximum_filter1d(twice, 5) / (maximum_filter1d(four_times, 5) + 1e-100)
    scaled = maximum_filter1d(twice, 3) * (2 * ratio.clip(max=1) ** 2).clip(min=1 / 12)
    # The measurement's noise does not fall with the steps, and a resonance would hide it.
    return np.maximum(scaled, median_filter(twice, _NOISE_POINTS))


def _errors_at_wider_steps(frequencies: RealArray, values: ComplexArray, stride: int) -> RealArray:
    """How far each point lies from a spline through every `stride`-th, of which it lies midway."""
    errors, points = np.zeros(len(values)), np.arange(len(values))
    for first in range(stride):
        kept = points[first::stride]
        midway = kept[:-1] + stride // 2
        spline = CubicSpline(frequencies[kept], values[kept])
        errors[midway] = abs(spline(frequencies[midway]) - values[midway])
    return errors


def _fit(
    target: ComplexArray, weight: RealArray, length: int, taps: int, window: int
) -> tuple[RealArray, float, float]:
    """The filter, and the shares of the energy that it misses just before tap 0 and in all."""
    weighted = np.fft.irfft(weight * target, length)
    response = weighted_fit(target, weight, length, taps)
    misfit = np.fft.irfft(weight * (target - np.fft.rfft(response, length)), length) ** 2
    energy = np.sum(weighted**2)
    return response, misfit[-window:].sum() / energy, misfit.sum() / energy


def _lead(spectrum: ComplexArray, length: int, window: int) -> int:
    """By how many samples a response starts before time zero."""
    energy = np.fft.irfft(spectrum, length) ** 2
    return int(np.sum(np.cumsum(energy[-window:]) > _EARLY_SHARE * energy.sum()))


def _grid(frequencies: RealArray, rate: float) -> tuple[RealArray, int]:
    """The frequencies and an FFT length. Rounded bins of an FFT get their exact values back."""
    step = (frequencies[-1] - frequencies[0]) / (len(frequencies) - 1)
    length = round(rate / step)
    if 128 <= length <= _LONGEST_FFT:
        exact = (round(frequencies[0] / step) + np.arange(len(frequencies))) * rate / length
        if abs(frequencies - exact).max() < 0.05 * step:
            return exact, length
    return frequencies, 1 << round(rate).bit_length()


def _bulk_delay(frequencies: RealArray, values: ComplexArray) -> float:
    """The median group delay in seconds, below 4 kHz, where logarithmic steps still follow it."""
    delays = -np.angle(values[1:] * values[:-1].conj()) / (2 * np.pi * np.diff(frequencies))
    middle = (frequencies[1:] > 500) & (frequencies[1:] < 4000)
    return float(np.median(delays[middle])) if middle.any() else 0.0


def _high_pass(frequencies: RealArray, values: ComplexArray, lower: RealArray) -> ComplexArray:
    """Continue a response towards 0 Hz as the high-pass that fits its lowest frequencies best.

    Its order is up to three, for a leak and a microphone's coupling. An order counts only if it
    halves the misfit, because every corner that the data do not show is a guess.
    """
    start = frequencies[0]
    count = max(4, int(np.searchsorted(frequencies, 3 * start)))
    known, measured = frequencies[:count] / start, values[:count]

    def model(parameters: RealArray, at: RealArray) -> ComplexArray:
        """exp(-s delay) s^n / (s^n + c_1 s^(n - 1) + ... + c_n), with the gain that fits best."""
        delay, *coefficients = parameters
        s = 1j * np.r_[known, at]
        shape = np.exp(-s * delay) * s ** len(coefficients) / np.polyval([1, *coefficients], s)
        fitted = shape[:count]
        return shape[count:] * np.vdot(fitted, measured).real / np.vdot(fitted, fitted).real

    def misfit(parameters: RealArray) -> RealArray:
        return (model(parameters, known) - measured).view(float) / abs(measured).max()

    fits = [
        least_squares(misfit, guess, bounds=([-0.5] + [1e-6] * order, [0.5] + [1e6] * order))
        for order, guess in enumerate([[0], [0, 1], [0, 2, 1], [0, 3, 3, 1]])
    ]
    best = min(fits, key=lambda fit: (np.sqrt(fit.cost) + 1e-3) * 2 ** len(fit.x)).x
    gap = values[0] - model(best, known[:1])[0]
    return model(best, lower / start) + gap * lower / start
