"""The ADAU1860's banks, in a firmware's file whose other columns are no biquads."""

import re
from dataclasses import replace

import numpy as np
import pytest

from ancpkg.core.controllers import IirController
from ancpkg.errors import InputError
from ancpkg.exports.formats.adau1860 import READER, write
from ancpkg.exports.formats.cascade import Hints
from ancpkg.exports.formats.protocol import Source
from ancpkg.quantisation.cascade import DoesNotFitError
from ancpkg.settings.chip import ChipSettings

SOS = np.array([[0.25, -0.5, 0.125, 1, -1.5, 0.625], [2, 0, 0, 1, 0.5, 0]])
PROGRAM = "uint32_t program[5] = {0x04805000, 0x00824800, 0x00B24800, 0x00B24800, 0x04800000};\n"


def bank(name, start):
    rows = np.arange(start, start + 25).reshape(5, 5)
    lines = ",\n".join("    {" + ", ".join(f"0x{w:08X}" for w in row) + "}" for row in rows)
    return f"uint32_t {name}[5][5] =\n{{ // Mixer\n{lines}\n}};\n"


FIRMWARE = f"/* Before:\n{bank('bank_b', 900)}*/\n{PROGRAM}{bank('bank_a', 1)}{bank('bank_b', 100)}"


def source(text=FIRMWARE, name="bank_b", **chip):
    chip = ChipSettings(**{"first_instructions": [1], "biquads_per_ear": 3} | chip)
    return Source(IirController(SOS, 192e3), chip, "a test", 0, bank_table=text, bank_name=name)


def words_in(text):
    return np.array([int(word, 16) for word in re.findall(r"0x\w{8}", text)])


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_only_the_cascades_columns_of_one_bank_change(newline):
    firmware = FIRMWARE.replace("\n", newline)
    text = write(source(firmware))
    wanted = words_in(firmware)
    rows = [[0.25, -0.5, 0.125, 1.5, -0.625], [2, 0, 0, -0.5, 0], [1, 0, 0, 0, 0]]
    wanted[-25:].reshape(5, 5)[:, 1:4] = np.transpose(rows) * 2**27 % 2**32
    assert words_in(text).tolist() == wanted.tolist()
    assert re.sub(r"0x\w{8}", "", text).endswith(re.sub(r"0x\w{8}", "", firmware))
    cascade = READER.read(text)
    assert cascade.sos[:2].tolist() == SOS.tolist() and cascade.sampling_rate == 192e3
    assert write(replace(source(), bank_table=text)) == text


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"first_instructions": [0]}, "cascades in columns 1-3, not in 0-2"),
        ({"biquads_per_ear": 2}, "cascades in columns 1-3, not in 1-2"),
        ({"text": bank("bank_b", 1), "first_instructions": [3]}, "has columns 0-4"),
        ({"name": None}, "bank_a, bank_b; set exports.adau1860_bank"),
        ({"text": "int main() {}"}, "no table like"),
    ],
)
def test_a_table_that_does_not_match_the_settings_is_not_written(options, reason):
    with pytest.raises(DoesNotFitError, match=reason):
        write(source(**options))


def test_a_table_from_elsewhere_needs_its_bank_and_its_columns():
    with pytest.raises(InputError, match=r"bank_a, bank_b.*--cascade"):
        READER.read(FIRMWARE)
    cascade = READER.read(FIRMWARE, Hints(cascade="bank_a"))
    assert (cascade.sos[0] * 2**27).tolist() == [2, 7, 12, 2**27, -17, -22]
    assert len(cascade.sos) == 3 and "Only columns 1-3 are judged" in cascade.notes[0]
    with pytest.raises(InputError, match=r"no program.*--columns"):
        READER.read(bank("bank_a", 1))
    assert len(READER.read(bank("bank_a", 1), Hints(columns="0-1")).sos) == 2
