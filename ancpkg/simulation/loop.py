"""The feedback loop in the time domain, one sample at a time.

    e(n) = clip(d(n) + sum over k >= 1 of g(k) u(n - k)),    u = clip(-K e)

with the noise d at the microphone, the secondary path g and the cascade K. The sum has tens of
thousands of terms at the chip's rate. Those from earlier blocks are known when a block starts, and
come from a partitioned convolution; those from within the block are added sample by sample.
"""

import numpy as np

from ancpkg.numerics.arrays import RealArray, compiled

BLOCK = 1024


class Loop:
    """A secondary path, shape (tap,), with a cascade of biquads that can be switched into it."""

    def __init__(self, path: RealArray) -> None:
        if path[0] != 0:
            raise ValueError(
                f"the path starts with {path[0]:g}; a loop needs a delay of one sample"
            )
        padded = np.pad(path, (0, -len(path) % BLOCK + BLOCK))
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * BLOCK)[::BLOCK]
        self._partitions = np.fft.rfft(windows)
        self._head_reversed = padded[:BLOCK][::-1].copy()
        self._past = np.zeros_like(self._partitions)
        self._newest = 0
        self._blocks_to_silence = 0
        self._sos: RealArray | None = None
        self._state = np.zeros((0, 2))

    def close(self, sos: RealArray) -> None:
        """Switch a cascade on, from a state of zero."""
        self._sos = np.ascontiguousarray(sos / sos[:, 3:4], dtype=float)
        self._state = np.zeros((len(sos), 2))

    def open(self) -> None:
        """Switch the cascade off. What it has played still rings out."""
        self._sos = None

    def fall_silent(self) -> None:
        """Forget what has been played, as a long pause would."""
        self._past[:] = 0
        self._blocks_to_silence = 0

    def advance(self, noise: RealArray) -> RealArray:
        """The microphone's signal for the next `BLOCK` samples of noise."""
        if self._sos is None and not self._blocks_to_silence:
            return noise.clip(-1, 1)
        count = len(self._past)
        ringing = _sum_products(self._partitions, self._past, self._newest)
        heard = noise + np.fft.irfft(ringing)[BLOCK:]
        played = np.zeros(2 * BLOCK)
        if self._sos is None:
            self._blocks_to_silence -= 1
        else:
            self._blocks_to_silence = count
            _run(heard, played, self._head_reversed, self._sos, self._state)
        self._newest = (self._newest - 1) % count
        self._past[self._newest] = np.fft.rfft(played)
        return heard.clip(-1, 1)


@compiled
def _sum_products(partitions: np.ndarray, past: np.ndarray, newest: int) -> np.ndarray:
    """The spectrum of what earlier blocks add to this one; `past` is a ring from `newest`."""
    total = np.zeros(past.shape[1], np.complex128)
    for age in range(len(past)):
        partition, block = partitions[age], past[(newest + age) % len(past)]
        for index in range(len(total)):
            total[index] += partition[index] * block[index]
    return total


@compiled
def _run(
    heard: RealArray, played: RealArray, head_reversed: RealArray, sos: RealArray, state: RealArray
) -> None:
    """Complete `heard` and fill `played`, with biquads in the transposed direct form II."""
    for now in range(len(heard)):
        taps = head_reversed[len(heard) - 1 - now :]
        value = heard[now]
        for earlier in range(now):
            value += taps[earlier] * played[earlier]
        heard[now] = value
        value = min(max(value, -1.0), 1.0)
        for section in range(len(sos)):
            output = sos[section, 0] * value + state[section, 0]
            state[section, 0] = (
                sos[section, 1] * value - sos[section, 4] * output + state[section, 1]
            )
            state[section, 1] = sos[section, 2] * value - sos[section, 5] * output
            value = output
        played[now] = min(max(-value, -1.0), 1.0)
