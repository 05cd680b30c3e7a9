"""How the commands find a device of the study in the current folder."""

import argparse
from pathlib import Path

from ancpkg.errors import InputError
from ancpkg.settings.config import Device
from ancpkg.settings.reading import load_devices


def add_config_option(parser: argparse.ArgumentParser) -> None:
    """Add `--configfile`, as `ancpkg run` has it."""
    parser.add_argument(
        "--configfile",
        metavar="FILE",
        type=Path,
        default=Path("config.yaml"),
        help="the study's settings; default: config.yaml",
    )


def device_of(name: str | None, config: Path) -> Device:
    """The device of that name, or without a name the study's only one."""
    return _chosen(name, load_devices([config]), config, "devices", "name")


def measured_device(name: str | None) -> Device:
    """The device of that name in config.yaml, or its only one that is not simulated."""
    devices = load_devices([Path("config.yaml")])
    measured = {key: device for key, device in devices.items() if device.simulation is None}
    if not measured or (name in devices and name not in measured):
        raise InputError(
            f"config.yaml: {name or 'every device'} is simulated; give the real headphone "
            "`measurements: measurements/sheet.csv`, as `ancpkg init DIR --example laboratory` does"
        )
    return _chosen(name, measured, Path("config.yaml"), "measured devices", "give --device")


def _chosen(
    name: str | None, devices: dict[str, Device], config: Path, kind: str, cure: str
) -> Device:
    if name is None and len(devices) == 1:
        return next(iter(devices.values()))
    if name not in devices:
        problem = f'has no device "{name}"' if name else f"has several {kind}"
        raise InputError(f"{config} {problem}; {cure} {' or '.join(devices)}")
    return devices[name]
