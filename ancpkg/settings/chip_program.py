"""The program of a FastDSP: which instructions are biquads, and where their cascades lie.

The instruction set is not published. All that is known of it here is inferred from programs that
SigmaStudio and the ADAU1860's tools wrote.
"""

import re
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Self

from ancpkg.errors import InputError
from ancpkg.files.user_files import read_text

BIQUAD_OPCODE, OUTPUT_OPCODE = 2, 18
OTHER_OPCODES = {0: "empty", OUTPUT_OPCODE: "an output"}

FIRST_BIQUAD, NEXT_BIQUAD, OUTPUT = 0x00824800, 0x00B24800, 0x04800000
"""Instructions as a real program has them. The second takes the result of the one before it."""

_TAKES_PREVIOUS = FIRST_BIQUAD ^ NEXT_BIQUAD
_MAX_WORDS = 64
_LIMIT_MB = 5


def opcode(word: int) -> int:
    """Bits 26 to 22 of an instruction."""
    return word >> 22 & 0b11111


@dataclass(frozen=True)
class Program:
    """The 32-bit instructions, and the opcodes that the user has declared to be biquads."""

    words: tuple[int, ...]
    biquad_opcodes: tuple[int, ...] = ()

    @classmethod
    def from_export(cls, path: Path, biquad_opcodes: tuple[int, ...] = ()) -> Self:
        """The program in a `*_IC_1_FAST.h` from SigmaStudio's "Export System Files"."""
        text = re.sub(r"/\*.*?\*/|//[^\n]*", " ", read_text(path, _LIMIT_MB).content, flags=re.S)
        arrays = re.findall(r"\bProgram_Data_\w*_Fast\s*\[[^]]*]\s*=\s*\{([^}]*)}", text, re.I)
        if len(arrays) != 1:
            raise InputError(
                f"{path} holds {len(arrays)} arrays named like Program_Data_IC_1_Fast; give "
                "chip.program the *_IC_1_FAST.h that SigmaStudio exports for a FastDSP program"
            )
        cells = arrays[0].replace(",", " ").split()
        for cell in cells:
            if not re.fullmatch(r"0x[0-9a-f]{1,2}", cell, re.I):
                raise InputError(f'{path}: "{cell[:20]}" in the program is no byte; export it anew')
        if len(cells) % 4 or not 0 < len(cells) <= 4 * _MAX_WORDS:
            raise InputError(
                f"{path}: the program has {len(cells)} bytes, which are not 1 to {_MAX_WORDS} "
                "instructions of 4 bytes; export it anew"
            )
        data = bytes(int(cell, 16) for cell in cells)
        words = (int.from_bytes(data[start : start + 4]) for start in range(0, len(data), 4))
        return cls(tuple(words), biquad_opcodes)

    @property
    def hex(self) -> str:
        """The instructions as text."""
        return " ".join(f"{word:08X}" for word in self.words)

    @property
    def outputs(self) -> int:
        """How many of the instructions are outputs."""
        return [opcode(word) for word in self.words].count(OUTPUT_OPCODE)

    def is_biquad(self, instruction: int) -> bool:
        """Whether the instruction at this place is a biquad. None is, beyond the program's end."""
        biquads = (BIQUAD_OPCODE, *self.biquad_opcodes)
        return 0 <= instruction < len(self.words) and opcode(self.words[instruction]) in biquads

    def unknown_opcodes(self) -> dict[int, int]:
        """Each opcode that may or may not be a biquad, with the first instruction that has it."""
        codes = [opcode(word) for word in self.words]
        known = (BIQUAD_OPCODE, *self.biquad_opcodes, *OTHER_OPCODES)
        return {code: codes.index(code) for code in codes if code not in known}

    def cascades(self) -> list[range]:
        """The instructions of each run of biquads in series, in the program's order."""
        cascades: list[range] = []
        for is_biquad, group in groupby(range(len(self.words)), self.is_biquad):
            if is_biquad:
                run = list(group)
                starts = [run[0], *filter(self._starts_anew, run[1:])]
                cascades += map(range, starts, [*starts[1:], run[-1] + 1])
        return cascades

    def continues_cascade(self, instruction: int) -> bool:
        """Whether an instruction is a biquad that takes the result of a biquad just before it."""
        return (
            self.is_biquad(instruction - 1)
            and self.is_biquad(instruction)
            and self.words[instruction] & _TAKES_PREVIOUS == _TAKES_PREVIOUS
        )

    def _starts_anew(self, instruction: int) -> bool:
        """Two cascades can adjoin. The second's first biquad then has an input of its own."""
        return self.continues_cascade(instruction - 1) and not self.continues_cascade(instruction)
