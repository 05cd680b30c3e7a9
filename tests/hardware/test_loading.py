"""The driver and `ancpkg load`, against a model of the chip's registers."""

import errno
import json
from pathlib import Path

import numpy as np
import pytest
import smbus2

from ancpkg.cli import main
from ancpkg.exports.image import Image
from ancpkg.hardware import adau1787
from ancpkg.hardware.adau1787 import ChipError
from ancpkg.quantisation.cascade import quantise
from ancpkg.settings.chip import ChipSettings

CHIP = ChipSettings(first_instructions=(2, 9), biquads_per_ear=3, i2c_bus=1)
ONE = [1, 0, 0, 1, 0, 0]
LOAD = ["load", "ear", "disk", "--bus", "1"]


@pytest.fixture
def driver(fast_dsp):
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
        assert driver.load(Image.from_sos(sos, CHIP)) == fast_dsp.active == (seed + 1) % 3
        for first in (2, 9):
            assert fast_dsp.cascade(first, 3).tolist() == sos.tolist() + [ONE] * (3 - sections)
    assert set(np.nonzero(fast_dsp.banks != before)[2]) == {2, 3, 4, 9, 10, 11}
    assert not fast_dsp.hazards and fast_dsp.registers[0xC062] >> 4 == 7


def test_two_prepared_controllers_alternate_without_more_writing(fast_dsp, driver, sos):
    first = driver.load(Image.from_sos(sos, CHIP))
    second = driver.prepare(Image.from_sos(sos[:1], CHIP))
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
    image = Image.from_sos(sos, CHIP)
    driver.load(image)
    transfers = list(fast_dsp.transfers)
    for failing, transfer in enumerate(transfers):
        fast_dsp.__init__()
        before = fast_dsp.cascade(0, 64)
        fast_dsp.fault = lambda number, data, at=failing: fault(data) if number == at else data
        with pytest.raises(ChipError) as raised:
            driver.load(image)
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
    bank = driver.prepare(Image.from_sos(sos, CHIP))
    failing = len(fast_dsp.transfers) + 10
    fast_dsp.fault = lambda number, data: flip_a_bit(data) if number == failing else data
    with pytest.raises(ChipError, match="reads back as"):
        driver.prepare(Image.from_sos(sos[:1], CHIP))
    with pytest.raises(ChipError, match="prepare it first"):
        driver.switch(bank)


@pytest.mark.parametrize(("register", "value"), [(0xC008, 0), (0xC061, 0), (0xC062, 0x73)])
def test_nothing_is_written_to_a_chip_in_an_unknown_state(fast_dsp, driver, sos, register, value):
    fast_dsp.registers[register] = value
    with pytest.raises(ChipError, match=r"not running|one valid bank"):
        driver.load(Image.from_sos(sos, CHIP))
    assert {kind for kind, *_ in fast_dsp.transfers} == {"read"}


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
    deployed, fast_dsp, capsys
):
    assert main([*LOAD, "--dry-run"]) == 0 and not fast_dsp.transfers
    printed = [line.split(maxsplit=3) for line in capsys.readouterr().out.splitlines()]
    assert main(LOAD) == 0 and "Bank B runs the disk controller" in capsys.readouterr().err
    shown = [(kind, int(place, 16), bytes.fromhex(data)) for _, kind, place, data in printed]
    assert shown == fast_dsp.transfers
    sos = np.loadtxt(deployed.deploy / "sos.csv", delimiter=",").tolist()
    assert fast_dsp.cascade(0, 64).tolist() == (sos + [ONE] * 29) * 2


def test_off_needs_no_results(bench, fast_dsp):
    fast_dsp.address = 0x2B
    assert main(["load", "ear", "off", "--bus", "1"]) == 1
    assert main(["load", "ear", "off", "--bus", "1", "--address", "0x2b"]) == 0
    assert not fast_dsp.cascade(0, 64)[:, :3].any()


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


def test_an_image_that_is_no_longer_backed_never_reaches_the_bus(deployed, fast_dsp, capsys):
    manifest, image = deployed.deploy / "manifest.json", deployed.deploy / "adau1787.json"
    word = json.loads(image.read_text())["biquads"][0][:8]
    changes = {
        "not the one verified": lambda: edit(image, word, "7" + word[1:]),
        "is missing": image.unlink,
        "does not exist": manifest.unlink,
        "is damaged": lambda: manifest.write_text("{"),
        "failed, so": lambda: edit(manifest, '"passed": true', '"passed": false'),
        "is that of ear, ellipse": lambda: edit(manifest, '"disk"', '"ellipse"'),
        "present results/ear/plants.nc": lambda: Path("results/ear/plants.nc").write_text("new"),
        "not among the models": lambda: deployed.configure(models=["ellipse"]),
        "peak_limit_db = 8.0, which is now 3.0": lambda: deployed.configure(
            design={"peak_limit_db": 3}
        ),
        "plants.added_delay_us": lambda: deployed.configure(plants={"added_delay_us": 20}),
        "chip.biquads_per_ear": lambda: deployed.configure(chip={"biquads_per_ear": 25}),
        "have changed": lambda: deployed.measure("c", 3.0, 9),
        "sheet.csv have changed": lambda: edit("sheet.csv", "loose", "normal"),
    }
    files = {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}
    for message, change in changes.items():
        change()
        assert main(LOAD) == 2 and message in capsys.readouterr().err
        for file, content in files.items():
            file.write_bytes(content)
    assert not fast_dsp.transfers
    deployed.configure(chip={"i2c_bus": 1}, design={"taps": 512})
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
