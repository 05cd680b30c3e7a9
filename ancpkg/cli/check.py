"""Judge a cascade of biquads on a device's measurements.

The exit status is 0 if it passes, 1 if it fails, and 2 if the input is wrong.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from ancpkg.cli.devices import add_config_option, device_of
from ancpkg.errors import InputError
from ancpkg.exports.formats.cascade import COMPANIONS, Hints
from ancpkg.exports.given import GivenFilter, read_filter_set
from ancpkg.exports.reading import KINDS, manifest_listing
from ancpkg.files.storage import FORMAT_VERSION
from ancpkg.jobs.checking import Checked, Paths, check_companion, check_controller
from ancpkg.settings.config import Device, Settings


def main(arguments: list[str]) -> int:
    """`ancpkg check FILE [DEVICE]`."""
    options = _parser().parse_intermixed_args(arguments)
    hints = Hints(options.sampling_rate, options.feedback_signs, options.cascade, options.columns)
    minus_sign = None if options.minus_sign is None else options.minus_sign == "included"
    others = {role: file for role in COMPANIONS if (file := getattr(options, role))}
    given, companions = read_filter_set(options.file, others, hints, minus_sign)
    paths, settings = _paths_and_settings(options)
    enforce = options.enforce_margins or _is_own_export(given.path, settings)
    checked = check_controller(given, paths, settings, enforce_margins=enforce)
    # Without a stable loop there is nothing to judge the other filters by.
    more = {
        role: check_companion(
            role, given.controller, other.controller, paths, settings, enforce_margins=enforce
        )
        for role, other in companions.items()
        if checked.verdict.stable
    }
    verdicts = [each.verdict for each in (checked, *more.values())]
    passed = all(verdict.passed for verdict in verdicts)
    if options.json:
        result = {"format_version": FORMAT_VERSION} | _as_json(given, checked)
        result |= {"passed": passed, "reasons": [r for each in verdicts for r in each.reasons]}
        print(json.dumps(result | {role: _as_json(companions[role], more[role]) for role in more}))
    else:
        shown = [(given, checked), *((companions[role], more[role]) for role in more)]
        print(*(_as_text(*each) for each in shown), sep="\n\n")
        if companions:
            print("\nEvery filter PASSED." if passed else "\nThe set of filters FAILED.")
    return 0 if passed else 1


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
    for role, symbol in zip(COMPANIONS, "WM", strict=True):
        add(f"--{role}", metavar="FILE", type=Path, help=f"also judge this {role} filter, {symbol}")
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


def _paths_and_settings(options: argparse.Namespace) -> tuple[Paths, Settings]:
    if options.peak_limit_db is not None and not 0.1 <= options.peak_limit_db <= 100:
        raise InputError(f"--peak-limit-db is {options.peak_limit_db:g}; use 0.1 to 100")
    if options.device and options.device.endswith(".nc"):
        paths, settings = Paths.stored_in(Path(options.device)), Settings()
    else:
        settings = device = device_of(options.device, options.configfile)
        paths = Paths.of(device)
    for note in paths.notes:
        print(note, file=sys.stderr)
    if options.peak_limit_db is not None:
        design = settings.design.model_copy(update={"peak_limit_db": options.peak_limit_db})
        settings = settings.model_copy(update={"design": design})
    return paths, settings


def _is_own_export(file: Path, settings: Settings) -> bool:
    """Whether this device's study exported the file. Those of release 0.1.0 had no margins."""
    manifest = manifest_listing(file)
    if manifest is None or not isinstance(settings, Device) or manifest.device != settings.name:
        return False
    return "margins" in manifest.settings


def _as_text(given: GivenFilter, checked: Checked) -> str:
    warnings = (f"Warning: {warning}" for warning in checked.warnings)
    return "\n".join([*given.describe(), *checked.lines, *warnings]).rstrip()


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
