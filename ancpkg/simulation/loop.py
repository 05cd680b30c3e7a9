"""The loop in the time domain, one sample at a time.

    e(n) = clip(d(n) + sum over k >= 1 of g(k) u(n - k))
    x(n) = clip(x0(n) + sum over k >= 1 of f(k) u(n - k))
    u = clip(-K e - W x)

with the noise d at the inner microphone and x0 at the outer one, the secondary path g, the leak f,
and the cascades K and W. The sums have tens of thousands of terms at the chip's rate. Those from
earlier blocks are known when a block starts, and come from a partitioned convolution; those from
within the block are added sample by sample.
"""

import numpy as np

from ancpkg.numerics.arrays import RealArray, compiled

BLOCK = 1024


class Loop:
    """A secondary path and a leak path, shape (tap,), with cascades that can be switched in."""

    def __init__(self, path: RealArray, leak: RealArray | None = None) -> None:
        paths = np.array([path, np.zeros_like(path) if leak is None else leak])
        for first in paths[:, 0]:
            if first != 0:
                raise ValueError(
                    f"the path starts with {first:g}; a loop needs a delay of one sample"
                )
        padded = np.pad(paths, ((0, 0), (0, -len(path) % BLOCK + BLOCK)))
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * BLOCK, axis=1)
        self._partitions = np.fft.rfft(windows[:, ::BLOCK])
        self._heads_reversed = padded[:, :BLOCK][:, ::-1].copy()
        self._past = np.zeros_like(self._partitions[0])
        self._newest = 0
        self._blocks_to_silence = 0
        self._cascades = np.zeros((0, 0, 6))
        self._states = np.zeros((0, 0, 2))

    def close(self, sos: RealArray, feedforward: RealArray | None = None) -> None:
        """Switch K on, and W with it if it is given, from a state of zero."""
        given = [sos] if feedforward is None else [sos, feedforward]
        # Sections that pass the signal through make both cascades equally long.
        self._cascades = np.tile([1.0, 0, 0, 1, 0, 0], (len(given), max(map(len, given)), 1))
        for cascade, sections in zip(self._cascades, given, strict=True):
            cascade[: len(sections)] = sections / sections[:, 3:4]
        self._states = np.zeros((*self._cascades.shape[:2], 2))

    def open(self) -> None:
        """Switch the cascades off. What they have played still rings out."""
        self._cascades = self._cascades[:0]

    def fall_silent(self) -> None:
        """Forget what has been played, as a long pause would."""
        self._past[:] = 0
        self._blocks_to_silence = 0

    def advance(self, noise: RealArray, outer_noise: RealArray | None = None) -> RealArray:
        """The inner microphone's signal for the next `BLOCK` samples of noise.

        `noise` is that at the inner microphone. Only W needs `outer_noise`.
        """
        closed, count = len(self._cascades), len(self._past)
        if not closed and not self._blocks_to_silence:
            return noise.clip(-1, 1)
        heard = np.array([noise, outer_noise] if closed == 2 else [noise])
        for microphone, partitions in zip(heard, self._partitions, strict=False):
            microphone += np.fft.irfft(_sum_products(partitions, self._past, self._newest))[BLOCK:]
        played = np.zeros(2 * BLOCK)
        self._blocks_to_silence = count if closed else self._blocks_to_silence - 1
        if closed:
            self._play(heard, played)
        self._newest = (self._newest - 1) % count
        self._past[self._newest] = np.fft.rfft(played)
        return heard[0].clip(-1, 1)

    def _play(self, heard: RealArray, played: RealArray) -> None:
        _run(heard, played, self._heads_reversed, self._cascades, self._states)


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
    heard: RealArray,
    played: RealArray,
    heads_reversed: RealArray,
    cascades: RealArray,
    states: RealArray,
) -> None:
    """Complete each row of `heard` and fill `played`, with biquads in transposed direct form II."""
    for now in range(BLOCK):
        total = 0.0
        for microphone in range(len(heard)):
            taps = heads_reversed[microphone, BLOCK - 1 - now :]
            value = heard[microphone, now]
            for earlier in range(now):
                value += taps[earlier] * played[earlier]
            heard[microphone, now] = value
            value = min(max(value, -1.0), 1.0)
            sos, state = cascades[microphone], states[microphone]
            for section in range(len(sos)):
                output = sos[section, 0] * value + state[section, 0]
                state[section, 0] = (
                    sos[section, 1] * value - sos[section, 4] * output + state[section, 1]
                )
                state[section, 1] = sos[section, 2] * value - sos[section, 5] * output
                value = output
            total += value
        played[now] = min(max(-total, -1.0), 1.0)
