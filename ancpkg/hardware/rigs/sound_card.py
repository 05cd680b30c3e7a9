"""Playing and recording through a sound card."""

import atexit
import queue
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from ancpkg.errors import InputError
from ancpkg.hardware.rigs.cards import CardInfo, find_cards, list_cards, load_portaudio
from ancpkg.hardware.rigs.protocol import HIGHEST_LEVEL_DB, DropoutError, RejectedTakeError
from ancpkg.numerics.arrays import RealArray

# How long to wait for the first block, and for each later one. The guard cannot act meanwhile.
START_TIMEOUT_S = 5.0
STALL_TIMEOUT_S = 0.5
CLOSE_TIMEOUT_S = 3.0
# The latency that is requested: long enough to avoid dropouts, and short enough for the howl guard.
_LATENCY_S = 0.04


@dataclass(frozen=True)
class SoundCard:
    """A `Recorder` on chosen channels, which count from 1.

    Some systems list a card's inputs and outputs as two devices, `source` and `sink`.
    """

    source: CardInfo
    sink: CardInfo
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    sampling_rate: int

    @classmethod
    def named(
        cls,
        name: str,
        inputs: Sequence[int],
        outputs: Sequence[int],
        sampling_rate: int,
        output_name: str | None = None,
    ) -> Self:
        """Find a card, and check that it has the channels and the rate."""
        source, sink = find_cards(name, output_name, list_cards())
        card = cls(source, sink, tuple(inputs), tuple(outputs), sampling_rate)
        card.check_channels("input", inputs)
        card.check_channels("output", outputs)
        portaudio = load_portaudio()
        try:
            portaudio.check_input_settings(source.index, max(inputs), samplerate=sampling_rate)
            portaudio.check_output_settings(sink.index, max(outputs), samplerate=sampling_rate)
        except portaudio.PortAudioError as error:
            raise InputError(
                f'"{source.name}" cannot run at {sampling_rate} Hz ({error.args[0]}); '
                "give its rate with --sampling-rate, and close other programs that use it"
            ) from error
        return card

    def check_channels(self, kind: Literal["input", "output"], channels: Sequence[int]) -> None:
        """Refuse a channel that the card lacks, or one that is given twice."""
        card = self.source if kind == "input" else self.sink
        count = card.inputs if kind == "input" else card.outputs
        for channel in channels:
            if not 1 <= channel <= count:
                raise InputError(f'"{card.name}" has no {kind} {channel}; choose from 1 to {count}')
            if channels.count(channel) > 1:
                raise InputError(f"{kind} {channel} is given twice; give each its own channel")

    @property
    def output_count(self) -> int:
        """See `Recorder`."""
        return len(self.outputs)

    @contextmanager
    def stream(self, signals: RealArray) -> Iterator[Iterator[RealArray]]:
        """See `Recorder`. A signal beyond `HIGHEST_LEVEL_DB` is refused with a `ValueError`."""
        peak = abs(signals).max()
        if not peak <= 10 ** (HIGHEST_LEVEL_DB / 20) * (1 + 1e-9):
            raise ValueError(f"a peak of {peak:.3g} is above the cap of {HIGHEST_LEVEL_DB:g} dB")
        # Some audio systems copy a stream of one channel to output 2.
        width = max(*self.outputs, min(2, self.sink.outputs))
        frames = np.zeros((signals.shape[1], width), dtype=np.float32)
        frames[:, np.subtract(self.outputs, 1)] = signals.T
        transfer = _Transfer(frames, np.subtract(self.inputs, 1), self.sampling_rate)
        portaudio = load_portaudio()
        stream = None
        try:
            stream = portaudio.Stream(
                samplerate=self.sampling_rate,
                device=(self.source.index, self.sink.index),
                channels=(max(self.inputs), width),
                dtype="float32",
                latency=_LATENCY_S,
                callback=transfer.exchange,
                finished_callback=transfer.finish,
            )
            stream.start()
            yield transfer.blocks()
        except portaudio.PortAudioError as error:
            raise RejectedTakeError(
                f"the sound card failed ({error.args[0]}); check that it is connected, "
                "and that no other program holds it"
            ) from error
        finally:
            if stream is not None:
                (_abandon if transfer.failed else _close)(stream)


def _close(stream: Any) -> None:
    stream.abort()
    stream.close()


def _abandon(stream: Any) -> None:
    """Close a stream that failed. If its audio system has died, PortAudio waits for minutes."""
    closing = threading.Thread(target=_close, args=[stream], daemon=True)
    closing.start()
    closing.join(CLOSE_TIMEOUT_S)
    if closing.is_alive():
        # At exit, sounddevice would wait for the same stream again.
        if handler := getattr(load_portaudio(), "_exit_handler", None):
            atexit.unregister(handler)
        raise OSError(
            "the stream was aborted and the audio system no longer answers, so this take is not "
            "stored; reconnect the card or restart its server, and run the command again"
        )


class _Transfer:
    """Carries blocks between PortAudio's thread and the caller's."""

    def __init__(self, frames: np.ndarray, columns: np.ndarray, sampling_rate: int) -> None:
        self._frames, self._columns, self._rate = frames, columns, sampling_rate
        self._position = 0
        self.failed = False
        self._arrivals: queue.SimpleQueue[np.ndarray | str] = queue.SimpleQueue()

    def exchange(
        self, recorded: np.ndarray, played: np.ndarray, count: int, _time: Any, status: Any
    ) -> None:
        """PortAudio's callback. It only copies, so that it is never late."""
        part = self._frames[self._position : self._position + count]
        played[: len(part)] = part
        played[len(part) :] = 0
        # Many cards report an underflow in the first block, while their buffers fill.
        if status and self._position:
            self._arrivals.put(f"a dropout ({status})")
        self._position += len(part)
        if len(part):
            self._arrivals.put(recorded[: len(part), self._columns])

    def finish(self) -> None:
        """Called when the stream has stopped, for whatever reason."""
        self._arrivals.put("an aborted stream")

    def blocks(self) -> Iterator[RealArray]:
        """Every block in turn, shape (input, sample), or a `RejectedTakeError`."""
        received = 0
        while received < len(self._frames):
            try:
                arrival = self._arrivals.get(
                    timeout=STALL_TIMEOUT_S if received else START_TIMEOUT_S
                )
            except queue.Empty:
                arrival = "a stalled stream"
            if isinstance(arrival, str):
                self.failed = True
                error = DropoutError if arrival.startswith("a dropout") else RejectedTakeError
                raise error(
                    f"there was {arrival} after {received / self._rate:.2f} s; check the card's "
                    "cable, close other programs, or enlarge the card's buffer"
                )
            received += len(arrival)
            yield arrival.T.astype(float)
