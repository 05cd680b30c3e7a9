"""What is played: the sweep that excites a path, the study's pink noise, and fades."""

import numpy as np

from ancpkg.numerics.arrays import RealArray

_PINK_BAND_HZ = (18.0, 18_000.0)


def faded(signals: RealArray, rise: int, fall: int) -> RealArray:
    """Signals (..., sample) that rise from 0 and fall to 0 over these numbers of samples."""
    index = np.arange(signals.shape[-1])
    ramp = np.minimum(index / rise, index[::-1] / fall).clip(max=1)
    return signals * np.sin(np.pi / 2 * ramp) ** 2


def log_sweep(
    duration_s: float, sampling_rate: float, start_hz: float = 4.0, stop_hz: float | None = None
) -> RealArray:
    """A faded sweep of amplitude 1, by default up to half the sampling rate.

    It starts below the audible range, because a controller has much of its gain there, and the
    path's phase at a few hertz decides on stability.

        x(t) = sin(2 pi f1 L (exp(t / L) - 1)),  L = T / ln(f2 / f1)
    """
    time = np.arange(round(duration_s * sampling_rate)) / sampling_rate
    rise_s = duration_s / np.log((stop_hz or sampling_rate / 2) / start_hz)
    sweep = np.sin(2 * np.pi * start_hz * rise_s * np.expm1(time / rise_s))
    ramp = np.minimum(time / 0.02, time[::-1] / 0.002).clip(max=1)
    return sweep * np.sin(np.pi / 2 * ramp) ** 2


def pink_noise(count: int, length: int, rate: float, random: np.random.Generator) -> RealArray:
    """One period of `count` uncorrelated noises, shape (count, length), with a peak of 1.

    Only the phases are random, so every band holds its exact share of the power.
    """
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    band = (frequencies >= _PINK_BAND_HZ[0]) & (frequencies <= _PINK_BAND_HZ[1])
    spectra = np.zeros((count, len(frequencies)), dtype=complex)
    phases = random.uniform(0, 2 * np.pi, (count, band.sum()))
    spectra[:, band] = np.exp(1j * phases) / np.sqrt(frequencies[band])
    noise = np.fft.irfft(spectra, length)
    return noise / abs(noise).max()
