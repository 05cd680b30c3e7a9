"""The playback filter M: a model of the secondary path, so that K does not cancel the music.

Music is multiplied by (1 + M K) / (1 + G K). The normal fits' mean of that is 0 dB where
|1 + M K| is the geometric mean of their |1 + G K|.
"""

from functools import partial

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.hybrid import MUSIC_BAND_HZ, music_frequencies, playback_ceiling_db
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.core.verdict import Margin
from ancpkg.hybrid.arithmetic import quantised_within_limits
from ancpkg.hybrid.problem import OpenLoopProblem, Quadratic, Start, padded_frequencies, solve
from ancpkg.numerics.spectra import response
from ancpkg.settings.config import Settings

_WEIGHT_OUTSIDE = 0.2  # Of an error outside the band in which M is judged.
_EXPONENT = 2.0  # Above 1, the largest errors count most.
_RESERVE_DB = 0.3  # Left below the ceiling, for the rounding.
_STARTS = (Start(1, 5000.0), Start(1, 10_000.0))
_FLOORS_HZ = (60.0, 150.0, 400.0)


def playback_biquads(
    feedback: IirController, plants: Plants, settings: Settings
) -> tuple[IirController, list[Margin]]:
    """M in the chip's numbers, still to be verified; and its simulated arithmetic's limits."""
    known = music_frequencies(plants.sampling_rate)
    frequencies, ends = padded_frequencies(known, settings.chip.sampling_rate_hz)
    g = response(plants.impulse_responses[plants.normal], known, plants.sampling_rate)
    k = controller_response(feedback, known)
    size = np.exp(np.log(np.abs(1 + g * k)).mean(axis=0))
    wanted = size * np.exp(1j * np.angle(1 + g.mean(axis=0) * k))

    # The music's relative error is constant - slope M.
    weight = np.where((known < MUSIC_BAND_HZ[0]) | (known > MUSIC_BAND_HZ[1]), _WEIGHT_OUTSIDE, 1)
    constant, slope = weight * (wanted - 1) / size, weight * k / size
    parts = np.abs(constant) ** 2, constant * slope.conj(), np.abs(slope) ** 2
    largest = 10 ** ((playback_ceiling_db(settings.playback, plants) - _RESERVE_DB) / 20)
    problem = OpenLoopProblem(
        frequencies,
        Quadratic(*(np.pad(part, ends)[None] for part in parts)),
        np.pad(np.eye(len(known)), ((0, 0), ends)),
        _EXPONENT,
        (Quadratic.ceiling(np.full(len(frequencies), largest)),),
        np.full(len(frequencies), 0.03 * largest),
    )
    design = partial(solve, problem, settings.playback.order, settings, _STARTS)
    return quantised_within_limits(
        design, _FLOORS_HZ, feedback, plants, settings, into_feedback=True
    )
