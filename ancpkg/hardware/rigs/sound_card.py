"""A sound card through PortAudio. No other module needs PortAudio to be installed."""

import atexit
import queue
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ancpkg.errors import InputError
from ancpkg.hardware.rigs.protocol import HIGHEST_LEVEL_DB, RejectedTakeError
from ancpkg.numerics.arrays import RealArray

# How long to wait for the first block, and for each later one. The guard cannot act meanwhile.
START_TIMEOUT_S = 5.0
STALL_TIMEOUT_S = 0.5
CLOSE_TIMEOUT_S = 3.0
# The latency that is requested: long enough to avoid dropouts, and short enough for the howl guard.
_LATENCY_S = 0.04


@dataclass(frozen=True)
class CardInfo:
    """A sound card as PortAudio lists it. Its index holds only until the program ends."""

    index: int
    name: str
    host: str
    inputs: int
    outputs: int

    @property
    def full_name(self) -> str:
        """The name with the audio system, since several may offer the same card."""
        return f"{self.name}, {self.host}"


def list_cards() -> list[CardInfo]:
    """Every device that can play or record."""
    portaudio = _portaudio()
    hosts = portaudio.query_hostapis()
    return [
        CardInfo(
            device["index"],
            device["name"],
            hosts[device["hostapi"]]["name"],
            device["max_input_channels"],
            device["max_output_channels"],
        )
        for device in portaudio.query_devices()
    ]


def find_card(name: str, cards: Sequence[CardInfo], direction: str) -> CardInfo:
    """The one card with "inputs" or "outputs" whose name is `name`, or else holds its words."""
    able = [card for card in cards if getattr(card, direction)]
    wanted = name.strip().casefold()
    words = wanted.replace(",", " ").split()
    found = [card for card in able if wanted in (card.name.casefold(), card.full_name.casefold())]
    found = found or [c for c in able if words and all(w in c.full_name.casefold() for w in words)]
    if len(found) == 1:
        return found[0]
    choices = "; ".join(f'"{card.full_name}"' for card in found or able)
    if found:
        raise InputError(f'--sound-card "{name}" fits several cards; choose one of {choices}')
    raise InputError(
        f'no sound card with {direction} is called "{name}"; '
        + (f"choose one of {choices}" if able else "none was found, so connect one")
    )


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
        cls, name: str, inputs: Sequence[int], outputs: Sequence[int], sampling_rate: int
    ) -> Self:
        """Find a card, and check that it has the channels and the rate."""
        cards = list_cards()
        source, sink = find_card(name, cards, "inputs"), find_card(name, cards, "outputs")
        for kind, channels, count in (
            ("input", inputs, source.inputs),
            ("output", outputs, sink.outputs),
        ):
            for channel in channels:
                if not 1 <= channel <= count:
                    raise InputError(
                        f'"{source.name}" has no {kind} {channel}; choose from 1 to {count}'
                    )
                if channels.count(channel) > 1:
                    raise InputError(f"{kind} {channel} is given twice; give each its own channel")
        portaudio = _portaudio()
        try:
            portaudio.check_input_settings(source.index, max(inputs), samplerate=sampling_rate)
            portaudio.check_output_settings(sink.index, max(outputs), samplerate=sampling_rate)
        except portaudio.PortAudioError as error:
            raise InputError(
                f'"{source.name}" cannot run at {sampling_rate} Hz ({error.args[0]}); '
                "give its rate with --sampling-rate, and close other programs that use it"
            ) from error
        return cls(source, sink, tuple(inputs), tuple(outputs), sampling_rate)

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
        frames = np.zeros((signals.shape[1], max(self.outputs)), dtype=np.float32)
        frames[:, np.subtract(self.outputs, 1)] = signals.T
        transfer = _Transfer(frames, np.subtract(self.inputs, 1), self.sampling_rate)
        portaudio = _portaudio()
        stream = None
        try:
            stream = portaudio.Stream(
                samplerate=self.sampling_rate,
                device=(self.source.index, self.sink.index),
                channels=(max(self.inputs), max(self.outputs)),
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
        if handler := getattr(_portaudio(), "_exit_handler", None):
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
                raise RejectedTakeError(
                    f"there was {arrival} after {received / self._rate:.2f} s; check the card's "
                    "cable, close other programs, or enlarge the card's buffer"
                )
            received += len(arrival)
            yield arrival.T.astype(float)


def _portaudio() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise InputError(
            f"PortAudio cannot be loaded ({error}), and recording needs it; install it, "
            "on Debian and Ubuntu with `apt install libportaudio2`"
        ) from error
    return sounddevice
