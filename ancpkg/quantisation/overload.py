"""The loop closed round the fixed-point filter, with converters that clip, after a footstep."""

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.core.response import controller_response
from ancpkg.numerics import spectra
from ancpkg.numerics.arrays import RealArray, compiled
from ancpkg.numerics.causal import causal_response
from ancpkg.numerics.polynomials import evaluate
from ancpkg.quantisation.arithmetic import Arithmetic, Cascade, filter_in_place
from ancpkg.quantisation.metrics import MAX_RECOVERY_MS
from ancpkg.simulation.loop import BLOCK, Loop

FOOTSTEP_HZ = 10.0
FOOTSTEP_DBFS = 12.0

_QUIET_S = 0.25
"""A loop in which nothing has clipped for this long has recovered. It is then linear again."""

_SHORTEST_PATH_S = 0.02


def recovery_ms(
    controller: IirController, plants: Plants, arithmetics: list[Arithmetic]
) -> float | None:
    """The longest time from a footstep's end until nothing clips; None if over the limit.

    It is tried on the two paths with the least and the most bass. The first drives the loudspeaker
    hardest, and the second has the highest loop gain.
    """
    bass = plants.responses(np.array([50.0]))
    times = []
    for number in {int(abs(bass).argmin()), int(abs(bass).argmax())}:
        path = at_chip_rate(plants.impulse_responses[number], plants.sampling_rate, controller)
        for arithmetic in arithmetics:
            loop = FixedPointLoop(path, Cascade(controller.sos, arithmetic))
            times.append(1000 * _recovery_s(loop, controller.sampling_rate))
    return round(max(times), 1) if max(times) <= MAX_RECOVERY_MS else None


def at_chip_rate(path: RealArray, rate: float, controller: IirController) -> RealArray:
    """The path at the controller's rate, with a first tap of 0, and silent above its own band.

    Ringing before the onset must be cut off. The fit moves that error to where |K| is small.
    """
    chip_rate = controller.sampling_rate
    if chip_rate == rate and path[0] == 0:
        return path
    taps = round(max(len(path) / rate, _SHORTEST_PATH_S) * chip_rate)
    frequencies = spectra.uniform_frequencies(taps, chip_rate)
    share = frequencies / (rate / 2)
    fade = np.sin(np.pi / 2 * np.clip((1 - share) / (1 - TRUSTED_BAND), 0, 1)) ** 2
    spectrum = np.zeros(len(frequencies), dtype=complex)
    spectrum[share < 1] = evaluate(path[None], frequencies[share < 1], rate)[0]
    spectrum *= fade * np.exp(2j * np.pi * frequencies / chip_rate)
    k = controller_response(controller, frequencies)
    weight: RealArray = np.abs(k / (1 + spectrum * k)) ** 2
    weight += 1e-6 * weight.max() + 1e-100
    return np.append(0, causal_response(spectrum[None], 2 * taps, taps, weight)[0])


class FixedPointLoop(Loop):
    """A loop that is closed through `cascade`.

    Attributes
    ----------
    clipped
        Whether a converter or a section clipped in the last block.
    """

    def __init__(self, path: RealArray, cascade: Cascade) -> None:
        super().__init__(path)
        self.close(np.array([[0.0, 0, 0, 1, 0, 0]]))
        self._cascade, self.clipped = cascade, False

    def _play(self, heard: RealArray, played: RealArray) -> None:
        cascade = self._cascade
        cascade.peaks[:] = 0
        _run(heard[0], played, self._heads_reversed[0], cascade.memory, cascade.arithmetic)
        converters = max(abs(heard).max(), abs(played).max())
        self.clipped = bool(converters >= 1 or cascade.peaks.max() >= cascade.arithmetic.top)


def _recovery_s(loop: FixedPointLoop, rate: float) -> float:
    duration_s, time = 1 / FOOTSTEP_HZ, np.arange(BLOCK) / rate
    last_clipped = duration_s
    while time[0] < last_clipped + _QUIET_S and last_clipped - duration_s <= MAX_RECOVERY_MS / 1000:
        cycle = np.sin(2 * np.pi * FOOTSTEP_HZ * time) * (time < duration_s)
        loop.advance(10 ** (FOOTSTEP_DBFS / 20) * cycle)
        if loop.clipped:
            last_clipped = max(last_clipped, time[-1])
        time += BLOCK / rate
    return float(last_clipped - duration_s)


@compiled
def _run(
    heard: RealArray,
    played: RealArray,
    head_reversed: RealArray,
    memory: RealArray,
    arithmetic: Arithmetic,
) -> None:
    """Complete `heard` with what this block has played so far, and fill `played`."""
    sample = np.zeros(1)
    for now in range(BLOCK):
        taps, value = head_reversed[BLOCK - 1 - now :], heard[now]
        for earlier in range(now):
            value += taps[earlier] * played[earlier]
        heard[now] = value
        steps = np.floor(min(max(value, -1.0), 1.0) * arithmetic.data_scale + 0.5)
        sample[0] = steps / arithmetic.data_scale
        filter_in_place(sample, memory, arithmetic)
        played[now] = min(max(-sample[0], -1.0), 1.0)
