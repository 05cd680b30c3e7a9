"""The named biquads of the Audio EQ Cookbook, under CamillaDSP's names for them."""

import numpy as np

from ancpkg.errors import InputError

_WITH_GAIN = ("Peaking", "Lowshelf", "Highshelf")
KINDS = ("Lowpass", "Highpass", "Bandpass", "Notch", "Allpass", *_WITH_GAIN)


def section(kind: str, parameters: dict[str, float], sampling_rate: float) -> list[float]:
    """SciPy's row from `freq` in Hz, `q`, and for some kinds `gain` in dB.

    Each is an analogue prototype (n2 s² + n1 s + n0) / (d2 s² + d1 s + d0), with s = j at `freq`,
    under the bilinear map that keeps that frequency.
    """
    needed = {"freq", "q", "gain"} if kind in _WITH_GAIN else {"freq", "q"}
    if kind not in KINDS or set(parameters) != needed:
        raise InputError(
            f"a {kind} biquad with {', '.join(parameters)} cannot be read; give its coefficients, "
            f"or one of {', '.join(KINDS)} with a frequency and Q, and for the last three a gain"
        )
    frequency, q, gain_db = parameters["freq"], parameters["q"], parameters.get("gain", 0.0)
    if not (0 < frequency < sampling_rate / 2 and q > 1e-6 and abs(gain_db) < 200):
        raise InputError(
            f"freq is {frequency:g}, q {q:g} and gain {gain_db:g}; keep freq below half the "
            "sampling rate, both freq and q positive, and gain within 200 dB"
        )
    a = 10 ** (gain_db / 40)
    plain, shelf = [1, 1 / q, 1], np.array([1, np.sqrt(a) / q, a])
    prototype = {
        "Lowpass": ([0, 0, 1], plain),
        "Highpass": ([1, 0, 0], plain),
        "Bandpass": ([0, 1 / q, 0], plain),
        "Notch": ([1, 0, 1], plain),
        "Allpass": ([1, -1 / q, 1], plain),
        "Peaking": ([1, a / q, 1], [1, 1 / (a * q), 1]),
        "Lowshelf": (a * shelf, shelf[::-1]),
        "Highshelf": (a * shelf[::-1], shelf),
    }[kind]
    t = np.tan(np.pi * frequency / sampling_rate)
    row = (np.array(prototype) @ [[1, -2, 1], [t, 0, -t], [t**2, 2 * t**2, t**2]]).ravel()
    return list(row / row[3])
