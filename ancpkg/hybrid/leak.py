"""How much gain W may have before the leak takes the loop past one of K's limits.

The leak moves the Nyquist curve from G K to G K + F W. Its phase is not relied on, so |F W| must
stay below the distance from G K to the nearest point that a limit forbids.
"""

import numpy as np

from ancpkg.core.above_band import WIDER_BAND
from ancpkg.core.controllers import IirController
from ancpkg.core.margins import MarginLimits
from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.core.response import controller_response
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.polynomials import evaluate
from ancpkg.settings.config import Settings

PEAK_ROOM_DB = 0.3
"""What the leak may add to the peak limit. The verifier allows a little more."""

ROOM_ABOVE_BAND = 0.005
"""The most |F W| where the paths are not trusted. The controller's design leaves twice that."""

_USED_SHARE = 0.8
_LEAST_ROOM = 1e-3  # Where K leaves none, W is still designed, and the verifier decides.
_POINTS_PER_OCTAVE = 192


def largest_gain_with_leak(
    feedback: IirController,
    plants: Plants,
    leaks: Plants,
    settings: Settings,
    frequencies: RealArray,
) -> RealArray:
    """The most |W| at rising frequencies in Hz. Each value holds as far as the next on both sides.

    Row i of `leaks` belongs to row i of `plants`.
    """
    rate = plants.sampling_rate
    fine = np.geomspace(1, rate / 2, round(_POINTS_PER_OCTAVE * np.log2(rate / 2)))
    loops = evaluate(plants.impulse_responses, fine, rate) * controller_response(feedback, fine)
    leak = np.abs(evaluate(leaks.impulse_responses, fine, rate)) * plants.gains[-1] + 1e-100
    margins = MarginLimits.of(settings.margins_in_force, plants)
    peak_db = settings.design.peak_limit_db_at(fine) + PEAK_ROOM_DB
    rooms = [_room(gain * loops, fine, peak_db, margins) for gain in {1.0, *plants.gains}]
    largest = (np.maximum(_USED_SHARE * np.min(rooms, axis=0), _LEAST_ROOM) / leak).min(axis=0)
    untrusted = fine > TRUSTED_BAND * rate / 2
    largest[untrusted] = ROOM_ABOVE_BAND / leak[:, fine > WIDER_BAND * rate / 2].max()
    starts = np.minimum(np.searchsorted(fine, frequencies), len(fine) - 1)
    up_to_next = np.minimum.reduceat(largest, starts)
    return np.minimum(up_to_next, np.append(up_to_next[0], up_to_next[:-1]))


def _room(
    loops: ComplexArray, frequencies: RealArray, peak_db: RealArray, margins: MarginLimits
) -> RealArray:
    """The distance from each loop gain to the nearest forbidden point."""
    upper = loops.real + 1j * np.abs(loops.imag)
    # The gain margin forbids a part of the negative real axis.
    on_axis = np.minimum(upper.real, -(10 ** (-margins.gain_margin_db(frequencies) / 20)))
    # The phase and delay margins forbid an arc of the unit circle.
    degrees = np.maximum(
        margins.phase_margin_degrees(frequencies), margins.delay_margin_degrees(frequencies)
    )
    on_arc = np.exp(1j * np.maximum(np.angle(upper), np.radians(180 - degrees)))
    distances = [
        np.abs(1 + upper) - 10 ** (-peak_db / 20),
        np.abs(upper - on_axis),
        np.abs(upper - on_arc),
        10 ** (margins.loop_gain_db(frequencies) / 20) - np.abs(upper),
    ]
    return np.min(distances, axis=0)
