"""`ancpkg commission`, and `ancpkg measure` through the chip, on a simulated chip and ear."""

import re
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import smbus2
from manual import commands
from scipy import signal
from simulated_chip import CONTROLLER, FREQUENCIES, WIRED, SimulatedChip

from ancpkg.cli import main
from ancpkg.core.plants import Plants
from ancpkg.hardware.commissioning.checks import offset_from
from ancpkg.hardware.commissioning.record import CHAIN_HZ, Commissioning
from ancpkg.hardware.rigs import sound_card
from ancpkg.hardware.rigs.cards import CardInfo
from ancpkg.jobs.checking import Paths
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.paths import estimate_path
from ancpkg.settings.config import Device

pytestmark = pytest.mark.slow

OPTIONS = ["--sound-card", "scarlett", "--duration-s", "1", "--no-prompt"]
RECORD = Path("commissioning/ear.json")


@pytest.fixture
def chip(on_ears, monkeypatch):
    """The simulated chip, on the bus and behind the sound card."""
    chip = SimulatedChip()

    def named(name, inputs, outputs, rate, output_name):
        info = CardInfo(0, name, "simulated", 4, 4)
        return sound_card.SoundCard(info, info, tuple(inputs), tuple(outputs), rate)

    @contextmanager
    def stream(card, signals):
        blocks = np.split(signals[0], [4096])
        columns = [0] * (len(card.inputs) - 1) + [1]
        yield (chip.process(np.c_[block, block]).T[columns] for block in blocks)

    monkeypatch.setattr(smbus2, "SMBus", lambda number: chip.registers)
    monkeypatch.setattr(sound_card.SoundCard, "named", named)
    monkeypatch.setattr(sound_card.SoundCard, "stream", stream)
    return chip


def commission(capsys, *arguments):
    status = main(["commission", *OPTIONS, *arguments])
    output = capsys.readouterr()
    return status, re.findall(r"^FAULT +(.*?)  ", output.out, re.M), output.out + output.err


def load(capsys):
    return main(["load", "ear", "disk"]), capsys.readouterr().err


def is_silent(chip):
    return not chip.registers.cascade(0, 4)[:, :3].any() and not chip.registers.hazards


def test_a_good_chip_passes_and_the_gate_stops_warning(chip, on_ears, capsys):
    status, errors = load(capsys)
    assert status == 0 and "never commissioned" in errors
    assert commission(capsys)[:2] == (0, []) and is_silent(chip)
    response = Commissioning.read(RECORD).controllers["disk"]
    designed = signal.sosfreqz(CONTROLLER, response.frequencies_hz, fs=192_000)[1]
    assert len(designed) > 20
    np.testing.assert_allclose(response.measured_db, 20 * np.log10(abs(designed)), atol=0.5)
    status, errors = load(capsys)
    assert status == 0 and "commission" not in errors
    assert f"Bank {'ABC'[chip.registers.active]} runs the disk controller, as -K." in errors

    chip.registers.registers[0xC03A] ^= 0x80
    status, errors = load(capsys)
    assert status == 2 and "the loop has another delay" in errors
    chip.registers.registers[0xC03A] ^= 0x80
    chip.registers.program.append(0x04800200)
    assert "program has changed" in load(capsys)[1]
    on_ears.deploy_controller(CONTROLLER[1:])
    assert "was not measured on the chip" in load(capsys)[1]
    RECORD.write_text("{")
    assert load(capsys) == (
        2,
        f"Error: {RECORD} is damaged, or from a later ancpkg; run `ancpkg commission` again\n",
    )


@pytest.mark.parametrize(
    ("fault", "name", "found", "cure"),
    [
        (
            {"feedback_sign": -1},
            "feedback sign",
            "scipy",
            {"chip": WIRED | {"feedback_signs": "scipy"}},
        ),
        ({"rate": 48_000}, "rate", "48 kHz", None),
        ({"rate": 176_400}, "rate", "176 kHz", None),
        ({"gain": -1}, "polarity", "inverted", {"chip": WIRED | {"include_minus_sign": False}}),
        ({"gain": 10 ** (3 / 20)}, "gain", r"\+(2\.[5-9]|3\.[0-5]) dB", None),
        ({"gain": 10 ** (-3 / 20)}, "gain", r"-(2\.[5-9]|3\.[0-5]) dB", None),
        (
            {"delay_s": 20e-6},
            "delay",
            r"\+(19|20)\.\d µs",
            {"chip": WIRED, "plants": {"added_delay_us": 20}},
        ),
        ({"step": 2.0**-18}, "disk controller", r"\d\d% from its design", None),
    ],
)
def test_a_fault_is_named_and_refuses_loading_until_it_is_cured(
    chip, on_ears, capsys, fault, name, found, cure
):
    chip.plant(**fault)
    status, faults, output = commission(capsys)
    assert (status, faults) == (1, [name]) and is_silent(chip)
    assert re.search(f"{name} +{found}", output)
    chip.registers.transfers.clear()
    status, errors = load(capsys)
    assert status == 2 and f"{name}: found" in errors and not chip.registers.transfers
    if cure:
        on_ears.configure(**cure)
        on_ears.deploy_controller(CONTROLLER)
        assert load(capsys)[0] == 0
        assert commission(capsys)[:2] == (0, [])


def test_noise_is_no_fault_and_each_microphone_is_judged(chip, capsys):
    chip.plant(noise=3e-4)
    status, faults, output = commission(capsys, "--microphones", "1", "3")
    assert (status, faults) == (0, []) and output.count("ok  delay") == 2


