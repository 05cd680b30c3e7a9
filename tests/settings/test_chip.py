"""Chip profiles, and the places that a SigmaStudio export gives."""

from pathlib import Path

import pytest

from ancpkg.errors import InputError
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.chip_program import Program
from ancpkg.settings.reading import load_devices

OUTPUT, MIXER = 0x04800000, 0x01C04800


def cascade(length):
    return [0x00824800] + [0x00B24800] * (length - 1)


def export(words):
    """As SigmaStudio lays it out: five bytes a line, after the parameters, with CRLF."""
    cells = [f"0x{byte:02X}, " for word in words for byte in word.to_bytes(4)]
    lines = "\r\n".join("".join(cells[at : at + 5]) for at in range(0, len(cells), 5))
    return (
        "/* Copyright ©2024 */\r\nADI_REG_TYPE BANK_A_PARAMETER_0_IC_1_Fast[4] = {\r\n"
        "0x00, 0x00, 0x00, 0x02, \r\n};\r\n/* DSP Program Data */\r\n"
        f"ADI_REG_TYPE Program_Data_IC_1_Fast[PROGRAM_SIZE_IC_1_Fast] = {{\r\n{lines}\r\n}};\r\n"
    )


@pytest.fixture
def device(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(config, header=""):
        Path("anc_IC_1_FAST.h").write_bytes(header.encode("cp1252"))
        Path("config.yaml").write_text(config + "\ndevices: {a: {measurements: sheet.csv}}")
        return load_devices([Path("config.yaml")])["a"]

    return read


@pytest.mark.parametrize(
    ("config", "rate", "biquads", "order"),
    [
        ("", 192_000, 32, 50),
        ("chip: {profile: adau1860}", 192_000, 5, 10),
        ("chip: {profile: earbud}", 384_000, 8, 16),
        ("chip: {profile: earbud, sampling_rate_hz: 352800, biquads_per_ear: 10}", 352_800, 10, 20),
        ("chip: {profile: earbud}\nreduction: {order: 30}", 384_000, 8, 30),
    ],
)
def test_a_profile_sets_what_the_user_leaves_out(device, config, rate, biquads, order):
    found = device(config)
    assert (found.chip.sampling_rate_hz, found.chip.biquads_per_ear) == (rate, biquads)
    assert found.reduction.order == order


def test_three_filters_fit_unless_one_takes_the_budget():
    assert ChipSettings().spare_biquads(8, 8, 8) == 4
    assert ChipSettings().spare_biquads(25, 8, 8) < 0 == ChipSettings().spare_biquads(32)
    earbud = ChipSettings(profile="earbud")
    assert earbud.spare_biquads(9, 4, 4) < 0 == earbud.spare_biquads(8, 8, 8)


def test_an_export_gives_the_places_and_the_budget(device):
    words = [OUTPUT, *cascade(12), OUTPUT, *cascade(10), OUTPUT, 0, 0]
    found = device("chip: {program: anc_IC_1_FAST.h}", export(words))
    assert (found.chip.first_instructions, found.chip.biquads_per_ear) == ((1, 14), 10)
    assert found.reduction.order == 20


def test_adjoining_cascades_are_told_apart_and_get_their_roles():
    program = Program((*cascade(3), *cascade(4), MIXER, *cascade(2), OUTPUT))
    assert program.cascades() == [range(3), range(3, 7), range(8, 10)]
    chip = ChipSettings(cascades=("playback", "feedforward", "feedback"), other_opcodes=(7,))
    assert chip.cascades_in(program)["feedback"] == [range(8, 10)]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("#define EMPTY", "holds 0 arrays named like Program_Data_IC_1_Fast"),
        (export(cascade(2)).replace("0x48,", "", 1), "the program has 7 bytes"),
        (export(cascade(2)).replace("0x48", "0x148"), '"0x148" in the program is no byte'),
        (export([OUTPUT, OUTPUT]), "the program has no biquads"),
        (export([*cascade(2), MIXER]), r"unknown opcodes, which may be biquads: 7 \(instruction 2"),
        (export([*cascade(2), OUTPUT] * 3), "3 cascades, at instructions 0 to 1, 3 to 4, 6 to 7"),
    ],
)
def test_an_export_that_leaves_the_places_in_doubt_is_refused(device, header, message):
    with pytest.raises(InputError, match=f"anc_IC_1_FAST.h.*{message}"):
        device("chip: {program: anc_IC_1_FAST.h}", header)


def test_an_output_cannot_be_declared_a_biquad(device):
    with pytest.raises(InputError, match="opcode 18 cannot be a biquad, and also an output"):
        device("chip: {biquad_opcodes: [18]}")
