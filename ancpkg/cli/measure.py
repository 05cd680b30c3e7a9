"""Record sweeps through the headphone, check each take, and add it to the device's sheet."""

import argparse
import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np

from ancpkg.cli import operator
from ancpkg.cli.devices import measured_device
from ancpkg.errors import InputError
from ancpkg.files.user_files import folded, locate
from ancpkg.hardware import adau1787
from ancpkg.hardware.rigs.archive import Archive
from ancpkg.hardware.rigs.cards import list_cards
from ancpkg.hardware.rigs.sweep_takes import SweepTake, measuring_sweep
from ancpkg.hardware.series import Series
from ancpkg.measurement.entries import fit_of
from ancpkg.measurement.sheet import REQUIRED_COLUMNS
from ancpkg.numerics.spectra import response

_INSTRUCTIONS = {
    "normal": "Put the headphone on as it is meant to be worn; glasses stay on.",
    "slightly loose": "Put the headphone on with a small leak.",
    "loose": "Put the headphone on with a leak, from a spectacle frame or a strap that pulls.",
    "tight": "Press the headphone against the head, with a strap or by hand.",
    "open": "Lay the headphone down with its openings facing the room.",
    "closed": "Block the headphone's openings.",
}
_THROUGH_CHIP = """\
The sweep goes through the chip's program, with unity biquads. The loop must be open: each inner
microphone goes to the sound card only, and the card's output goes to the chip's input in its place.
Short sweeps check that first. An ear whose microphone is not recorded stays silent."""
_SHOWN_FREQUENCIES = (100.0, 1000.0)


