"""Changes the controller of a running ADAU1787, without passing through an unverified filter.

A ramp or a safeload would mix two controllers. So the driver writes a bank that is not in use,
reads it back, and switches at once with the state zeroed. Before it writes, it reads the chip's
rates and its program. It has been run against a model of the registers, and never on a real chip.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ancpkg.errors import InputError
from ancpkg.exports.image import INSTRUCTIONS, encode
from ancpkg.hardware.i2c import Bus, PrintedBus, open_bus
from ancpkg.hardware.placement import Filters, Placement, assumed_program
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.chip_program import Program

BANKS = "ABC"

_ENABLE, _RUN, _CONTROL = 0xC008, 0xC061, 0xC062
_ADC_RATES, _DAC_RATE, _CLOCK_SOURCE, _DIVIDER = 0xC017, 0xC03A, 0xC065, 0xC066
_PROGRAM = 0xD000
_RATES_HZ = (12_000, 24_000, 48_000, 96_000, 192_000, 384_000, 768_000)
_DIVIDED_CLOCK, _CLOCK_HZ = 15, 24_576_000
_SLOW_ADC_FILTERS, _SLOW_DAC_FILTER = 0b1000_1000, 0b1000_0000
_BANK_BITS = 0b0011
_INSTANT_AND_ZEROED = 0b1100


class ChipError(OSError):
    """The chip did not do as asked. The message says what it runs now."""


class Adau1787:
    """The FastDSP behind `bus`, running a program that the user has downloaded."""

    def __init__(self, bus: Bus, chip: ChipSettings) -> None:
        self._bus, self._chip = bus, chip
        self._prepared: set[int] = set()

    @cached_property
    def program(self) -> Program:
        """The instructions in the chip's memory."""
        with _before_the_switch():
            self._control()
            places = range(_PROGRAM, _PROGRAM + 4 * INSTRUCTIONS, 4)
            return Program(tuple(self._steady(at, 4) for at in places), self._chip.biquad_opcodes)

    @cached_property
    def placement(self) -> Placement:
        """Where the filters go."""
        if "program" in self._chip.waived_checks:
            return Placement.stated(self._chip)
        program = self.program
        with _before_the_switch():
            return Placement.of(program, self._chip)

    def keep_to(self, ears: Collection[int]) -> None:
        """From now on, silence every feedback cascade but those of these `Placement.ears`."""
        self.placement = replace(self.placement, muted=frozenset(self.placement.ears) - set(ears))

    def rate_faults(self) -> list[str]:
        """Each converter, and the core, whose registers do not give `chip.sampling_rate_hz`."""
        adc, dac = self._steady(_ADC_RATES), self._steady(_DAC_RATE)
        codes = {"ADC 0 and 1": adc & 7, "ADC 2 and 3": adc >> 4 & 7, "the DAC": dac & 7}
        rates: dict[str, float | None] = {
            name: dict(enumerate(_RATES_HZ)).get(code) for name, code in codes.items()
        }
        source = self._steady(_CLOCK_SOURCE) & 0b1111
        if source == _DIVIDED_CLOCK:
            divider = self._steady(_DIVIDER) << 8 | self._steady(_DIVIDER + 1)
            rates["the core"] = _CLOCK_HZ / (divider + 1)
        else:
            # Sources 0 and 1 are the pairs of ADCs. The rate of any other is not read here.
            rates["the core"] = list(rates.values())[source] if source < 2 else None
        return [
            f"{name} at {rate / 1e3:g} kHz" if rate else f"{name} at a rate that cannot be read"
            for name, rate in rates.items()
            if rate != self._chip.sampling_rate_hz
        ]

    def has_slow_filters(self) -> bool:
        """Whether a converter uses one of its filters with more delay."""
        adc, dac = self._steady(_ADC_RATES), self._steady(_DAC_RATE)
        return bool(adc & _SLOW_ADC_FILTERS or dac & _SLOW_DAC_FILTER)

    def filters_for(self, sos: RealArray) -> Filters:
        """SciPy's rows as the feedback cascade. For measuring only, since nothing verifies them."""
        return {"feedback": encode(sos, self._chip.feedback_signs)}

    def pass_through(self) -> Filters:
        """Unity biquads, through which the path G is measured with its sign."""
        return self.filters_for(np.array([[self._chip.pass_through_gain, 0.0, 0, 1, 0, 0]]))

    def check(self, filters: Filters) -> None:
        """Refuse a chip that would not run `filters` as they were verified. This only reads."""
        with _before_the_switch():
            self._control()
            if filters and "rates" not in self._chip.waived_checks:
                self._check_rates()
            self.placement.words(filters, 0)

    def load(self, filters: Filters) -> int:
        """Make the chip run `filters`, and return their bank."""
        bank = self.prepare(filters)
        self.switch(bank)
        return bank

    def prepare(self, filters: Filters) -> int:
        """Write `filters` to an inactive bank, read it back, and return that bank for `switch`."""
        self.check(filters)
        with _before_the_switch():
            bank = ((self._control() & _BANK_BITS) + 1) % len(BANKS)
            self._prepared.discard(bank)
            words = {
                at: word.to_bytes(4) for at, word in self.placement.words(filters, bank).items()
            }
            for address, word in words.items():
                self._bus.write(address, word)
            for address, word in words.items():
                if (found := self._bus.read(address, 4)) != word:
                    raise OSError(
                        f"0x{address:04X} in bank {BANKS[bank]} reads back as "
                        f"{found.hex().upper()}, not {word.hex().upper()}; check the wiring"
                    )
        self._prepared.add(bank)
        return bank

    def switch(self, bank: int) -> None:
        """Change at once to a bank that this driver has prepared."""
        with _before_the_switch():
            if bank not in self._prepared:
                raise OSError(f"bank {bank} has not been written and read back; prepare it first")
            control = self._control()
        instant = control | _INSTANT_AND_ZEROED
        try:
            # The mode is set on its own, so that the switch cannot start as a ramp.
            if control != instant:
                self._set(_CONTROL, instant)
            self._set(_CONTROL, instant & ~_BANK_BITS | bank)
        except OSError as error:
            raise ChipError(
                f"the switch from bank {BANKS[control & _BANK_BITS]} to {BANKS[bank]} is not "
                f"confirmed ({error}). The old bank's words are as they were, but it is unknown "
                "which bank runs; take the headphone off, and load again"
            ) from error

    def switch_off(self) -> None:
        """Silence every filter, and leave the rest of the program. Failing that, stop the core."""
        try:
            self.load({})
        except ChipError as error:
            state = "The controller may still be running: cut the power"
            with suppress(OSError):
                self._set(_RUN, 0)
                state = "The core is stopped instead"
            raise ChipError(f"K = 0 could not be loaded: {error.__cause__}. {state}") from error

    def _check_rates(self) -> None:
        if faults := self.rate_faults():
            raise InputError(
                f"the chip runs {', '.join(faults)}, and chip.sampling_rate_hz is "
                f"{self._chip.sampling_rate_hz:g}. At another rate the controller may howl, and a "
                "reset leaves 48 kHz; set the rates in SigmaStudio, and download them"
            )

    def _control(self) -> int:
        """The register that selects the bank, once the core is known to be running."""
        if not self._get(_ENABLE) & self._get(_RUN) & 1:
            raise OSError("the FastDSP is not running; download its program with SigmaStudio first")
        control = self._steady(_CONTROL)
        if control & _BANK_BITS >= len(BANKS):
            raise OSError(
                f"0x{_CONTROL:04X} does not read back as one valid bank; check the wiring"
            )
        return control

    def _steady(self, subaddress: int, size: int = 1) -> int:
        """Read twice, since one wrong bit could send words to the active bank, or to an output."""
        first, second = (self._bus.read(subaddress, size) for _ in range(2))
        if first != second:
            raise OSError(f"0x{subaddress:04X} reads differently each time; check the wiring")
        return int.from_bytes(first)

    def _get(self, register: int) -> int:
        return self._bus.read(register, 1)[0]

    def _set(self, register: int, value: int) -> None:
        self._bus.write(register, bytes([value]))
        if (found := self._get(register)) != value:
            raise OSError(f"0x{register:04X} reads back as {found:02X}, not {value:02X}")


