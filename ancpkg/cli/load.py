"""Load a verified controller into a running ADAU1787 over I2C, or switch it off.

The controller goes into an inactive bank, is read back, and takes over at once. Load another to
switch to it. This has been tested on a model of the registers, and never on a real chip.
"""

import argparse
from pathlib import Path

from pydantic import ValidationError

from ancpkg.cli.devices import add_config_option, device_of
from ancpkg.cli.operator import messages_shown
from ancpkg.errors import InputError
from ancpkg.exports.manifest import Manifest
from ancpkg.files.layout import DeviceFiles
from ancpkg.jobs.loading import OFF, UNITY, load_controller
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.config import Device
from ancpkg.settings.models import MODELS


def main(arguments: list[str]) -> int:
    """`ancpkg load DEVICE MODEL`."""
    parser = argparse.ArgumentParser(prog="ancpkg load", description=__doc__)
    parser.add_argument("device", metavar="DEVICE", help="a device of the study in this folder")
    parser.add_argument(
        "model", metavar="MODEL", help=f"one of its models, `{OFF}`, or `{UNITY}` for measuring"
    )
    parser.add_argument("--loop-is-open", action="store_true", help=f"confirm it, for `{UNITY}`")
    parser.add_argument("--dry-run", action="store_true", help="print the transfers, send none")
    parser.add_argument("--bus", metavar="N", help="use /dev/i2c-N; default: chip.i2c_bus")
    parser.add_argument("--address", help="0x28 to 0x2B; default: chip.i2c_address")
    add_config_option(parser)
    options = parser.parse_args(arguments)
    device = _device(options)
    if options.model == UNITY and not (options.loop_is_open or options.dry_run):
        raise InputError(
            "unity biquads howl in a closed loop; disconnect the inner microphones from the chip, "
            "and confirm it with --loop-is-open"
        )
    device = device.model_copy(update={"chip": _wired(device.chip, options)})
    with messages_shown():
        load_controller(device, options.model, print if options.dry_run else None)
    return 0


def _wired(chip: ChipSettings, options: argparse.Namespace) -> ChipSettings:
    given = {"i2c_bus": options.bus, "i2c_address": options.address}
    given = {key: value for key, value in given.items() if value is not None}
    try:
        wiring = ChipSettings.model_validate(given)
    except ValidationError as error:
        raise InputError(
            f'"{error.errors()[0]["input"]}" is no bus or address; give --bus a number from 0, '
            "and --address 0x28, 0x29, 0x2A or 0x2B"
        ) from error
    return chip.model_copy(update={key: getattr(wiring, key) for key in given})


def _device(options: argparse.Namespace) -> Device:
    """The device. To switch off despite a faulty config, take the chip from a manifest."""
    try:
        return device_of(options.device, options.configfile)
    except InputError as error:
        manifest = next(
            filter(Path.is_file, map(DeviceFiles.of(options.device).manifest, MODELS)), None
        )
        if options.model != OFF or manifest is None:
            raise
        if options.bus is None and not options.dry_run:
            raise InputError(f"{error}\nTo switch off all the same, add --bus N.") from error
        # A manifest lists the defaults too, and default places are to be read from the chip.
        stored = ChipSettings.model_validate(Manifest.read(manifest).settings["chip"])
        chip = ChipSettings.model_validate(stored.model_dump(exclude_defaults=True))
        return Device(name=options.device, measurements=manifest, chip=chip)
