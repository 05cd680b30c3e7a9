"""The bounds of a path that was estimated from a sweep."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from ancpkg.core.error_bounds import NODES_HZ, ErrorBounds
from ancpkg.core.plants import Plants
from ancpkg.measurement.bounds.noise import FADE_SHARE, bound_noise
from ancpkg.measurement.bounds.resampling import gains_above, lost_in
from ancpkg.measurement.bounds.spectrum import Caveats, runs
from ancpkg.measurement.deconvolution import MIN_LEVEL, sweep_level
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.measurement import EstimationSettings

# Room before tap 0 for the ringing of a response whose band ends with the sweep.
_RINGING_S = 2e-3
# The sweep's power is averaged over this width, which is finer than any fade.
_STEP_HZ = 5.0
_LONGEST_SAMPLE_S = 1.0
_WIDE_FROM_HZ = 1000.0


def bound_estimate(
    path: Plants,
    recording: RealArray,
    reference: RealArray,
    rate: float,
    settings: EstimationSettings,
) -> tuple[Plants, Caveats]:
    """What `deconvolve` made of these signals at `rate` in Hz, with its bounds and their caveats.

    The plain quotient of the two spectra holds what the estimate left out: its later lags are a
    sample of the noise, and it shows any gain above the trusted band as it was measured.
    """
    output, drive = np.fft.rfft([recording, reference])
    drive[0] = 0
    frequencies = np.fft.rfftfreq(len(recording), 1 / rate).astype(np.float64)
    stored = frequencies <= path.sampling_rate / 2
    power = abs(drive) ** 2
    level = sweep_level(power[stored])
    quotient = output * drive.conj() / (power + level * 10 ** (settings.regularisation_db / 10))
    unexcited = _unexcited(frequencies, power / level)
    duration_s = len(recording) / rate

    def noise_sample(lags: RealArray, taps: int) -> RealArray:
        """Harmonics lie before lag 0, and so in the second half."""
        most = round(_LONGEST_SAMPLE_S * len(lags) / duration_s)
        return lags[taps : (len(lags) + taps) // 2][:most]

    taps = path.impulse_responses.shape[1]
    length = round(duration_s * path.sampling_rate)
    sample = noise_sample(np.fft.irfft(quotient[stored], length), taps)
    bounded, caveats = bound_noise(path, sample, unexcited=unexcited)
    if rate == path.sampling_rate and not len(unexcited):
        return bounded, caveats

    lags = np.fft.irfft(quotient, len(recording))
    early, taps = round(_RINGING_S * rate), round(taps * rate / path.sampling_rate)
    response = np.roll(lags, early)[: early + taps]
    response[: early // 2] *= np.hanning(early)[: early // 2]
    wide = replace(path, impulse_responses=response[None], sampling_rate=rate)
    if rate > path.sampling_rate:
        misfit = lost_in(wide, path, early / rate)
        # Below, the two differ by their lengths and their noise, not by the lost band.
        radii = misfit.radii * (NODES_HZ > _WIDE_FROM_HZ)
        bounded = bounded.with_bounds(ErrorBounds(radii, np.zeros_like(radii)))
    wide, _ = bound_noise(wide, noise_sample(lags, taps), _WIDE_FROM_HZ)
    return bounded.with_bounds(gains_above(wide, path.trusted_hz)), caveats


def _unexcited(frequencies: RealArray, power: RealArray) -> RealArray:
    """The edges of the bands where a sweep's power, relative to its level, is too low."""
    weak = uniform_filter1d(power, 1 + 2 * round(_STEP_HZ / 2 / frequencies[1])) < MIN_LEVEL
    bands = [frequencies[[start, stop - 1]] for start, stop in runs(weak)]
    return np.array([band for band in bands if band[0] < FADE_SHARE * frequencies[-1]])
