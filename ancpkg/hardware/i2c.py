"""I2C devices with a 16-bit subaddress: on a Linux bus, or only printed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from ancpkg.errors import InputError


class Bus(Protocol):
    """One device's registers. A transfer that fails raises `OSError`."""

    def write(self, subaddress: int, data: bytes) -> None:
        """Send the subaddress and the data in one transfer."""
        ...

    def read(self, subaddress: int, size: int) -> bytes:
        """Send the subaddress, and after a repeated start receive `size` bytes."""
        ...


class _LinuxBus:
    def __init__(self, bus: Any, messages: Any, address: int) -> None:
        self._bus, self._messages, self._address = bus, messages, address

    def write(self, subaddress: int, data: bytes) -> None:
        self._bus.i2c_rdwr(self._messages.write(self._address, subaddress.to_bytes(2) + data))

    def read(self, subaddress: int, size: int) -> bytes:
        answer = self._messages.read(self._address, size)
        self._bus.i2c_rdwr(self._messages.write(self._address, subaddress.to_bytes(2)), answer)
        return bytes(answer)


@contextmanager
def open_bus(number: int | None, address: int) -> Iterator[Bus]:
    """The device at a 7-bit `address` on /dev/i2c-`number`. Other loaders wait meanwhile."""
    if number is None:
        raise InputError(
            "chip.i2c_bus is not set; give it the N of the /dev/i2c-N that the chip is wired to. "
            "Its bus takes 1.8 V, so a 3.3 V host needs a level shifter"
        )
    try:
        import smbus2
    except ImportError as error:
        raise InputError("I2C needs Linux and smbus2; run `pip install smbus2`") from error
    import fcntl  # Windows lacks it, and can still make a dry run.

    try:
        bus = smbus2.SMBus(number)
    except OSError as error:
        raise InputError(
            f"/dev/i2c-{number} cannot be opened ({error.strerror}); check chip.i2c_bus, that the "
            "module i2c-dev is loaded, and that you may write to the file"
        ) from error
    with bus:
        # Two loaders would choose the same inactive bank, and one could switch to a mixture.
        if isinstance(descriptor := getattr(bus, "fd", None), int):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield _LinuxBus(bus, smbus2.i2c_msg, address)


class PrintedBus:
    """Shows each transfer and sends none. A read gives what was last written, or `registers`."""

    def __init__(
        self, address: int, registers: dict[int, bytes], show: Callable[[str], object] = print
    ) -> None:
        self._address, self._memory, self._show = address, dict(registers), show

    def write(self, subaddress: int, data: bytes) -> None:
        self._memory[subaddress] = data
        self._show(f"0x{self._address:02X} write 0x{subaddress:04X} {data.hex(' ').upper()}")

    def read(self, subaddress: int, size: int) -> bytes:
        data = self._memory.get(subaddress, bytes(size))
        self._show(f"0x{self._address:02X} read  0x{subaddress:04X} {data.hex(' ').upper()}")
        return data
