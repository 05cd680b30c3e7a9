"""The driver and `ancpkg load`, against a model of the chip's registers."""

import errno
import json
from pathlib import Path

import numpy as np
import pytest
import smbus2
from fast_dsp import MIXER, OUTPUT, RESET, cascade

from ancpkg.cli import main
from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Verdict
from ancpkg.exports.image import encode
from ancpkg.files.layout import DeviceFiles
from ancpkg.hardware import adau1787
from ancpkg.hardware.adau1787 import ChipError
from ancpkg.quantisation.cascade import quantise
from ancpkg.settings.chip import ChipSettings

CHIP = ChipSettings(first_instructions=(2, 9), biquads_per_ear=3, i2c_bus=1)
PROGRAM = [MIXER, OUTPUT, *cascade(3), OUTPUT, 0, 0, MIXER, *cascade(3), OUTPUT]
ONE = [1, 0, 0, 1, 0, 0]
LOAD = ["load", "ear", "disk", "--bus", "1"]


def words(sos):
    return {"feedback": encode(sos)}


@pytest.fixture
def driver(fast_dsp):
    fast_dsp.program = list(PROGRAM)
    with adau1787.connect(CHIP) as driver:
        yield driver


@pytest.fixture
def sos(random_cascade):
    return quantise(random_cascade(0, sections=2), CHIP).sos


def test_both_ears_get_each_controller_and_other_instructions_keep_their_words(
    fast_dsp, driver, random_cascade
):
    before = fast_dsp.banks.copy()
    for seed, sections in enumerate([3, 1, 2, 3]):
        sos = quantise(random_cascade(seed, sections, lowest_hz=50), CHIP).sos
        assert driver.load(words(sos)) == fast_dsp.active == (seed + 1) % 3
        for first in (2, 9):
            assert fast_dsp.cascade(first, 3).tolist() == sos.tolist() + [ONE] * (3 - sections)
    assert set(np.nonzero(fast_dsp.banks != before)[2]) == {2, 3, 4, 9, 10, 11}
    assert not fast_dsp.hazards and fast_dsp.registers[0xC062] >> 4 == 7


def test_two_prepared_controllers_alternate_without_more_writing(fast_dsp, driver, sos):
    first = driver.load(words(sos))
    second = driver.prepare(words(sos[:1]))
    assert fast_dsp.active == first
    fast_dsp.transfers.clear()
    for bank in (second, first):
        driver.switch(bank)
        assert fast_dsp.active == bank
    assert [kind for kind, *_ in fast_dsp.transfers].count("write") == 2
    with pytest.raises(ChipError, match="has not been written and read back"):
        driver.switch(0)


def refuse(data):
    raise OSError(errno.EIO, "Input/output error")


def flip_a_bit(data):
    return data[:-1] + bytes([data[-1] ^ 1])


@pytest.mark.parametrize("fault", [refuse, flip_a_bit])
def test_a_fault_in_any_transfer_leaves_the_active_bank_untouched(fast_dsp, driver, sos, fault):
    driver.load(words(sos))
    transfers = list(fast_dsp.transfers)
    for failing, transfer in enumerate(transfers):
        fast_dsp.__init__(PROGRAM)
        before = fast_dsp.cascade(0, 64)
        fast_dsp.fault = lambda number, data, at=failing: fault(data) if number == at else data
        with pytest.raises(ChipError) as raised, adau1787.connect(CHIP) as fresh:
            fresh.load(words(sos))
        if fault is flip_a_bit and transfer == ("write", 0xC062, b"\x7c"):
            # No driver can keep a corrupted write from selecting a bank. It must say so, though.
            assert "unknown which" in str(raised.value)
            continue
        assert not fast_dsp.hazards
        if failing < len(transfers) - 1:
            assert (fast_dsp.cascade(0, 64) == before).all()
        else:
            assert "unknown which" in str(raised.value) and (fast_dsp.cascade(2, 2) == sos).all()


def test_a_bank_whose_rewriting_failed_cannot_be_switched_to(fast_dsp, driver, sos):
    bank = driver.prepare(words(sos))
    failing = len(fast_dsp.transfers) + 30
    fast_dsp.fault = lambda number, data: flip_a_bit(data) if number == failing else data
    with pytest.raises(ChipError, match="reads back as"):
        driver.prepare(words(sos[:1]))
    with pytest.raises(ChipError, match="prepare it first"):
        driver.switch(bank)


