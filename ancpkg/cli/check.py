"""Judge a cascade of biquads on a device's measurements.

The exit status is 0 if it passes, 1 if it fails, and 2 if the input is wrong.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from ancpkg.cli.devices import add_config_option, device_of
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exports.formats.parsing import Hints
from ancpkg.exports.given import GivenFilter
from ancpkg.exports.reading import KINDS, manifest_listing
from ancpkg.files.storage import FORMAT_VERSION
from ancpkg.jobs.checking import Checked, check_controller, current_plants, read_plants
from ancpkg.settings.config import Device, Settings


def main(arguments: list[str]) -> int:
    """`ancpkg check FILE [DEVICE]`."""
    options = _parser().parse_intermixed_args(arguments)
    hints = Hints(options.sampling_rate, options.feedback_signs, options.cascade, options.columns)
    minus_sign = None if options.minus_sign is None else options.minus_sign == "included"
    given = GivenFilter.read(options.file, hints, minus_sign)
    plants, settings = _plants_and_settings(options)
    enforce = options.enforce_margins or _was_held_to_margins(given.path, settings)
    checked = check_controller(given, plants, settings, enforce_margins=enforce)
    if options.json:
        print(json.dumps({"format_version": FORMAT_VERSION} | _as_json(given, checked)))
    else:
        warnings = (f"Warning: {warning}" for warning in checked.warnings)
        print(*given.describe(), *checked.lines, *warnings, sep="\n")
    return 0 if checked.verdict.passed else 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ancpkg check", description=__doc__)
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        type=Path,
        help=KINDS,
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
        help="scipy if y[n] subtracts a1 y[n-1], negated if it adds it; default: what the file "
        "says, or else what is usual for its format",
    )
    add(
        "--cascade", metavar="NAME", help="the ear, channel, array or bank, if the file has several"
    )
    add("--columns", metavar="FIRST-LAST", help="the controller's place in an ADAU1860 bank table")
    add(
        "--enforce-margins",
        action="store_true",
        help="fail a filter from elsewhere that misses the device's margins; default: warn",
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


def _plants_and_settings(options: argparse.Namespace) -> tuple[Plants, Settings]:
    if options.peak_limit_db is not None and not 0.1 <= options.peak_limit_db <= 100:
        raise InputError(f"--peak-limit-db is {options.peak_limit_db:g}; use 0.1 to 100")
    if options.device and options.device.endswith(".nc"):
        plants, settings = read_plants(Path(options.device)), Settings()
    else:
        settings = device = device_of(options.device, options.configfile)
        plants, notes = current_plants(device)
        for note in notes:
            print(note, file=sys.stderr)
    if options.peak_limit_db is not None:
        design = settings.design.model_copy(update={"peak_limit_db": options.peak_limit_db})
        settings = settings.model_copy(update={"design": design})
    return plants, settings


def _was_held_to_margins(file: Path, settings: Settings) -> bool:
    """Whether the file is this device's own export, and was verified with margins."""
    manifest = manifest_listing(file)
    if manifest is None or not isinstance(settings, Device) or manifest.device != settings.name:
        return False
    return "margins" in manifest.settings


def _as_json(given: GivenFilter, checked: Checked) -> dict[str, Any]:
    """The verdict's fields, with the check's own `remarks`, and how the file was `read`."""
    read = {
        "format": given.title,
        "sampling_rate": given.sampling_rate,
        "minus_sign_included": bool(given.minus_sign),
        "feedback_signs": given.cascade.feedback_signs,
        "notes": given.cascade.notes,
    }
    return json.loads(checked.verdict.to_json()) | {"remarks": checked.warnings, "read": read}
