"""Record pink noise on a wearer, with the controller off and with each one that passed."""

import argparse
import sys
from contextlib import ExitStack
from functools import partial

from ancpkg.cli import operator
from ancpkg.cli.devices import measured_device
from ancpkg.core.controllers import IirController
from ancpkg.core.wearings import DUMMY_HEAD_FITS, is_dummy_head
from ancpkg.errors import InputError
from ancpkg.hardware import adau1787
from ancpkg.hardware.placement import Filters
from ancpkg.hardware.rigs.archive import Archive
from ancpkg.hardware.rigs.guard import switch_off
from ancpkg.hardware.rigs.laboratory import SoundCardRig
from ancpkg.hardware.verified import Verified
from ancpkg.jobs.gate import Gate
from ancpkg.measurement.entries import fit_of
from ancpkg.settings.config import Device
from ancpkg.subject_study.procedure import noise_for
from ancpkg.subject_study.session import HowlError, Session
from ancpkg.subject_study.sheet import REQUIRED_COLUMNS, sheet_path


def main(arguments: list[str]) -> int:
    """`ancpkg study SUBJECT`."""
    try:
        return operator.run(_study, _parser().parse_args(arguments))
    except HowlError as error:
        print(f"Stopped: {error}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ancpkg study",
        description=__doc__,
        epilog="After an interruption, the same command resumes.",
    )
    parser.add_argument(
        "subject", metavar="SUBJECT", help='the wearer; a dummy head\'s name starts with "dummy"'
    )
    parser.add_argument(
        "--fits",
        metavar="FIT",
        nargs="+",
        help="normal, loose or tight (default: normal for a person, all three for a dummy head)",
    )
    parser.add_argument(
        "--again", action="store_true", help="add a new wearing, and resume no earlier one"
    )
    operator.add_options(
        parser,
        outputs="to the loudspeakers; each plays its own noise (default: 1 2)",
        microphones="the input of each ear's inner microphone; all are guarded, and the first is "
        "analysed (default: from 1, one for each ear)",
    )
    return parser


def _study(options: argparse.Namespace) -> int:
    device = measured_device(options.device)
    archive = Archive(sheet_path(device), REQUIRED_COLUMNS)
    subject = archive.spelling_of(options.subject)
    labels = options.fits or (DUMMY_HEAD_FITS if is_dummy_head(subject) else ["normal"])
    fits = list(dict.fromkeys(map(fit_of, labels)))
    card = operator.open_card(options, _microphones(options, device))
    gate = Gate(device)
    admitted = _admitted(gate, device, subject)
    gate.check_device()
    controllers = {model: each.controller for model, each in admitted.items()}
    # The study compares feedback controllers, so any other filter stays silent.
    filters: dict[IirController, Filters] = {
        each.controller: {"feedback": each.filters["feedback"]} for each in admitted.values()
    }
    archive.check()
    noise = noise_for(card.sampling_rate, card.output_count, device.study, options.level_db)
    with adau1787.connect(device.chip) as chip, ExitStack() as cleanup:
        rig = SoundCardRig(card, chip, filters)
        gate.check_chip(chip)
        # The guard switches off too, but a second Ctrl-C could land just before it does.
        cleanup.callback(switch_off, rig)
        session = Session(
            rig, controllers, noise, device.study, archive, partial(print, flush=True)
        )
        for fit in fits:
            if not options.again and not session.missing(subject, fit):
                print(f"{subject}, {fit} fit: complete already; --again adds a wearing.")
                continue
            operator.attempt(
                f"\n{subject}, {fit} fit. Put the headphone on, or leave it on to resume. "
                "Keep still and silent until the end. Ctrl-C switches the controller off.",
                partial(session.run, subject, fit, options.again),
                not options.no_prompt,
            )
    print(f"\nThe controller is off. `ancpkg run` analyses {archive.sheet}.")
    return 0


def _microphones(options: argparse.Namespace, device: Device) -> list[int]:
    ears = device.chip.ears
    microphones = options.microphones or list(range(1, ears + 1))
    if len(microphones) < ears:
        raise InputError(
            f"--microphones names {len(microphones)}, but the controller runs in {ears} ears, and "
            "one would be unguarded; give an input for each"
        )
    return microphones


def _admitted(gate: Gate, device: Device, subject: str) -> dict[str, Verified]:
    admitted = {}
    for model in device.models:
        try:
            admitted[model] = gate.admit(model, for_person=not is_dummy_head(subject))
        except InputError as error:
            print(f"Left out: {model}: {error}")
    if not admitted:
        raise InputError(
            f"device {device.name} has no controller that passed and is up to date, and that "
            f"{subject} may wear; the lines above give the reasons"
        )
    return admitted
