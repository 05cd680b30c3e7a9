"""What the commands at the bench share: the sound card's options, the prompts, and stopping."""

import argparse
import logging
import math
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from ancpkg.errors import InputError
from ancpkg.hardware.rigs.cards import enable_asio
from ancpkg.hardware.rigs.protocol import DEFAULT_LEVEL_DB, HIGHEST_LEVEL_DB, RejectedTakeError
from ancpkg.hardware.rigs.sound_card import SoundCard

_Result = TypeVar("_Result")

_RATES = (44_100, 384_000)
# Each would end or suspend the program, and leave a filter on with no guard.
_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK")


def run(command: Callable[[argparse.Namespace], int], options: argparse.Namespace) -> int:
    """The exit status of a command, which any signal to stop interrupts as Ctrl-C does."""
    if options.asio or "asio" in f"{options.sound_card} {options.output_card}".casefold():
        enable_asio()
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        with messages_shown():
            return command(options)
    except RejectedTakeError as error:
        _report_rejection(error)
        return 1
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def messages_shown() -> Iterator[None]:
    """Show what the package logs, each message once."""
    shown: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        known = record.getMessage() in shown
        shown.add(record.getMessage())
        return not known

    logger, terminal = logging.getLogger("ancpkg"), logging.StreamHandler(sys.stderr)
    terminal.addFilter(is_new)
    logger.setLevel(logging.INFO)
    logger.addHandler(terminal)
    try:
        yield
    finally:
        logger.removeHandler(terminal)


def add_sweep_options(parser: argparse.ArgumentParser, duration_s: float) -> None:
    """Add the options of a command that measures against a loopback."""
    parser.add_argument(
        "--duration-s",
        metavar="S",
        type=float,
        default=duration_s,
        help="of a sweep (default: %(default)g)",
    )
    parser.add_argument(
        "--loopback",
        metavar="N",
        type=int,
        default=2,
        help="the input that is wired to one of the outputs (default: 2)",
    )


def add_options(parser: argparse.ArgumentParser, outputs: str, microphones: str) -> None:
    """Add the common options, with the command's own words for its two kinds of channel."""
    parser.add_argument("--device", metavar="NAME", help="in config.yaml, if it has several")
    parser.add_argument(
        "--no-prompt", action="store_true", help="never wait for Enter, and stop at a rejected take"
    )
    card = parser.add_argument_group("sound card", "Channels count from 1.")
    card.add_argument(
        "--sound-card",
        metavar="NAME",
        help="its name, or words from it; `ancpkg measure --list` shows the names",
    )
    card.add_argument(
        "--output-card", metavar="NAME", help="the same for its outputs, if they are listed apart"
    )
    card.add_argument("--asio", action="store_true", help="on Windows, also offer ASIO drivers")
    card.add_argument("--outputs", metavar="N", type=int, nargs="+", default=[1, 2], help=outputs)
    card.add_argument("--microphones", metavar="N", type=int, nargs="+", help=microphones)
    card.add_argument(
        "--level-db",
        metavar="DB",
        type=float,
        default=DEFAULT_LEVEL_DB,
        help=f"peak re full scale (default: %(default)g; at most {HIGHEST_LEVEL_DB:g})",
    )
    card.add_argument(
        "--sampling-rate", metavar="HZ", type=int, default=48_000, help="(default: %(default)s)"
    )


def open_card(options: argparse.Namespace, inputs: Sequence[int]) -> SoundCard:
    """Check the sound card's options, and find it."""
    if not -math.inf < options.level_db <= HIGHEST_LEVEL_DB:
        raise InputError(
            f"--level-db is {options.level_db:g}; give at most {HIGHEST_LEVEL_DB:g}, since a "
            "person may be wearing the headphone"
        )
    if not _RATES[0] <= options.sampling_rate <= _RATES[1]:
        raise InputError(
            f"--sampling-rate is {options.sampling_rate}; give it in Hz, from {_RATES[0]} "
            f"to {_RATES[1]}"
        )
    if not 1 <= vars(options).get("duration_s", 1) <= 60:
        raise InputError(f"--duration-s is {options.duration_s:g}; give 1 to 60")
    if not options.sound_card:
        raise InputError("give --sound-card NAME; `ancpkg measure --list` shows the names")
    return SoundCard.named(
        options.sound_card, inputs, options.outputs, options.sampling_rate, options.output_card
    )


def attempt(instruction: str, take: Callable[[], _Result], prompt: bool) -> _Result | None:
    """Have the operator prepare a take, and repeat it until it is good. None if they skip it.

    Without `prompt` there is one try, and its `RejectedTakeError` is raised.
    """
    print(instruction, flush=True)
    while not prompt or _goes_ahead():
        try:
            return take()
        except RejectedTakeError as error:
            if not prompt:
                raise
            _report_rejection(error)
    return None


def _report_rejection(error: RejectedTakeError) -> None:
    print(f"Rejected, and not stored: {error}", file=sys.stderr, flush=True)


def _goes_ahead() -> bool:
    while True:
        try:
            answer = input("Press Enter to record, or s and Enter to skip: ").strip().lower()
        except EOFError:
            raise InputError(
                "the input ended at a prompt; run this in a terminal, or give --no-prompt"
            ) from None
        if answer in ("", "s", "skip"):
            return not answer