@pytest.mark.parametrize(("register", "value"), [(0xC008, 0), (0xC061, 0), (0xC062, 0x73)])
def test_nothing_is_written_to_a_chip_in_an_unknown_state(fast_dsp, driver, sos, register, value):
    fast_dsp.registers[register] = value
    with pytest.raises(ChipError, match=r"not running|one valid bank"):
        driver.load(words(sos))
    assert {kind for kind, *_ in fast_dsp.transfers} == {"read"}


def refusal(fast_dsp, filters, chip=CHIP):
    with pytest.raises(ChipError) as raised, adau1787.connect(chip) as driver:
        driver.load(filters)
    assert fast_dsp.transfers and not fast_dsp.written
    return str(raised.value)


@pytest.mark.parametrize(
    ("registers", "message"),
    [
        (RESET, "the FastDSP is not running"),
        (RESET | {0xC008: 1, 0xC061: 1}, "the DAC at 48 kHz, the core at 48 kHz, and chip.samp"),
        ({0xC03A: 0x03}, "runs the DAC at 96 kHz, and"),
        ({0xC017: 0x24}, "runs ADC 2 and 3 at 48 kHz, and"),
        ({0xC065: 15, 0xC066: 1, 0xC067: 0xFF}, "runs the core at 48 kHz, and"),
        ({0xC065: 2}, "the core at a rate that cannot be read"),
    ],
)
def test_a_chip_at_reset_or_at_another_rate_is_refused(fast_dsp, driver, sos, registers, message):
    fast_dsp.registers |= registers
    assert message in refusal(fast_dsp, words(sos))


def test_the_divided_clock_is_accepted_and_off_works_at_any_rate(fast_dsp, driver, sos):
    fast_dsp.registers[0xC065] = 15
    driver.load(words(sos))
    fast_dsp.registers[0xC03A] = 0x02
    driver.switch_off()
    assert fast_dsp.running and not fast_dsp.cascade(2, 3)[:, :3].any()


@pytest.mark.parametrize(
    ("instruction", "word", "message"),
    [
        (10, OUTPUT, "instruction 10 is an output"),
        (4, 0, "too short or lies elsewhere: instruction 4 is empty"),
        (3, 0x00F24800, "instruction 3 has the unknown opcode 3"),
        (5, 0x00B24800, "instruction 5 continues the one before it"),
    ],
)
def test_a_program_unlike_the_stated_one_is_refused(
    fast_dsp, driver, sos, instruction, word, message
):
    fast_dsp.program[instruction] = word
    assert message in refusal(fast_dsp, words(sos))


def test_the_places_come_from_the_chip_and_a_short_cascade_is_refused(fast_dsp, sos):
    chip = ChipSettings(i2c_bus=1)
    fast_dsp.program = [OUTPUT, *cascade(4), OUTPUT, *cascade(1), OUTPUT]
    assert "at instruction 6 is too short, with 1" in refusal(fast_dsp, words(sos), chip)
    fast_dsp.program[6:7] = cascade(2)
    with adau1787.connect(chip) as driver:
        driver.load(words(sos))
    assert fast_dsp.cascade(1, 4).tolist() == [*sos.tolist(), ONE, ONE]
    assert (fast_dsp.cascade(6, 2) == sos).all() and not fast_dsp.hazards


def test_a_cascade_that_the_stated_places_leave_out_gets_a_warning(fast_dsp, driver, sos, caplog):
    fast_dsp.program += cascade(2)
    driver.load(words(sos))
    assert len(caplog.messages) == 1 and "instructions 13 to 14 are in no" in caplog.text


def test_two_cascades_before_one_output_are_not_taken_for_two_ears(fast_dsp, sos):
    fast_dsp.program = [*cascade(2), *cascade(2), MIXER, OUTPUT]
    chip = ChipSettings(i2c_bus=1, other_opcodes=[7])
    assert "list in chip.cascades what each one runs" in refusal(fast_dsp, words(sos), chip)


def test_an_unknown_opcode_needs_the_users_word(fast_dsp, sos):
    fast_dsp.program = [0x00C24800, 0x00F24800, MIXER, OUTPUT]
    message = refusal(fast_dsp, words(sos), ChipSettings(i2c_bus=1))
    assert "3 (instruction 0), 7 (instruction 2)" in message
    with adau1787.connect(ChipSettings(i2c_bus=1, biquad_opcodes=[3], other_opcodes=[7])) as driver:
        driver.load(words(sos))
    assert (fast_dsp.cascade(0, 2) == sos).all() and not fast_dsp.hazards


