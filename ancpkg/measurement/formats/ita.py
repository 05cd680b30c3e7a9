"""Files of the ITA-Toolbox: a MAT file with one struct, in the time or the frequency domain."""

from pathlib import Path

import numpy as np

from ancpkg.errors import InputError
from ancpkg.measurement.formats.header import Header, Hints
from ancpkg.measurement.formats.matlab import Variables, read_variables
from ancpkg.numerics.arrays import RealArray

_STRUCT = "ITA_TOOLBOX_AUDIO_OBJECT."


def read_header(path: Path, hints: Hints) -> Header:
    """Describe the file. As in PANDAR, the fourth entry of a channel's user data is its fit."""
    audio = _load(path)
    channels = audio["data"].shape[1]
    numbers = range(1, channels + 1)
    names = tuple(_text(audio, f"channelNames({number})") for number in numbers)
    labels = tuple(_text(audio, f"channelUserData({number})(4)") for number in numbers)
    secondary = tuple(
        index
        for index, name in enumerate(names)
        if name.lower().startswith("secondary") or not any(names)
    )
    return Header(float(audio["samplingRate"].item()), _length(audio), names, labels, secondary)


def read_samples(path: Path, hints: Hints) -> RealArray:
    """The signals, shape (channel, sample). A spectrum is scaled as `ita_ifft` does it."""
    audio = _load(path)
    if audio["domain"] == "time":
        return np.array(audio["data"].T, dtype=float)
    spectra, length = audio["data"].T.astype(complex), _length(audio)
    if _text(audio, "signalType") == "power":
        spectra *= length
        spectra[:, 1 : (length + 1) // 2] /= np.sqrt(2)
        spectra[:, (length + 1) // 2 :] *= np.sqrt(2)
    # The toolbox leaves 0 / 0 at 0 Hz after a division, and reads it as 0.
    spectra[~np.isfinite(spectra[:, 0]), 0] = 0
    return np.fft.irfft(spectra, length)


def _load(path: Path) -> Variables:
    variables = read_variables(path, "an ITA audio object")
    audio = {name.removeprefix(_STRUCT): value for name, value in variables.items()}
    data, rate, domain = audio.get("data"), audio.get("samplingRate"), _text(audio, "domain")
    if not (isinstance(data, np.ndarray) and isinstance(rate, np.ndarray) and rate.size == 1):
        raise InputError(
            f"{path} holds no single itaAudio with data and a samplingRate; "
            "save one object to each file with ita_write"
        )
    kinds = {"time": "fiu", "freq": "fiuc"}.get(domain, "")
    if data.ndim != 2 or data.dtype.kind not in kinds or np.any(audio.get("dataFactor", 1) != 1):
        raise InputError(
            f'{path} holds {data.dtype} data of shape {data.shape} in the domain "{domain}"; '
            'save unscaled floating-point data by channels, in the domain "time" or "freq"'
        )
    if domain == "freq" and data.dtype.kind != "c" and np.all(data >= 0):
        raise InputError(
            f"{path} holds a magnitude only, and the phase is needed, since it decides on "
            "stability; save the complex spectrum or the impulse response"
        )
    return audio


def _length(audio: Variables) -> int:
    rows = len(audio["data"])
    return rows if audio["domain"] == "time" else max(0, 2 * (rows - 1))


def _text(audio: Variables, name: str) -> str:
    value = audio.get(name)
    return value if isinstance(value, str) else ""
