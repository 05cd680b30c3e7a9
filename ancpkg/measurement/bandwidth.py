"""Find paths whose measurement ended early. A design would add gain where they seem silent."""

import numpy as np

from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.errors import InputError
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.spectra import uniform_frequencies, uniform_response

_BANDS = 48  # 500 Hz each, at 48 kHz.
_BINS = 64 * _BANDS
_MAX_FALL_DB = 24.0  # The PANDAR paths fall by up to 17 dB.


def refuse_short_band(plants: Plants) -> None:
    """Refuse a path whose level drops steeply inside the trusted band, and stays low."""
    width = plants.sampling_rate / 2 / _BANDS
    frequencies = uniform_frequencies(_BINS, plants.sampling_rate)
    for row, source in enumerate(plants.sources):
        path = plants.select(np.array([row]))
        gains = abs(uniform_response(path.impulse_responses[0], _BINS))
        band, fall_db = _steepest_fall(gains + path.error_radius(frequencies)[0])
        if fall_db > _MAX_FALL_DB:
            raise InputError(
                f"{source}: the response falls by {fall_db:.0f} dB near {band * width:.0f} Hz and "
                "stays down, as if its measurement ended there. Measure up to "
                f"{TRUSTED_BAND * _BANDS * width:.0f} Hz; or resample the file to at most "
                f"{2 * (band - 2) * width:.0f} Hz, so that the band above counts as unknown"
            )


def _steepest_fall(gains: RealArray) -> tuple[int, float]:
    """The band above which the level stays furthest below its earlier value, and by how many dB."""
    power = gains[1:].reshape(_BANDS, -1) ** 2
    level = 10 * np.log10(power.mean(axis=1) + 1e-12 * power.max() + 1e-300)
    bands = range(_BANDS // 4, round(TRUSTED_BAND * _BANDS) - 2)
    falls = [level[band - 3 : band].min() - level[band + 2 :].max() for band in bands]
    return bands[int(np.argmax(falls))], float(max(falls))