def test_off_stops_a_core_whose_program_is_not_understood(fast_dsp, driver):
    fast_dsp.program[3] = OUTPUT
    with pytest.raises(ChipError, match="The core is stopped instead"):
        driver.switch_off()
    assert not fast_dsp.running and not fast_dsp.hazards


def test_an_export_must_be_the_program_that_runs_and_hides_what_follows_it(fast_dsp, sos, tmp_path):
    exported = [*cascade(2), OUTPUT, 0]
    data = ", ".join(hex(byte) for word in exported for byte in word.to_bytes(4))
    (file := tmp_path / "a.h").write_text(f"Program_Data_IC_1_Fast[16] = {{{data}}};")
    chip = ChipSettings(i2c_bus=1, program=file).with_exported_places()
    assert "instruction 2 is 00B24800 in the chip" in refusal(fast_dsp, words(sos), chip)
    fast_dsp.program = [*exported, MIXER, *cascade(1)]
    with adau1787.connect(chip) as driver:
        driver.load(words(sos))
    assert (fast_dsp.cascade(0, 2) == sos).all()


def test_waived_checks_load_as_the_settings_say(fast_dsp, sos):
    fast_dsp.registers[0xC017], fast_dsp.program = 0x22, []
    chip = CHIP.model_copy(update={"waived_checks": ("rates", "program")})
    with adau1787.connect(chip) as driver:
        driver.load(words(sos))
    assert (fast_dsp.cascade(9, 2) == sos).all()


def test_each_filter_gets_its_own_cascade_and_an_absent_one_is_silenced(fast_dsp, sos):
    fast_dsp.program = [*cascade(2), MIXER, *cascade(2), *cascade(2), *cascade(2), MIXER, OUTPUT]
    roles = ["playback", "feedback", "other", "feedforward"]
    chip = ChipSettings(i2c_bus=1, other_opcodes=[7])
    filters = words(sos) | {"feedforward": encode(sos[:1]), "playback": encode(sos[1:])}
    assert "list in chip.cascades what each one runs" in refusal(fast_dsp, filters, chip)
    before = fast_dsp.banks[:, :, 5:7].copy()
    with adau1787.connect(chip.model_copy(update={"cascades": roles})) as driver:
        driver.load(filters)
        first, second = sos.tolist()
        assert [fast_dsp.cascade(at, 2).tolist() for at in (0, 3, 7)] == [
            [second, ONE],
            [first, second],
            [first, ONE],
        ]
        driver.load(words(sos))
    assert not fast_dsp.cascade(0, 2)[:, :3].any() and not fast_dsp.cascade(7, 2)[:, :3].any()
    assert (fast_dsp.banks[:, :, 5:7] == before).all() and not fast_dsp.hazards


def test_unity_needs_the_word_that_the_loop_is_open(bench, fast_dsp):
    assert main(["load", "ear", "unity", "--bus", "1"]) == 2 and not fast_dsp.transfers
    bench.configure(chip={"include_minus_sign": True})
    assert main(["load", "ear", "unity", "--bus", "1", "--loop-is-open"]) == 0
    assert fast_dsp.cascade(32, 31).tolist() == [ONE] * 31


def test_only_an_adau1787_is_driven(bench, fast_dsp, capsys):
    bench.configure(chip={"profile": "adau1860"})
    assert main(["load", "ear", "off", "--bus", "1"]) == 2 and not fast_dsp.transfers
    assert "only an ADAU1787" in capsys.readouterr().err


def test_off_is_a_silent_cascade_or_else_a_stopped_core(fast_dsp, driver):
    driver.switch_off()
    assert fast_dsp.running and not fast_dsp.hazards
    assert not fast_dsp.cascade(2, 3)[:, :3].any() and not fast_dsp.cascade(9, 3)[:, :3].any()
    fast_dsp.fault = lambda number, data: refuse(data) if len(data) == 4 else data
    with pytest.raises(ChipError, match="The core is stopped instead"):
        driver.switch_off()
    assert not fast_dsp.running
    fast_dsp.fault = lambda number, data: refuse(data)
    with pytest.raises(ChipError, match="may still be running"):
        driver.switch_off()


