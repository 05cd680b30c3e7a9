"""What a sound card would record from a simulated headphone."""

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.seeding import generator
from ancpkg.numerics.signals import log_sweep
from ancpkg.numerics.spectra import uniform_frequencies
from ancpkg.simulation.acoustics import SAMPLING_RATE
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.series import Take

SWEEP_AMPLITUDE = 0.1

_OUTSIDE_SWEEP_S = 1.0
_TAIL_S = 0.5
_LATENCY_SAMPLES = (200, 2000)
_EXCURSION_CUT_HZ = 300.0
_RUMBLE_CUT_HZ = 100.0
# Relative to full scale.
_MICROPHONE_NOISE = 2e-5
_LOOPBACK_NOISE = 2e-6
_OFFSET = 1e-4


def excitation(duration_s: float) -> RealArray:
    """The sweep that the simulated sound card plays, shape (sample,)."""
    return SWEEP_AMPLITUDE * log_sweep(duration_s, SAMPLING_RATE)


def record(take: Take, sweep: RealArray) -> RealArray:
    """The inner microphone and the loopback, shape (channel, sample), while `sweep` is played.

    An outer microphone is the third channel. Each take has a latency of its own, harmonic
    distortion, noise and converter offsets.
    """
    random = generator("recording", take.headphone, take.seed, take.subject, take.file_name)
    length = len(sweep) + round(_TAIL_S * SAMPLING_RATE)
    frequencies = np.fft.rfftfreq(length, 1 / SAMPLING_RATE).astype(np.float64)
    latency = random.uniform(*_LATENCY_SAMPLES) / SAMPLING_RATE
    played = np.fft.rfft(sweep, length) * np.exp(-2j * np.pi * frequencies * latency)

    # The suspension distorts, and the diaphragm travels far only at low frequencies.
    excursion = np.fft.irfft(played / (1 + 1j * frequencies / _EXCURSION_CUT_HZ) ** 2, length)
    driven: ComplexArray = played + np.fft.rfft(0.1 * excursion**2 - 0.3 * excursion**3)
    fitting = fitting_of(take)
    heard = driven * fitting.secondary_response(frequencies) + _noise(random, length)

    channels = np.fft.irfft([heard, played], length)
    channels[1] += random.normal(0, _LOOPBACK_NOISE, length)
    channels += random.normal(0, _OFFSET, (2, 1))
    if not take.azimuths:
        return channels
    leaked = driven * fitting.leak_response(frequencies) + _noise(random, length)
    return np.vstack([channels, np.fft.irfft(leaked, length)])


def record_outside(take: Take, azimuth: float) -> RealArray:
    """The inner and the outer microphone, shape (2, sample), while a sweep is played outside."""
    name = take.outside_file_name(azimuth)
    random = generator("recording", take.headphone, take.seed, take.subject, name)
    length = round((_OUTSIDE_SWEEP_S + _TAIL_S) * SAMPLING_RATE)
    frequencies, fitting = uniform_frequencies(length // 2, SAMPLING_RATE), fitting_of(take)
    played = np.fft.rfft(excitation(_OUTSIDE_SWEEP_S), length)
    paths = fitting.primary_response(frequencies, azimuth), fitting.outer_response(frequencies)
    return np.fft.irfft([played * path + _noise(random, length) for path in paths], length)


def _noise(random: np.random.Generator, length: int) -> ComplexArray:
    """The spectrum of a microphone's hiss and of the room's rumble."""
    hiss = np.fft.rfft(random.normal(0, _MICROPHONE_NOISE, length))
    return hiss * (1 + 10 / (1 + 1j * np.fft.rfftfreq(length, 1 / SAMPLING_RATE) / _RUMBLE_CUT_HZ))
