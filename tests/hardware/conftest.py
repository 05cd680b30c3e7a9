"""A model of the ADAU1787's registers."""

import ctypes
import errno

import numpy as np
import pytest
import smbus2


class FastDsp:
    """The ADAU1787's FastDSP as its data sheet describes it, in the place of `smbus2.SMBus`.

    Attributes
    ----------
    banks
        Words with the shape (bank, parameter, instruction). They start as a user's own program.
    hazards
        Whatever would have put a filter that nobody verified on an ear.
    fault
        Called with the number of each transfer and its bytes; returns them, or raises.
    """

    def __init__(self, address=0x28):
        self.address = address
        self.registers = {0xC008: 1, 0xC061: 1, 0xC062: 0x70}
        self.banks = np.random.default_rng(1).integers(1, 2**32, (3, 5, 64))
        self.hazards, self.transfers = [], []
        self.fault = lambda number, data: data

    @property
    def active(self):
        return self.registers[0xC062] & 3

    @property
    def running(self):
        return bool(self.registers[0xC008] & self.registers[0xC061] & 1)

    def cascade(self, first, count):
        """The SciPy rows that some instructions of the active bank compute."""
        words = self.banks[self.active, :, first : first + count]
        b0, b1, b2, a1, a2 = np.where(words < 2**31, words, words - 2**32) / 2**27
        return np.column_stack([b0, b1, b2, np.ones(count), -a1, -a2])

    def __enter__(self):
        return self

    def __exit__(self, *error):
        pass

    def i2c_rdwr(self, request, answer=None):
        if request.addr != self.address:
            raise OSError(errno.ENXIO, "No such device or address")
        subaddress, data = int.from_bytes(bytes(request)[:2], "big"), bytes(request)[2:]
        if answer is not None:
            data = self._read(subaddress)
        assert len(data) == len(answer or data) == (4 if subaddress >= 0xD000 else 1)
        self.transfers.append(("write" if answer is None else "read", subaddress, data))
        data = self.fault(len(self.transfers) - 1, data)
        if answer is None:
            self._write(subaddress, int.from_bytes(data, "big"))
        else:
            ctypes.memmove(answer.buf, data, len(data))

    def _place(self, subaddress):
        bank, rest = divmod(subaddress - 0xD100, 0x500)
        assert 0 <= bank < 3 and rest % 4 == 0, f"{subaddress:#x} is no parameter"
        return bank, rest // 0x100, rest % 0x100 // 4

    def _read(self, subaddress):
        if subaddress in self.registers:
            return bytes([self.registers[subaddress]])
        place = self._place(subaddress)
        hidden = self.running and place[0] == self.active
        return (0 if hidden else int(self.banks[place])).to_bytes(4, "big")

    def _write(self, subaddress, value):
        if subaddress not in self.registers:
            place = self._place(subaddress)
            if self.running and place[0] == self.active:
                self.hazards.append("a write to the active bank")
            else:
                self.banks[place] = value
            return
        switches = subaddress == 0xC062 and value & 3 != self.active
        # Whether a mode applies to the write that sets it is unknown, so it must hold before too.
        if switches and value & self.registers[0xC062] & 0b1100 != 0b1100:
            self.hazards.append("a ramp, or a switch that keeps the state")
        self.registers[subaddress] = value


@pytest.fixture
def fast_dsp(monkeypatch):
    """The model, on every bus that smbus2 is asked for."""
    model = FastDsp()
    monkeypatch.setattr(smbus2, "SMBus", lambda number: model)
    return model