def test_the_command_loads_what_sos_csv_holds_and_its_dry_run_prints_just_that(
    loadable, fast_dsp, capsys
):
    fast_dsp.program = cascade(32) * 2
    assert main([*LOAD, "--dry-run"]) == 0 and not fast_dsp.transfers
    printed = [line.split(maxsplit=3) for line in capsys.readouterr().out.splitlines()]
    assert main(LOAD) == 0 and "Bank B runs the disk controller" in capsys.readouterr().err
    shown = [(kind, int(place, 16), bytes.fromhex(data)) for _, kind, place, data in printed]
    assert [transfer for transfer in shown if transfer[0] == "write"] == fast_dsp.written
    sos = np.loadtxt(loadable.deploy / "sos.csv", delimiter=",").tolist()
    assert fast_dsp.cascade(0, 64).tolist() == (sos + [ONE] * 29) * 2


@pytest.mark.slow
def test_the_command_loads_the_playback_filter_where_the_program_has_a_place(
    loadable, lag, fast_dsp, capsys
):
    files, playback = DeviceFiles.of("ear"), np.array([[0.5, 0.25, 0, 1, -0.125, 0]])
    outcome = Outcome(IirController(playback, 192_000.0), Verdict(passed=True))
    outcome.write(files.playback("disk"), Plants.read(files.plants), {})
    loadable.deploy_controller(lag)
    assert main(LOAD) == 0 and "playback filter is not loaded" in capsys.readouterr().err

    fast_dsp.program = [*cascade(2), MIXER, *cascade(4), OUTPUT]
    chip = {"cascades": ["playback", "feedback"], "other_opcodes": [7]}
    loadable.configure(chip=chip)
    assert main(LOAD) == 0 and "and its playback filter" in capsys.readouterr().err
    sos = np.loadtxt(loadable.deploy / "sos.csv", delimiter=",").tolist()
    assert fast_dsp.cascade(0, 2).tolist() == [*playback.tolist(), ONE]
    assert fast_dsp.cascade(3, 4).tolist() == [*sos, ONE] and not fast_dsp.hazards

    loadable.configure(chip=chip, playback={"enabled": False})
    assert main(LOAD) == 2 and "playback.enabled = True" in capsys.readouterr().err


def test_off_needs_no_results(bench, fast_dsp):
    fast_dsp.address = 0x2B
    assert main(["load", "ear", "off", "--bus", "1"]) == 1
    assert main(["load", "ear", "off", "--bus", "1", "--address", "0x2b"]) == 0
    assert not fast_dsp.cascade(0, 31)[:, :3].any() and not fast_dsp.hazards


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


def test_an_image_that_is_no_longer_backed_never_reaches_the_bus(loadable, fast_dsp, capsys):
    manifest, image = loadable.deploy / "manifest.json", loadable.deploy / "adau1787.json"
    word = json.loads(image.read_text())["biquads"][0][:8]
    changes = {
        "not the one verified": lambda: edit(image, word, "7" + word[1:]),
        "is missing": image.unlink,
        "does not exist": manifest.unlink,
        "is damaged": lambda: manifest.write_text("{"),
        "failed, so": lambda: edit(manifest, '"passed": true', '"passed": false'),
        "is that of ear, ellipse": lambda: edit(manifest, '"disk"', '"ellipse"'),
        "present results/ear/plants.nc": lambda: Path("results/ear/plants.nc").write_text("new"),
        "not among the models": lambda: loadable.configure(models=["ellipse"]),
        "peak_limit_db = 8.0, which is now 3.0": lambda: loadable.configure(
            design={"peak_limit_db": 3}
        ),
        "plants.added_delay_us": lambda: loadable.configure(plants={"added_delay_us": 20}),
        "chip.biquads_per_ear": lambda: loadable.configure(chip={"biquads_per_ear": 25}),
        "disk.nc is missing": Path("results/ear/quantised/disk.nc").unlink,
        "have changed": lambda: loadable.measure("c", 3.0, 9),
        "sheet.csv have changed": lambda: edit("sheet.csv", "loose", "normal"),
    }
    files = {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}
    for message, change in changes.items():
        change()
        assert main(LOAD) == 2 and message in capsys.readouterr().err
        for file, content in files.items():
            file.write_bytes(content)
    assert not fast_dsp.transfers
    loadable.configure(chip={"i2c_bus": 1}, design={"taps": 512})
    assert main(LOAD[:3]) == 0


def test_a_missing_bus_is_explained(bench, monkeypatch, capsys):
    monkeypatch.setattr(smbus2, "SMBus", refuse)
    for options, message in [
        ([], "chip.i2c_bus is not set"),
        (["--bus", "1"], "/dev/i2c-1 cannot be opened"),
        (["--bus", "1", "--address", "0x50"], '"0x50" is no bus or address'),
    ]:
        assert main(["load", "ear", "off", *options]) == 2
        assert message in capsys.readouterr().err