@contextmanager
def _before_the_switch() -> Iterator[None]:
    try:
        yield
    except ChipError:
        raise
    except InputError as error:
        raise ChipError(f"{error}. Nothing was written") from error
    except OSError as error:
        raise ChipError(
            f"{error}. Nothing was switched, and the active bank is as it was"
        ) from error


@contextmanager
def connect(chip: ChipSettings) -> Iterator[Adau1787]:
    """The chip at `chip.i2c_bus` and `chip.i2c_address`."""
    _check_profile(chip)
    with open_bus(chip.i2c_bus, chip.i2c_address) as bus:
        yield Adau1787(bus, chip)


def dry_run_driver(chip: ChipSettings, show: Callable[[str], object] = print) -> Adau1787:
    """A driver that shows its transfers and sends none. It assumes the chip of the settings."""
    _check_profile(chip)
    code = min(range(len(_RATES_HZ)), key=lambda n: abs(_RATES_HZ[n] - chip.sampling_rate_hz))
    values = {_ENABLE: 1, _RUN: 1, _CONTROL: 0x70, _ADC_RATES: code << 4 | code, _DAC_RATE: code}
    memory = {register: bytes([value]) for register, value in values.items()}
    memory |= {_PROGRAM + 4 * n: word.to_bytes(4) for n, word in enumerate(assumed_program(chip))}
    return Adau1787(PrintedBus(chip.i2c_address, memory, show), chip)


def _check_profile(chip: ChipSettings) -> None:
    if chip.profile != "adau1787":
        raise InputError(
            f"chip.profile is {chip.profile}, and only an ADAU1787 can be driven over I2C; "
            "build the exports into the firmware"
        )
