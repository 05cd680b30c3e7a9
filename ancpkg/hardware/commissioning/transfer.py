"""Measured frequency responses with their noise, and how two of them compare."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray

BANDS_HZ: RealArray = 1000 * 2 ** (np.arange(-13, 12) / 3)
"""The centres of the third octaves in which responses are compared: 50 Hz to 12.7 kHz."""

# The part of the impulse response that is kept. A log sweep's distortion lands before it, and the
# same length after it holds only noise.
_EARLY_S, _WINDOW_S = 0.02, 0.32
_BAND_HZ = (40.0, 15_000.0)
# A difference counts only as far as it exceeds this many standard errors.
_SIGNIFICANCE = 4.0


@dataclass(frozen=True, eq=False)
class Transfer:
    """A frequency response, and a sample of the noise in it, at evenly spaced `frequencies`."""

    frequencies: RealArray
    values: ComplexArray
    noise: ComplexArray

    @classmethod
    def of(cls, microphone: RealArray, loopback: RealArray, rate: float) -> Self:
        """Divide a sweep's recording by its loopback. Both have the shape (sample,)."""
        output, drive = np.fft.rfft([microphone, loopback])
        power = abs(drive) ** 2
        response = np.fft.irfft(output * drive.conj() / (power + 1e-6 * power.max()), len(loopback))
        early, length = round(_EARLY_S * rate), round(_WINDOW_S * rate)
        windows = np.roll(response, early)[: 2 * length].reshape(2, length)
        frequencies = np.fft.rfftfreq(length, 1 / rate).astype(np.float64)
        kept = (frequencies >= _BAND_HZ[0]) & (frequencies <= _BAND_HZ[1])
        values, noise = np.fft.rfft(np.roll(windows, -early, axis=1))[:, kept]
        return cls(frequencies[kept], values, noise)

    def times(self, factor: ComplexArray | float) -> Self:
        """This response in series with a known one."""
        return type(self)(self.frequencies, self.values * factor, self.noise * factor)

    def over(self, other: "Transfer") -> tuple[ComplexArray, RealArray]:
        """In each of `BANDS_HZ`, the least-squares ratio to `other`, and its standard error."""
        bands = band_means(self.frequencies, BANDS_HZ, 3)
        total, own_noise = bands @ abs(other.values) ** 2, bands @ abs(other.noise) ** 2
        # Noise in the denominator would pull the ratio towards 0.
        power = np.maximum(total - own_noise, 1e-6 * total + 1e-100)
        ratio = bands @ (self.values * other.values.conj()) / power
        noise = bands @ abs(self.noise) ** 2 + own_noise
        error = np.sqrt(noise * total / np.count_nonzero(bands, axis=1)) / power
        return ratio, np.where(total > 2 * own_noise, error, np.inf)

    def deviations(self, other: "Transfer") -> RealArray:
        """In each of `BANDS_HZ`, the part of |self / other - 1| that noise does not explain."""
        ratio, error = self.over(other)
        return np.maximum(abs(ratio - 1) - _SIGNIFICANCE * error, 0)

    def delay_after(self, other: "Transfer") -> float:
        """The time in seconds by which this response follows `other`."""
        cross = self.values * other.values.conj()
        # Each bin that is clear of the noise gets the same weight.
        noise = np.median(abs(self.noise * other.values) + abs(other.noise * self.values))
        cross /= abs(cross) + 3 * noise + np.finfo(float).tiny
        length = 1 << (16 * len(cross)).bit_length()
        spacing = self.frequencies[1] - self.frequencies[0]
        spectrum = np.append(np.zeros(round(self.frequencies[0] / spacing)), cross)
        delay = np.fft.fftfreq(length, spacing)[np.fft.irfft(spectrum, length).argmax()]
        omega = 2 * np.pi * self.frequencies
        for _ in range(3):
            phase = np.angle(cross * np.exp(1j * omega * delay))
            delay -= np.average(phase / omega, weights=abs(cross) * omega**2)
        return float(delay)


def band_means(frequencies: RealArray, centres: RealArray, per_octave: int) -> RealArray:
    """The matrix (band, frequency) that averages over a fraction of an octave round each centre."""
    inside = abs(np.log2(frequencies / centres[:, None])) <= 0.5 / per_octave
    return inside / inside.sum(axis=1, keepdims=True)
