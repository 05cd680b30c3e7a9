"""The weight W that the settings ask for, which may come from a recording of the noise."""

from functools import partial
from pathlib import Path

import numpy as np

from ancpkg.core.weight import Weight, a_weighting, band_pass
from ancpkg.errors import InputError
from ancpkg.measurement.formats import audio
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.design import WeightSettings

NOISE_RESOLUTION_HZ = 6.0


def weight_of(settings: WeightSettings) -> Weight:
    """The band-pass, or the weight from a noise recording if the settings name one."""
    if settings.noise_recording is None:
        return partial(band_pass, settings)
    frequencies, levels = _noise_levels(settings.noise_recording)
    levels *= 10 ** (settings.peak_gain_db / 20) / levels.max()
    return lambda wanted: np.interp(wanted, frequencies, levels, right=0.0)


def _noise_levels(recording: Path) -> tuple[RealArray, RealArray]:
    """The root of the A-weighted power spectrum, averaged over the channels."""
    from scipy.signal import welch  # 0.8 s to import, and only this weight needs it.

    rate, samples = audio.read_header(recording).sampling_rate, audio.read_samples(recording)
    segment = round(rate / NOISE_RESOLUTION_HZ)
    if samples.shape[-1] < rate:
        raise InputError(
            f"design.weight.noise_recording {recording} lasts {samples.shape[-1] / rate:.2f} s; "
            "record at least 1 s, and better 10 s"
        )
    frequencies, power = welch(samples, rate, nperseg=segment)
    levels = np.sqrt(power.mean(axis=0)) * a_weighting(frequencies)
    if not levels.max() > 0:
        raise InputError(
            f"design.weight.noise_recording {recording} is silent; give a recording of the noise"
        )
    return frequencies, levels
