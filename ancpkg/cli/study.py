"""Record pink noise on a wearer, with the controller off and with each one that passed."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from ancpkg.cli import operator
from ancpkg.cli.devices import measured_device
from ancpkg.core.controllers import IirController
from ancpkg.core.wearings import DUMMY_HEAD_FITS, is_dummy_head
from ancpkg.errors import InputError
from ancpkg.exports.image import Image
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset
from ancpkg.hardware import adau1787
from ancpkg.hardware.loader import verified_image
from ancpkg.hardware.rigs.archive import Archive
from ancpkg.hardware.rigs.guard import switch_off
from ancpkg.hardware.rigs.laboratory import SoundCardRig
from ancpkg.hardware.rigs.protocol import RejectedTakeError
from ancpkg.measurement.entries import fit_of
from ancpkg.settings.config import Device
from ancpkg.subject_study.procedure import noise_for
from ancpkg.subject_study.session import HowlError, Session
from ancpkg.subject_study.sheet import REQUIRED_COLUMNS, sheet_path

# Each would end or suspend the program, and leave the controller on with no guard.
_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK")


def main(arguments: list[str]) -> int:
    """`ancpkg study SUBJECT`."""
    options = _parser().parse_args(arguments)
    try:
        with _signals_as_interrupts():
            _study(options)
    except RejectedTakeError as error:
        operator.report_rejection(error)
        return 1
    except HowlError as error:
        print(f"Stopped: {error}", file=sys.stderr)
        return 1
    return 0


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
        "analysed (default: from 1, one for each of chip.first_instructions)",
    )
    return parser


def _study(options: argparse.Namespace) -> None:
    device = measured_device(options.device)
    archive = Archive(sheet_path(device), REQUIRED_COLUMNS)
    subject = archive.spelling_of(options.subject)
    labels = options.fits or (DUMMY_HEAD_FITS if is_dummy_head(subject) else ["normal"])
    fits = list(dict.fromkeys(map(fit_of, labels)))
    card = operator.open_card(options, _microphones(options, device))
    controllers, images = _verified(device)
    archive.check()
    noise = noise_for(card.sampling_rate, card.output_count, device.study, options.level_db)
    with adau1787.connect(device.chip) as chip, ExitStack() as cleanup:
        rig = SoundCardRig(card, chip, Image.silent(device.chip), images)
        # The guard switches off too, but a second Ctrl-C could land just before it does.
        cleanup.callback(switch_off, rig)
        session = Session(
            rig, controllers, noise, device.study, archive, partial(print, flush=True)
        )
        howled = session.howled(subject)
        for model, row in howled.items():
            print(f"Left out: {model}, which howled ({archive.sheet}, row {row.number}).")
        if len(howled) == len(controllers):
            raise InputError("every controller has howled; measure that fit, and design again")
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


def _microphones(options: argparse.Namespace, device: Device) -> list[int]:
    ears = len(device.chip.first_instructions)
    microphones = options.microphones or list(range(1, ears + 1))
    if len(microphones) < ears:
        raise InputError(
            f"--microphones names {len(microphones)}, but the controller runs in {ears} ears, and "
            "one would be unguarded; give an input for each of chip.first_instructions"
        )
    return microphones


def _verified(device: Device) -> tuple[dict[str, IirController], dict[IirController, Image]]:
    """The controllers that may be loaded, and the chip's words for each."""
    controllers, images = {}, {}
    for model in device.models:
        try:
            image = verified_image(device, model)
        except InputError as error:
            print(f"Left out: {model}: {error}")
            continue
        stored = read_dataset(DeviceFiles.of(device.name).quantised(model))
        controllers[model] = IirController.from_dataset(stored)
        images[controllers[model]] = image
    if not controllers:
        raise InputError(
            f"device {device.name} has no controller that passed and is up to date; "
            "`ancpkg run` makes them, and its report says why one fails"
        )
    return controllers, images


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
