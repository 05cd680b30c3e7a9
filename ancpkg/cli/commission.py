"""Measure on the bench that the chip does what the design assumes, before anyone wears it.

With the loop open, sweeps through harmless probe filters give the sign of a1 and a2, the rate, the
loop's polarity, and its gain and delay against the measured paths. Then each controller is loaded,
and its response compared with its design. `ancpkg load` and `ancpkg study` go by the result.
"""

import argparse
from contextlib import suppress
from datetime import datetime
from functools import partial

from ancpkg.cli import operator
from ancpkg.cli.devices import measured_device
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.files.layout import DeviceFiles
from ancpkg.hardware import adau1787
from ancpkg.hardware.commissioning.checks import (
    Check,
    arithmetic_checks,
    chip_checks,
    controller_check,
)
from ancpkg.hardware.commissioning.probes import Prober
from ancpkg.hardware.commissioning.procedure import measure_controller, merged, probe_ears
from ancpkg.hardware.commissioning.record import Commissioning, path_of
from ancpkg.hardware.rigs.sweep_takes import measuring_sweep
from ancpkg.hardware.verified import Verified, verified
from ancpkg.jobs.check_text import aligned
from ancpkg.settings.config import Device

_INSTRUCTION = """\
Nobody may wear the headphone. Seal it on a dummy head or a coupler, as for a normal fit.
Open the loop: the inner microphone goes to the sound card only, and the card's output goes to the
chip's input in its place."""

_show = partial(print, flush=True)


def main(arguments: list[str]) -> int:
    """`ancpkg commission [MODEL ...]`."""
    return operator.run(_commission, _parser().parse_args(arguments))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ancpkg commission", description=__doc__)
    parser.add_argument(
        "models", metavar="MODEL", nargs="*", help="whose controllers to measure (default: all)"
    )
    operator.add_sweep_options(parser, duration_s=3.0)
    operator.add_options(
        parser,
        outputs="to the chip's inputs and to the loopback; all play the sweep (default: 1 2)",
        microphones="the input of each ear's inner microphone (default: 1); any other ear stays "
        "silent, and may be commissioned in another run",
    )
    return parser


def _commission(options: argparse.Namespace) -> int:
    device = measured_device(options.device)
    file = DeviceFiles.of(device.name).plants
    if not file.is_file():
        raise InputError(f"{file} does not exist, and the chip is compared with it; run the study")
    plants, controllers = Plants.read(file), _controllers(device, options.models)
    card = operator.open_card(options, [*(options.microphones or [1]), options.loopback])
    sweep = measuring_sweep(options.duration_s, card.sampling_rate, options.level_db)
    # Probes are harmless at any rate, so a wrong one is measured and reported, not refused.
    waived = (*device.chip.waived_checks, "rates")
    with adau1787.connect(device.chip.model_copy(update={"waived_checks": waived})) as driver:
        for each in controllers.values():
            driver.check(each.filters)
        prober = Prober(card, driver, sweep)
        measure = partial(_measure, prober, device, plants, controllers, card.sink.full_name)
        record = operator.attempt(_INSTRUCTION, measure, not options.no_prompt)
    if record is None:
        return 1
    with suppress(OSError, InputError):  # A first or a damaged record is simply written anew.
        record = merged(Commissioning.read(path_of(device.name)), record)
    record.write(path_of(device.name))
    checks = chip_checks(record, plants, device.chip)
    checks += [controller_check(*each) for each in record.controllers.items()]
    _print(checks)
    passed = all(check.passed for check in checks)
    print(f"{'PASSED' if passed else 'FAILED'}, and stored in {path_of(device.name)}.")
    return 0 if passed else 1


def _controllers(device: Device, models: list[str]) -> dict[str, Verified]:
    if models:
        return {model: verified(device, model) for model in models}
    controllers = {}
    for model in device.models:
        try:
            controllers[model] = verified(device, model)
        except InputError as error:
            print(f"Left out: {model}: {error}")
    return controllers


def _measure(
    prober: Prober,
    device: Device,
    plants: Plants,
    controllers: dict[str, Verified],
    sound_card: str,
) -> Commissioning:
    chip, driver = device.chip, prober.driver
    rate_faults = [] if "rates" in chip.waived_checks else driver.rate_faults()
    ears, chains = probe_ears(prober, plants, chip, _show)
    responses = {}
    # With another rate or sign, a controller may be unstable by itself.
    if all(check.passed for ear in ears for check in arithmetic_checks(ear, rate_faults, chip)):
        for model, each in controllers.items():
            _show(f"  The {model} controller.")
            responses[model] = measure_controller(prober, ears, chains, each, chip)
    return Commissioning(
        device=device.name,
        date=datetime.now().astimezone().isoformat(timespec="seconds"),
        sound_card=sound_card,
        program=driver.program.hex,
        rate_faults=rate_faults,
        slow_filters=driver.has_slow_filters(),
        ears=ears,
        controllers=responses,
    )


def _print(checks: list[Check]) -> None:
    rows = [("", "check", "found", "expected")]
    rows += [("ok" if c.passed else "FAULT", c.name, c.found, c.expected) for c in checks]
    print("", *aligned(rows), "", sep="\n")
    for check in checks:
        if not check.passed:
            print(f"To mend the {check.name}, {check.advice}.")
