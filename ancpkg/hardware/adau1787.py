"""Changes the controller of a running ADAU1787, without passing through an unverified filter.

A ramp or a safeload would mix two controllers. So the driver writes a bank that is not in use,
reads it back, and switches at once with the state zeroed. It has been run against a model of the
registers, and never on a real chip.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ancpkg.exports.image import Image
from ancpkg.hardware.i2c import Bus, PrintedBus, open_bus
from ancpkg.settings.chip import ChipSettings

BANKS = "ABC"

_ENABLE, _RUN, _CONTROL = 0xC008, 0xC061, 0xC062
_BANK_BITS = 0b0011
_INSTANT_AND_ZEROED = 0b1100


class ChipError(OSError):
    """The chip did not do as asked. The message says what it runs now."""


class Adau1787:
    """The FastDSP behind `bus`, running a program with the cascades that `chip` describes."""

    def __init__(self, bus: Bus, chip: ChipSettings) -> None:
        self._bus, self._chip = bus, chip
        self._prepared: dict[int, Image] = {}

    def load(self, image: Image) -> int:
        """Make `image` the running controller, and return its bank."""
        bank = self.prepare(image)
        self.switch(bank)
        return bank

    def prepare(self, image: Image) -> int:
        """Write `image` to an inactive bank, read it back, and return that bank for `switch`."""
        with _before_the_switch():
            bank = ((self._control() & _BANK_BITS) + 1) % len(BANKS)
            self._prepared.pop(bank, None)
            words = {address: word.to_bytes(4) for address, word in image.words(bank).items()}
            for address, word in words.items():
                self._bus.write(address, word)
            for address, word in words.items():
                if (found := self._bus.read(address, 4)) != word:
                    raise OSError(
                        f"0x{address:04X} in bank {BANKS[bank]} reads back as "
                        f"{found.hex().upper()}, not {word.hex().upper()}; check the wiring"
                    )
        self._prepared[bank] = image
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
        """Load K = 0, which leaves the rest of the program running. Failing that, stop the core."""
        try:
            self.load(Image.silent(self._chip))
        except ChipError as error:
            state = "The controller may still be running: cut the power"
            with suppress(OSError):
                self._set(_RUN, 0)
                state = "The core is stopped instead"
            raise ChipError(f"K = 0 could not be loaded: {error.__cause__}. {state}") from error

    def _control(self) -> int:
        """The register that selects the bank, once the core is known to be running."""
        if not self._get(_ENABLE) & self._get(_RUN) & 1:
            raise OSError("the FastDSP is not running; download its program with SigmaStudio first")
        control = self._get(_CONTROL)
        # One wrong bit here would send the words into the active bank.
        if control != self._get(_CONTROL) or control & _BANK_BITS >= len(BANKS):
            raise OSError(
                f"0x{_CONTROL:04X} does not read back as one valid bank; check the wiring"
            )
        return control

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
    except OSError as error:
        raise ChipError(
            f"{error}. Nothing was switched, and the active bank is as it was"
        ) from error


@contextmanager
def connect(chip: ChipSettings) -> Iterator[Adau1787]:
    """The chip at `chip.i2c_bus` and `chip.i2c_address`."""
    with open_bus(chip.i2c_bus, chip.i2c_address) as bus:
        yield Adau1787(bus, chip)


def dry_run_driver(chip: ChipSettings, show: Callable[[str], object] = print) -> Adau1787:
    """A driver that shows its transfers and sends none. It assumes that bank A is running."""
    registers = {_ENABLE: b"\x01", _RUN: b"\x01", _CONTROL: b"\x70"}
    return Adau1787(PrintedBus(chip.i2c_address, registers, show), chip)
