"""A few seconds of noise as the inner microphone would hear it, with the filters off and on."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import soundfile

from ancpkg.core.controllers import Controller
from ancpkg.core.noises import rumble
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.core.weight import a_weighting
from ancpkg.numerics.signals import faded
from ancpkg.numerics.spectra import response, uniform_frequencies
from ancpkg.verification.hybrid_prediction import NoisePrediction

RATE = 32_000
DURATION_S = 3
LEVEL_DBFS = -26.0
"""The RMS level with every filter off. All clips share one gain, so their difference is real."""

OFF = "off"
_FADE_S = 0.05
_FREQUENCIES = uniform_frequencies(RATE * DURATION_S // 2, RATE)
_LOOP_FREQUENCIES = np.geomspace(10, RATE / 2, 4000)


def typical_path(plants: Plants) -> int:
    """The normal fit nearest to the nominal path. Unlike that mean, its loop has been verified."""
    distances = np.linalg.norm(plants.impulse_responses - plants.nominal, axis=1)
    return int(np.where(plants.normal, distances, np.inf).argmin())


def feedback_clips(controllers: Mapping[str, Controller], plants: Plants) -> dict[str, Any]:
    """The clip `OFF`, and for each model the same noise times |S| on `typical_path`."""
    frequencies = _LOOP_FREQUENCIES[plants.sampling_rate / 2 > _LOOP_FREQUENCIES]
    taps = plants.impulse_responses[typical_path(plants)]
    path = response(taps, frequencies, plants.sampling_rate)
    clips = {OFF: _clip(frequencies, np.zeros(len(frequencies)))}
    for model, controller in controllers.items():
        loop = path * controller_response(controller, frequencies)
        clips[model] = _clip(frequencies, 20 * np.log10(np.abs(1 + loop)))
    return clips


def hybrid_clips(predictions: Mapping[str, NoisePrediction]) -> dict[str, Any]:
    """For each model, that noise less the normal fits' mean hybrid attenuation."""
    return {
        model: _clip(noise.frequencies, noise.mean_db(noise.hybrid_db))
        for model, noise in predictions.items()
    }


def _clip(frequencies: np.ndarray, attenuation_db: np.ndarray) -> dict[str, Any]:
    """The attenuated rumble as FLAC in Base64, and the change of its A-weighted level.

    The noise has random phases, so those of the loop would not be heard.
    """
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(_FREQUENCIES)))
    before = np.append(0, rumble(_FREQUENCIES[1:])) * phases
    before *= 10 ** (LEVEL_DBFS / 20) / np.fft.irfft(before).std()
    after = before * 10 ** (-np.interp(_FREQUENCIES, frequencies, attenuation_db) / 20)
    levels = np.linalg.norm(a_weighting(_FREQUENCIES) * [before, after], axis=1)
    stream, fade = io.BytesIO(), round(_FADE_S * RATE)
    soundfile.write(stream, faded(np.fft.irfft(after), fade, fade), RATE, "PCM_16", format="FLAC")
    return {
        "flac": base64.b64encode(stream.getvalue()).decode(),
        "change_db": float(20 * np.log10(levels[1] / levels[0])),
    }
