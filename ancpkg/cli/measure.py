"""Record sweeps through the headphone, check each take, and add it to the device's sheet."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from ancpkg.cli import operator
from ancpkg.cli.devices import measured_device
from ancpkg.errors import InputError
from ancpkg.files.user_files import folded, locate
from ancpkg.hardware.rigs.archive import Archive
from ancpkg.hardware.rigs.protocol import RejectedTakeError
from ancpkg.hardware.rigs.sound_card import list_cards
from ancpkg.hardware.rigs.sweep_takes import SweepTake, measuring_sweep, record_sweep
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
_SHOWN_FREQUENCIES = (100.0, 1000.0)


def main(arguments: list[str]) -> int:
    """`ancpkg measure SUBJECT`."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.list:
        _print_cards()
        return 0
    if options.subject is None:
        parser.error("give the SUBJECT who wears the headphone, or --list")
    try:
        _measure(options)
    except RejectedTakeError as error:
        operator.report_rejection(error)
        return 1
    return 0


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
        "--duration-s", metavar="S", type=float, default=10.0, help="of the sweep (default: 10)"
    )
    parser.add_argument(
        "--loopback",
        metavar="N",
        type=int,
        default=2,
        help="the input that is wired to one of the outputs (default: 2)",
    )
    operator.add_options(
        parser,
        outputs="to the headphone and to the loopback; all play the sweep (default: 1 2)",
        microphones="the inputs of the inner microphones (default: 1)",
    )
    return parser


def _print_cards() -> None:
    cards = list_cards()
    if not cards:
        print("No sound card was found.")
        return
    print("inputs  outputs  name")
    for card in cards:
        print(f"{card.inputs:6}  {card.outputs:7}  {card.full_name}")


def _measure(options: argparse.Namespace) -> None:
    labels = [folded(label) for label in options.fits]
    for label in labels:
        fit_of(label)
    if options.repeats < 1:
        raise InputError(f"--repeats is {options.repeats}; give 1 or more")
    if not 1 <= options.duration_s <= 60:
        raise InputError(f"--duration-s is {options.duration_s:g}; give 1 to 60")
    device = measured_device(options.device)
    inputs = [*(options.microphones or [1]), options.loopback]
    card = operator.open_card(options, inputs)
    archive = Archive(locate(Path(), str(device.measurements)), REQUIRED_COLUMNS)
    archive.check()
    subject, rate = archive.spelling_of(options.subject), card.sampling_rate
    sweep = measuring_sweep(options.duration_s, rate, options.level_db)
    print(
        f"{options.duration_s:g} s sweeps at {options.level_db:g} dB re full scale through "
        f'"{card.sink.full_name}". Ctrl-C stops the sound.'
    )
    plan = [label for label in labels for _ in range(options.repeats)]
    stored = 0
    for number, label in enumerate(plan, start=1):
        refit = "Take the headphone off. " if number > 1 else ""
        take = operator.attempt(
            f"\nTake {number} of {len(plan)}: {subject}, {label}. "
            f"{refit}{_INSTRUCTIONS.get(label, '')}",
            partial(record_sweep, card, sweep, device.estimation),
            not options.no_prompt,
        )
        if take is not None:
            row = {
                "subject": subject,
                "fit": label,
                "excitation": archive.add_sweep(sweep, rate),
                "reference_channel": str(len(inputs)),
            }
            print(f"Stored {archive.add(label.replace(' ', '_'), take.signals, rate, row)}")
            _describe(take, inputs, rate)
            stored += 1
    print(f"\nAdded {stored} of {len(plan)} takes to {archive.sheet}; `ancpkg run` picks them up.")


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
