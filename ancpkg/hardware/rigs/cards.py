"""Finding a sound card by its name. Nothing but recording needs PortAudio to be installed."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ancpkg.errors import InputError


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

    @property
    def hardware(self) -> str:
        """What Windows puts in brackets after an input's or an output's name. MME cuts it short."""
        return found[1] if (found := re.search(r"\((.+?)\)?$", self.name)) else ""


def enable_asio() -> None:
    """Have PortAudio list ASIO drivers on Windows. This must come before any other call here."""
    os.environ["SD_ENABLE_ASIO"] = "1"


def load_portaudio() -> Any:
    """The module sounddevice, whose import fails where PortAudio is not installed."""
    try:
        import sounddevice
    except OSError as error:
        raise InputError(
            f"PortAudio cannot be loaded ({error}), and recording needs it; install it, "
            "on Debian and Ubuntu with `apt install libportaudio2`"
        ) from error
    return sounddevice


def list_cards() -> list[CardInfo]:
    """Every device that can play or record."""
    portaudio = load_portaudio()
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


def find_cards(
    name: str, output_name: str | None, cards: Sequence[CardInfo]
) -> tuple[CardInfo, CardInfo]:
    """The device that records, and the one that plays. They must be of one audio system.

    Without `output_name`, the output is the one that fits `name`, or else the same hardware's.
    """
    inputs, outputs = [c for c in cards if c.inputs], [c for c in cards if c.outputs]
    sources, sinks = _called(name, inputs), _called(output_name or name, outputs)
    if not output_name:
        sources, sinks = sources or _beside(sinks, inputs), sinks or _beside(sources, outputs)
    if not sources:
        raise InputError(f'no sound card with inputs is called "{name}"; {_choice(inputs)}')
    if not sinks:
        raise InputError(
            f'no sound card with outputs is called "{output_name or name}"; '
            f"for --output-card, {_choice(outputs)}"
        )
    pairs = [(source, sink) for source in sources for sink in sinks if source.host == sink.host]
    if len(pairs) == 1:
        return pairs[0]
    if not pairs:
        raise InputError(
            f'"{sources[0].full_name}" and "{sinks[0].full_name}" belong to different audio '
            "systems, which cannot share a stream; choose both from one"
        )
    sources, sinks = (list(dict.fromkeys(side)) for side in zip(*pairs, strict=True))
    if len(sources) > 1:
        raise InputError(f'--sound-card "{name}" fits several cards; {_choice(sources)}')
    raise InputError(f"several outputs fit; for --output-card, {_choice(sinks)}")


def _called(name: str, cards: Sequence[CardInfo]) -> list[CardInfo]:
    """The cards whose name is `name`, or else holds its words."""
    wanted = name.strip().casefold()
    words = wanted.replace(",", " ").split()
    exact = [card for card in cards if wanted in (card.name.casefold(), card.full_name.casefold())]
    return exact or [c for c in cards if words and all(w in c.full_name.casefold() for w in words)]


def _beside(found: Sequence[CardInfo], cards: Sequence[CardInfo]) -> list[CardInfo]:
    """The cards with the audio system and the hardware of one that was `found`."""

    def alike(one: CardInfo, other: CardInfo) -> bool:
        short, long = sorted([one.hardware, other.hardware], key=len)
        return one.host == other.host and bool(short) and long.startswith(short)

    return [card for card in cards if any(alike(card, other) for other in found)]


def _choice(cards: Sequence[CardInfo]) -> str:
    names = "; ".join(f'"{card.full_name}"' for card in cards)
    return f"choose one of {names}" if cards else "none was found, so connect one"