def main(arguments: list[str]) -> int:
    """`ancpkg measure SUBJECT`."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.subject is None and not options.list:
        parser.error("give the SUBJECT who wears the headphone, or --list")
    return operator.run(_print_cards if options.list else _measure, options)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ancpkg measure", description=__doc__)
    parser.add_argument("subject", metavar="SUBJECT", nargs="?", help="who wears the headphone")
    parser.add_argument("--list", action="store_true", help="list the sound cards, and stop")
    parser.add_argument(
        "--fits",
        metavar="FIT",
        nargs="+",
        default=["normal"],
        help="normal (the default), loose, tight, open or closed",
    )
    parser.add_argument(
        "--repeats", metavar="N", type=int, default=1, help="takes of each fit (default: 1)"
    )
    parser.add_argument(
        "--no-chip", action="store_true", help="leave the chip alone, though chip.i2c_bus is set"
    )
    operator.add_sweep_options(parser, duration_s=10.0)
    operator.add_options(
        parser,
        outputs="to the headphone and to the loopback; all play the sweep (default: 1 2)",
        microphones="the inputs of the inner microphones (default: 1)",
    )
    outside = parser.add_argument_group("paths for the feedforward filter")
    outside.add_argument(
        "--outer-microphones",
        metavar="N",
        type=int,
        nargs="+",
        default=[],
        help="the input of each ear's outer microphone, in the order of --microphones",
    )
    outside.add_argument(
        "--loudspeakers",
        metavar="N",
        type=int,
        nargs="+",
        default=[],
        help="the outputs to loudspeakers outside the headphone, which play in turn",
    )
    outside.add_argument(
        "--directions",
        metavar="DEGREES",
        type=float,
        nargs="+",
        default=[],
        help="each loudspeaker's azimuth; or several, to which a single one is moved",
    )
    return parser


def _print_cards(options: argparse.Namespace) -> int:
    cards = list_cards()
    print("inputs  outputs  name" if cards else "No sound card was found.")
    for card in cards:
        print(f"{card.inputs:6}  {card.outputs:7}  {card.full_name}")
    if sys.platform == "win32" and not options.asio:
        print("\nWith --asio, ASIO drivers are listed too. They offer all of a card's channels.")
    return 0


def _measure(options: argparse.Namespace) -> int:
    labels = [folded(label) for label in options.fits]
    for label in labels:
        fit_of(label)
    if options.repeats < 1:
        raise InputError(f"--repeats is {options.repeats}; give 1 or more")
    device = measured_device(options.device)
    inner = options.microphones or [1]
    sources = _outside_sources(options, len(inner))
    card = operator.open_card(options, [*inner, *options.outer_microphones, options.loopback])
    if options.loudspeakers:
        card.check_channels("output", [*card.outputs, *options.loudspeakers])
    archive = Archive(locate(Path(), str(device.measurements)), REQUIRED_COLUMNS)
    archive.check()
    subject = archive.spelling_of(options.subject)
    sweep = measuring_sweep(options.duration_s, card.sampling_rate, options.level_db)
    plan = [label for label in labels for _ in range(options.repeats)]
    through_chip = device.chip.i2c_bus is not None and not options.no_chip
    stored = 0
    with adau1787.connect(device.chip) if through_chip else nullcontext() as driver:
        series = Series(card, driver, sweep, device.estimation, archive, subject, len(inner))
        print(
            f"{options.duration_s:g} s sweeps at {options.level_db:g} dB re full scale through "
            f'"{card.sink.full_name}". Ctrl-C stops the sound.'
        )
        if driver:
            print(_THROUGH_CHIP)
        for number, label in enumerate(plan, start=1):
            refit = "Take the headphone off. " if number > 1 else ""
            instruction = f"\nTake {number} of {len(plan)}: {subject}, {label}. {refit}"
            instruction += _INSTRUCTIONS.get(label, "")
            take = operator.attempt(instruction, series.record, not options.no_prompt)
            if take is not None:
                name = series.add(take, label)
                print(f"Stored {archive.sheet.parent / name}")
                _describe(take, inner, card.sampling_rate)
                _measure_from_outside(series, name, label, sources, options)
                stored += 1
    print(f"\nAdded {stored} of {len(plan)} takes to {archive.sheet}; `ancpkg run` picks them up.")
    return 0


def _outside_sources(options: argparse.Namespace, ears: int) -> list[tuple[int, str]]:
    """The output and the direction of each take from outside; "" is a diffuse field."""
    outputs, outer = options.loudspeakers, options.outer_microphones
    directions = [f"{degrees % 360:g}" for degrees in options.directions]
    if (outer or outputs) and len(outer) != ears:
        raise InputError(
            f"--outer-microphones names {len(outer)}, and --microphones {ears}; give each ear's "
            "outer microphone"
        )
    if "nan" in directions or len(set(directions)) < len(directions):
        raise InputError(f"--directions are {' '.join(directions)}; give each angle once")
    if len(outputs) == 1:
        return [(outputs[0], direction) for direction in directions or [""]]
    if len(outputs) != len(directions):
        raise InputError(
            f"--loudspeakers names {len(outputs)}, and --directions {len(directions)}; give each "
            "loudspeaker's direction, or one loudspeaker for all of them"
        )
    return list(zip(outputs, directions, strict=True))


def _measure_from_outside(
    series: Series,
    wearing: str,
    label: str,
    sources: list[tuple[int, str]],
    options: argparse.Namespace,
) -> None:
    for output, direction in sources:
        place = f" at {direction} degrees" if direction else ""
        signals = operator.attempt(
            f"Leave the headphone as it is. The loudspeaker on output {output} plays{place}.",
            partial(series.record_from_outside, output),
            not options.no_prompt,
        )
        if signals is not None:
            name = series.add_from_outside(signals, label, wearing, direction)
            print(f"Stored {series.archive.sheet.parent / name}")


def _describe(take: SweepTake, inputs: list[int], rate: int) -> None:
    """Enough for the operator to notice a leak, a wrong gain or a wrong cable."""
    print(f"  sound card: a latency of {take.latency} samples ({1e3 * take.latency / rate:.1f} ms)")
    gains = abs(response(take.responses, np.array(_SHOWN_FREQUENCIES), take.response_rate))
    for index, path in enumerate(take.responses):
        low, high = 20 * np.log10(gains[index])
        print(
            f"  input {inputs[index]}: {low:+.1f} dB at 100 Hz, {high:+.1f} dB at 1 kHz, "
            f"peak after {1e6 * abs(path).argmax() / take.response_rate:.0f} µs, "
            f"{take.above_silence_db[index]:.0f} dB above silence"
        )
