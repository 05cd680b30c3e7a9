"""Judge a cascade of biquads on a device's measurements.

The exit status is 0 if it passes, 1 if it fails, and 2 if the input is wrong.
"""

import argparse
import json
import math
import sys
from dataclasses import replace
from pathlib import Path

from ancpkg.cli.devices import add_config_option, device_of
from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exports.formats.protocol import Cascade
from ancpkg.exports.reading import read_cascade
from ancpkg.files.storage import FORMAT_VERSION
from ancpkg.jobs.checking import current_plants, describe, read_plants
from ancpkg.settings.design import DesignSettings
from ancpkg.verification import verify


def main(arguments: list[str]) -> int:
    """`ancpkg check FILE [DEVICE]`."""
    options = _parser().parse_intermixed_args(arguments)
    name, cascade = read_cascade(options.file)
    if options.feedback_signs and name != "sos":
        raise InputError(
            f"{options.file} is {name}, which fixes the signs of a1 and a2; "
            "leave out --feedback-signs"
        )
    controller, sign = _controller(cascade, options)
    plants, design = _plants_and_design(options)
    if options.peak_limit_db is not None:
        if not 0.1 <= options.peak_limit_db <= 100:
            raise InputError(f"--peak-limit-db is {options.peak_limit_db:g}; use 0.1 to 100")
        design = design.model_copy(update={"peak_limit_db": options.peak_limit_db})
    verdict = verify(controller, plants, design)
    if options.json:
        print(json.dumps({"format_version": FORMAT_VERSION} | json.loads(verdict.to_json())))
    else:
        size = f"{len(controller.sos)} biquad{'s' * (len(controller.sos) > 1)}"
        print(f"{options.file} ({name}): {size} at {controller.sampling_rate:g} Hz, {sign}.")
        print(*describe(verdict, controller, plants, design), sep="\n")
    return 0 if verdict.passed else 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ancpkg check", description=__doc__)
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        type=Path,
        help="rows of b0, b1, b2, a0, a1, a2; an ADAU1787 image or header; a CMSIS-DSP header; "
        "miniDSP text; a CamillaDSP configuration; or a study's .nc file with biquads",
    )
    add(
        "device",
        metavar="DEVICE",
        nargs="?",
        help="a device of the study in this folder, or a plants.nc; default: the only device",
    )
    add("--sampling-rate", metavar="HZ", type=float, help="needed where the file does not say")
    add(
        "--minus-sign",
        choices=["included", "excluded"],
        help="whether the file holds -K or K, in S = 1 / (1 + G K); "
        "default: what the file says, or else excluded",
    )
    add(
        "--feedback-signs",
        choices=["scipy", "negated"],
        help="the signs of a1 and a2 in a table of numbers; needed for rows without a0",
    )
    add(
        "--peak-limit-db",
        metavar="DB",
        type=float,
        help="default: design.peak_limit_db; 8 for a plants.nc",
    )
    add("--json", action="store_true", help="print the whole verdict as JSON")
    add_config_option(parser)
    return parser


def _controller(cascade: Cascade, options: argparse.Namespace) -> tuple[IirController, str]:
    """K, and a phrase on its sign. Options may add to the file, but not contradict it."""
    file = options.file
    rate = cascade.sampling_rate if options.sampling_rate is None else options.sampling_rate
    if rate is None:
        raise InputError(f"{file} does not state its sampling rate; give --sampling-rate HZ")
    if not 0 < rate < math.inf or cascade.sampling_rate not in (None, rate):
        stated = f"says {cascade.sampling_rate:g} Hz" if cascade.sampling_rate else "states none"
        raise InputError(
            f"the sampling rate is {rate:g} Hz, and {file} {stated}; give the rate that the "
            "biquads were made for"
        )
    included = (
        cascade.minus_sign if options.minus_sign is None else options.minus_sign == "included"
    )
    if cascade.minus_sign not in (None, included):
        raise InputError(f"{file} contradicts --minus-sign {options.minus_sign}; leave that out")
    if cascade.feedback_in_doubt and options.feedback_signs is None:
        raise InputError(
            f"{file} has no a0, and tools differ in the signs of a1 and a2; give --feedback-signs "
            "scipy if y[n] subtracts a1 y[n-1], or --feedback-signs negated if it adds it"
        )
    if options.feedback_signs == "negated":
        cascade = replace(cascade, sos=cascade.sos * [1, 1, 1, 1, -1, -1])
    sign = f"{'with' if included else 'without'} the loop's minus sign"
    if included is None:
        sign = f"taken to be {sign} (see --minus-sign)"
    return cascade.controller(rate, bool(included)), sign


def _plants_and_design(options: argparse.Namespace) -> tuple[Plants, DesignSettings]:
    if options.device and options.device.endswith(".nc"):
        return read_plants(Path(options.device)), DesignSettings()
    device = device_of(options.device, options.configfile)
    plants, notes = current_plants(device)
    for note in notes:
        print(note, file=sys.stderr)
    return plants, device.design