@pytest.fixture
def two_ears(chip, on_ears):
    """The chip with a second cascade, at instruction 5. The card is wired to one at a time."""
    chip.registers.program *= 2
    on_ears.configure(chip=WIRED | {"cascades": ["feedback"] * 2})
    return chip


@pytest.mark.parametrize("command", [["commission"], ["measure", "Anna"]], ids=" ".join)
def test_an_ear_whose_loop_may_be_closed_gets_only_harmless_probes(two_ears, command):
    chip, process, gains = two_ears, two_ears.process, []

    def watched(block):
        other = signal.sosfreqz(chip.registers.cascade(0, 4), FREQUENCIES, fs=192_000)[1]
        gains.append(abs(other * chip.path).max())
        return process(block)

    chip.first_instruction, chip.process = 5, watched
    assert main([*command, *OPTIONS]) == 0
    assert max(gains) < 0.3 < max(chip.loop_gains)


def test_a_fault_of_one_ear_is_cleared_only_by_measuring_that_ear(two_ears, capsys):
    two_ears.first_instruction = 5
    two_ears.plant(gain=-1, step=2.0**-18)
    assert commission(capsys)[1] == ["polarity", "disk controller"]
    two_ears.first_instruction = 0
    two_ears.plant()
    assert commission(capsys)[1] == ["polarity, ear at instruction 5", "disk controller"]
    assert load(capsys)[0] == 2
    two_ears.first_instruction = 5
    assert commission(capsys)[:2] == (0, [])
    status, errors = load(capsys)
    assert status == 0 and "commission" not in errors


def test_a_controller_that_failed_stays_refused_while_it_is_not_measured(chip, capsys):
    chip.plant(step=2.0**-18)
    assert commission(capsys)[1] == ["disk controller"]
    manifest = Path("results/ear/deploy/disk/manifest.json")
    manifest.rename("elsewhere")
    status, faults, output = commission(capsys)
    assert (status, faults) == (1, ["disk controller"]) and "Left out: disk" in output


def test_registers_at_reset_are_named_beside_the_measured_rate(chip, capsys):
    chip.plant(rate=48_000)
    chip.registers.registers |= {0xC017: 0x22, 0xC03A: 0x02}
    status, faults, output = commission(capsys)
    assert (status, faults) == (1, ["rate"]) and "48 kHz (registers: ADC 0 and 1 at 48" in output


@pytest.mark.parametrize("command", [["commission"], ["measure", "Anna"]], ids=" ".join)
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"closed": True}, "the loop is closed"),
        ({"bypassed": True}, "the sweep bypasses it"),
        ({"gain": 0}, "does not hear the sweep through the chip"),
        ({"noise": 0.02}, "does not hear the sweep through the chip"),
    ],
)
def test_wrong_wiring_is_found_with_harmless_probes_alone(chip, capsys, command, fault, message):
    chip.plant(**fault)
    assert main([*command, *OPTIONS]) == 1
    assert message in capsys.readouterr().err
    assert max(chip.loop_gains) < 0.3 and is_silent(chip)
    assert not RECORD.exists() and not Path("takes").exists()


@pytest.mark.parametrize("minus_sign", [True, False])
def test_a_path_measured_through_the_chip_closes_the_loop_with_the_right_sign(
    chip, on_ears, minus_sign
):
    chip.plant(delay_s=20e-6)
    on_ears.configure(chip=WIRED | {"include_minus_sign": minus_sign})
    assert main(["measure", "Anna", *OPTIONS]) == 0 and is_silent(chip)
    (entry,) = (e for e in catalogue_of(on_ears.device).entries if e.subject == "Anna")
    path = estimate_path(entry, on_ears.device.estimation).impulse_responses[0]
    band = (FREQUENCIES > 100) & (FREQUENCIES < 8000)
    chain = (chip.path * np.exp(-2j * np.pi * FREQUENCIES * 20e-6))[band]
    # Round the loop, chain times what the chip holds must be -G K.
    held = -1 if minus_sign else 1
    found = signal.freqz(path, worN=FREQUENCIES[band], fs=48_000)[1]
    np.testing.assert_allclose(-found, held * chain, rtol=0.03)


def test_measuring_leaves_the_chip_alone_when_told_to(chip):
    chip.plant(bypassed=True)
    assert main(["measure", "Anna", *OPTIONS, "--no-chip"]) == 0
    assert not chip.registers.transfers


def test_the_manuals_command_runs(chip):
    (arguments,) = commands("commission")
    assert main([*arguments, "--duration-s", "1", "--no-prompt"]) == 0


def test_a_real_ear_that_is_not_among_the_paths_passes_and_shows_each_fault(shared_data):
    plants = Paths.of(Device(name="qc20", measurements=shared_data / "pandar")).plants
    subjects = np.array(plants.subjects)
    for row in np.flatnonzero(plants.normal):
        others: Plants = plants.select(subjects != subjects[row])
        response = signal.freqz(plants.impulse_responses[row], worN=CHAIN_HZ, fs=48_000)[1]
        faulty = -(10 ** (3 / 20)) * response * np.exp(-2j * np.pi * CHAIN_HZ * 20e-6)
        offset = offset_from(faulty, others)
        assert offset.polarity == -1 and offset.misfit < 0.8
        assert abs(offset.gain_db - 3) < 1.5 and abs(offset.delay_us - 20) < 5
