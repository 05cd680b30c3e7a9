"""A model of the ADAU1787's registers."""

import ctypes
import errno

import numpy as np

OUTPUT, MIXER = 0x04800000, 0x01C04800
RESET = {0xC008: 0, 0xC061: 0, 0xC062: 0x70, 0xC017: 0x22, 0xC03A: 0x02}
RESET |= {0xC065: 0, 0xC066: 0, 0xC067: 0x7F}
RUNNING_AT_192_KHZ = {0xC008: 1, 0xC061: 1, 0xC017: 0x44, 0xC03A: 0x04}


def cascade(length):
    """The instructions of biquads in series."""
    return [0x00824800] + [0x00B24800] * (length - 1)


class FastDsp:
    """The ADAU1787's FastDSP as its data sheet describes it, in the place of `smbus2.SMBus`.

    Attributes
    ----------
    program
        The instructions. By default each of two ears has 31 biquads and an output.
    banks
        Words with the shape (bank, parameter, instruction). They start as a user's own program.
    hazards
        Whatever would have put a filter that nobody verified on an ear.
    fault
        Called with the number of each transfer and its bytes; returns them, or raises.
    """

    def __init__(self, program=None):
        self.address, self.program = 0x28, list(program or [*cascade(31), OUTPUT] * 2)
        self.registers = RESET | RUNNING_AT_192_KHZ
        self.banks = np.random.default_rng(1).integers(1, 2**32, (3, 5, 64))
        self.hazards, self.transfers = [], []
        self.fault = lambda number, data: data

    @property
    def active(self):
        return self.registers[0xC062] & 3

    @property
    def running(self):
        return bool(self.registers[0xC008] & self.registers[0xC061] & 1)

    @property
    def written(self):
        return [transfer for transfer in self.transfers if transfer[0] == "write"]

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
        if 0xD000 <= subaddress < 0xD100:
            assert self.registers[0xC008] and subaddress % 4 == 0
            return [*self.program, *[0] * 64][(subaddress - 0xD000) // 4].to_bytes(4, "big")
        place = self._place(subaddress)
        hidden = self.running and place[0] == self.active
        return (0 if hidden else int(self.banks[place])).to_bytes(4, "big")

    def _write(self, subaddress, value):
        if subaddress not in self.registers:
            place = self._place(subaddress)
            if [*self.program, *[0] * 64][place[2]] in (OUTPUT, MIXER, 0):
                self.hazards.append("a write over an instruction that is no biquad")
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
