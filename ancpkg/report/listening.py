"""A few seconds of noise as the inner microphone would hear it, with each controller off and on."""

import base64
import io
from typing import Any

import numpy as np
import soundfile

from ancpkg.core.controllers import Controller
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.core.weight import a_weighting
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.signals import faded
from ancpkg.numerics.spectra import response as path_response
from ancpkg.numerics.spectra import uniform_frequencies

RATE = 32_000
DURATION_S = 3
LEVEL_DBFS = -26.0
"""The RMS level of the loudest clip. All clips share one gain, so their difference is real."""

OFF = "off"
_FADE_S = 0.05
_LOWEST_HZ, _CORNER_HZ = 40.0, 200.0


def typical_path(plants: Plants) -> int:
    """The normal fit nearest to the nominal path. Unlike that mean, its loop has been verified."""
    distances = np.linalg.norm(plants.impulse_responses - plants.nominal, axis=1)
    return int(np.where(plants.normal, distances, np.inf).argmin())


def clips(controllers: dict[str, Controller], plants: Plants) -> dict[str, RealArray]:
    """Synthetic noise under `OFF`, and the same noise times S on `typical_path` for each model.

    The noise is a rumble: pink from 40 Hz, and falling by a further 6 dB an octave above 200 Hz.
    """
    length = RATE * DURATION_S
    frequencies = uniform_frequencies(length // 2, RATE)[1:]
    shape = (
        frequencies**-0.5
        / np.sqrt(1 + (_LOWEST_HZ / frequencies) ** 8)
        / np.sqrt(1 + (frequencies / _CORNER_HZ) ** 2)
        * (frequencies < plants.sampling_rate / 2)
    )
    noise = shape * np.exp(2j * np.pi * np.random.default_rng(0).random(len(frequencies)))
    taps = plants.impulse_responses[typical_path(plants)]
    path = path_response(taps, frequencies, plants.sampling_rate)
    spectra = {OFF: noise} | {
        model: noise / (1 + path * controller_response(controller, frequencies))
        for model, controller in controllers.items()
    }
    signals = {name: np.fft.irfft(np.append(0, part), length) for name, part in spectra.items()}
    gain = 10 ** (LEVEL_DBFS / 20) / max(signal.std() for signal in signals.values())
    fade = round(_FADE_S * RATE)
    return {name: faded(gain * signal, fade, fade) for name, signal in signals.items()}


def listening_data(controllers: dict[str, Controller], plants: Plants) -> dict[str, Any]:
    """For the page, each clip as FLAC in Base64, and its A-weighted level relative to `OFF`."""
    signals = clips(controllers, plants)
    weights = a_weighting(uniform_frequencies(RATE * DURATION_S // 2, RATE))
    levels = {
        name: 20 * np.log10(np.linalg.norm(weights * np.fft.rfft(signal)))
        for name, signal in signals.items()
    }
    return {
        "level_dbfs": LEVEL_DBFS,
        "clips": {
            name: {"flac": _encoded(signal), "change_db": float(levels[name] - levels[OFF])}
            for name, signal in signals.items()
        },
    }


def _encoded(signal: RealArray) -> str:
    stream = io.BytesIO()
    soundfile.write(stream, signal, RATE, "PCM_16", format="FLAC")
    return base64.b64encode(stream.getvalue()).decode()
