import builtins
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from ancpkg.cli import main
from ancpkg.errors import InputError
from ancpkg.hardware.rigs.sound_card import SoundCard
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.outer import estimate_outer_paths
from ancpkg.measurement.paths import estimate_path, join
from ancpkg.settings.reading import load_devices

SHEET = Path("measurements/sheet.csv")


@pytest.fixture(autouse=True)
def laboratory(tmp_path, monkeypatch, portaudio, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", ".", "--example", "laboratory"]) == 0
    assert "ancpkg measure SUBJECT" in capsys.readouterr().out


def measure(*arguments, subject="Jörg M.", prompt=False):
    common = ["--sound-card", "studio 4", "--duration-s", "1", *([] if prompt else ["--no-prompt"])]
    return main(["measure", subject, *common, *arguments])


def entries():
    (device,) = load_devices([Path("config.yaml")]).values()
    return catalogue_of(device).entries, device


def stored():
    return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


def test_the_next_run_gets_each_microphones_path(portaudio, capsys):
    assert measure("--fits", "normal", "Closed", "--microphones", "3", "1") == 0
    assert "a latency of 1234 samples" in capsys.readouterr().out
    listed, device = entries()
    assert [(e.subject, e.fit) for e in listed] == 2 * [("Jörg M.", "normal")] + 2 * [
        ("Jörg M.", "tight")
    ]
    frequencies = np.geomspace(50, 10_000, 30)
    truth = portaudio.fitting.secondary_response(frequencies)
    for entry, gain in zip(listed, [0.5, 1, 0.5, 1], strict=True):
        path = estimate_path(entry, device.estimation).impulse_responses[0]
        found = signal.freqz(path, worN=frequencies, fs=48_000)[1]
        np.testing.assert_allclose(found, gain * truth, rtol=0.01, atol=1e-3)
    assert portaudio.open_streams == 0


@pytest.mark.slow
def test_loudspeakers_give_each_wearing_its_leak_and_a_primary_path_for_each_direction(portaudio):
    portaudio.outside = True
    outside = "--outer-microphones 4 --loudspeakers 3 4 --directions 0 -90 --repeats 2"
    assert measure(*outside.split()) == 0
    played = [np.flatnonzero(signals.any(axis=0)).tolist() for signals in portaudio.played]
    assert played == [[0, 1], [2], [3]] * 2
    secondaries, device = entries()
    plants = join([estimate_path(entry, device.estimation) for entry in secondaries])
    outer, _ = estimate_outer_paths(
        catalogue_of(device).outer, plants, device.estimation, device.plants
    )
    assert (list(outer.wearings), list(outer.directions)) == ([0, 0, 1, 1], ["0", "270"] * 2)
    np.testing.assert_allclose(outer.leaks.impulse_responses[:, 0], 0.01, rtol=0.05)
    np.testing.assert_allclose(outer.primaries[:, 5], [0.5, 0.25] * 2, rtol=0.05)


def test_a_deaf_outer_microphone_gives_no_primary_path(capsys):
    assert measure("--outer-microphones", "4", "--loudspeakers", "3") == 1
    assert "ear 1 gives no primary path" in capsys.readouterr().err
    assert "primary" not in SHEET.read_text("utf-8")


def test_the_sweep_is_quiet_faded_and_on_the_chosen_outputs_alone(portaudio):
    assert measure("--outputs", "1", "2", "4") == 0
    (played,) = portaudio.played
    np.testing.assert_allclose(abs(played).max(axis=0), np.array([1, 1, 0, 1]) * 10**-1.5, 1e-4)
    start = np.flatnonzero(played[:, 0])[0]
    assert abs(played[start : start + 240]).max() < 5e-3 * 10**-1.5


def test_the_card_itself_refuses_a_level_above_the_cap(portaudio):
    card = SoundCard.named("studio 4", [1], [1], 48_000)
    for peak in (0.26, np.nan):
        with pytest.raises(ValueError, match="above the cap"), card.stream(np.full((1, 9), peak)):
            pass
    assert not portaudio.played


def test_nothing_is_overwritten_and_no_listed_name_is_used_again():
    assert measure("--repeats", "2", subject="Anna") == 0
    takes = Path("measurements/takes/Anna")
    (takes / "normal_02.wav").unlink()
    (takes / "normal_03.wav").write_text("a file of the user's")
    before = stored()
    assert measure("--level-db", "-24", subject="anna") == 0
    after = stored()
    assert after.pop(SHEET).startswith(before.pop(SHEET))
    assert after.items() >= before.items()
    assert {file.name for file in after.keys() - before.keys()} == {
        "normal_04.wav",
        "sweep_1s_48000Hz_02.wav",
    }
    assert "anna" not in SHEET.read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_users_sheet_keeps_its_form(encoding):
    assert measure() == 0
    file, subject, fit, sweep, loopback = SHEET.read_text("utf-8").splitlines()[1].split(",")
    old = "Série 1\r\nFit;Remark;Subject;Reference channel;Excitation;File\r\n"
    old += f"{fit};très bien;{subject};{loopback};{sweep};{file}\r\n"
    SHEET.write_bytes(old.encode(encoding))
    assert measure("--fits", "loose") == 0
    new = f"loose;;Jörg M.;2;{sweep};{file.replace('normal', 'loose')}\r\n"
    assert SHEET.read_bytes() == (old + new).encode(encoding)
    assert len(entries()[0]) == 2


def cut(start, lost):
    return lambda heard: np.pad(
        np.delete(heard, np.s_[start : start + lost], 0), ((0, lost), (0, 0))
    )


def gap(heard):
    heard[45_000:45_064] = 0
    return heard


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"flags": {40: "input overflow"}}, "a dropout (input overflow) after 0.43 s"),
        ({"last_block": 40}, "an aborted stream after 0.43 s"),
        ({"last_block": 40, "stalls": True}, "a stalled stream"),
        ({"spoil": cut(30_000, 128)}, "a dropout: the loopback jumps 0.35 s into"),
        ({"spoil": cut(50_000, 1)}, "a dropout: the loopback jumps"),
        ({"spoil": gap}, "a dropout: the loopback jumps"),
        ({"spoil": lambda heard: (heard * [40, 1, 1, 1]).clip(-1, 1)}, "the microphone clips"),
        ({"spoil": lambda heard: heard.clip(-0.04, 0.04)}, "the microphone clips"),
        ({"spoil": lambda heard: (heard * [1, 40, 1, 1]).clip(-1, 1)}, "the loopback clips"),
        ({"spoil": lambda heard: heard[:, [3, 1]]}, "the microphone is silent"),
        ({"spoil": lambda heard: heard * [1, 0, 1, 1]}, "the loopback is silent"),
        ({"spoil": lambda heard: heard[:, [1, 0]]}, "--loopback"),
        ({"spoil": lambda heard: np.roll(heard, 32_000, 0)}, "its end is cut off"),
    ],
)
def test_a_bad_take_is_rejected_with_its_reason(portaudio, capsys, fault, reason):
    vars(portaudio).update(fault)
    before = stored()
    assert measure() == 1
    assert reason in capsys.readouterr().err
    assert stored() == before
    assert portaudio.open_streams == 0


def test_a_real_cards_filters_noise_and_start_are_no_fault(portaudio):
    def converters(heard):
        heard = signal.lfilter(*signal.butter(1, 8, "high", fs=48_000), heard, axis=0)
        heard = signal.lfilter(signal.firwin(63, 21_000, fs=48_000), 1, heard, axis=0)
        noise = np.random.default_rng(1).normal(0, 3e-4, heard.shape)
        return heard + 0.3 * heard**2 + noise + 0.01

    portaudio.spoil, portaudio.flags = converters, {0: "output underflow"}
    assert measure() == 0


def test_the_operator_is_guided_and_may_repeat_or_skip(portaudio, monkeypatch, capsys):
    answers = iter([("", {40: "input overflow"}), ("what?", {}), ("", {}), ("s", {})])

    def answer(_):
        text, portaudio.flags = next(answers)
        return text

    monkeypatch.setattr(builtins, "input", answer)
    assert measure("--fits", "normal", "tight", prompt=True) == 0
    output = capsys.readouterr()
    assert "Take 2 of 2: Jörg M., tight. Take the headphone off. Press" in output.out
    assert "Added 1 of 2 takes" in output.out
    assert "Rejected, and not stored" in output.err
    assert [entry.fit for entry in entries()[0]] == ["normal"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--level-db", "-11"], "give at most -12"),
        (["--level-db", "30"], "give at most -12"),
        (["--level-db", "nan"], "give at most -12"),
        (["--sound-card", "studio"], 'fits several cards; choose one of "Studio 4, ALSA"; "Stu'),
        (["--sound-card", "Speakers"], 'no sound card with inputs is called "Speakers"'),
        (["--loopback", "5"], "has no input 5; choose from 1 to 4"),
        (["--loopback", "1"], "input 1 is given twice"),
        (["--outputs", "0"], "has no output 0"),
        (["--sampling-rate", "96000"], "cannot run at 96000 Hz (Invalid sample rate)"),
        (["--sampling-rate", "48"], "give it in Hz"),
        (["--fits", "lose"], 'fit "lose" is unknown'),
        (["--loudspeakers", "3"], "--outer-microphones names 0, and --microphones 1"),
        (["--outer-microphones", "4", "--loudspeakers", "2"], "output 2 is given twice"),
        (["--outer-microphones", "4", "--loudspeakers", "3", "4"], "and --directions 0"),
        (["--directions", "0", "360"], "give each angle once"),
        (["--output-card", "MkII"], "belong to different audio systems"),
        (["--repeats", "0"], "--repeats is 0"),
        (["--duration-s", "0.1"], "--duration-s is 0.1"),
        (["--device", "other"], 'has no device "other"; give --device my_headphone'),
    ],
)
def test_a_wrong_option_is_refused_before_any_sound(portaudio, capsys, arguments, message):
    assert measure(*arguments) == 2
    assert message in capsys.readouterr().err
    assert not portaudio.played


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("simulation: {seed: 1}", "every device is simulated"),
        ("measurements: .", "is no sheet"),
        ("measurements: broken.csv", 'has no column "fit"'),
    ],
)
def test_a_place_that_takes_no_row_is_refused_before_any_sound(portaudio, capsys, device, message):
    Path("config.yaml").write_text(f"devices:\n  a:\n    {device}\n")
    Path("broken.csv").write_text("file,subject\n")
    assert measure() == 2
    assert message in capsys.readouterr().err
    assert not portaudio.played


def test_a_take_is_kept_if_the_sheet_cannot_be_written(monkeypatch, capsys):
    def locked(*_):
        raise PermissionError("in use")

    monkeypatch.setattr("ancpkg.hardware.rigs.archive.append_row", locked)
    assert measure(subject="Anna") == 2
    assert "add a row with file: takes/Anna/normal_01.wav" in capsys.readouterr().err
    assert Path("measurements/takes/Anna/normal_01.wav").stat().st_size > 100_000


def test_cards_are_listed_and_chosen_by_name(portaudio, capsys):
    assert main(["measure", "--list"]) == 0
    assert "4        4  Studio 4 MkII, JACK" in capsys.readouterr().out
    assert SoundCard.named("studio jack", [1], [1], 48_000).source.index == 2
    portaudio.cards = [("Line (UMC)", 0, 2, 0), ("Speakers (UMC)", 0, 0, 2)]
    card = SoundCard.named("umc", [1], [1], 48_000)
    assert (card.source.index, card.sink.index) == (0, 1)


def test_a_card_is_found_under_the_names_that_windows_gives_it(portaudio, monkeypatch):
    def found(name, output_name=None):
        card = SoundCard.named(name, [1], [1], 48_000, output_name)
        return card.source.index, card.sink.index

    monkeypatch.setattr(portaudio, "query_hostapis", lambda: [{"name": "MME"}, {"name": "WASAPI"}])
    portaudio.cards = [
        ("Analogue 1 + 2 (Focusrite USB A", 0, 2, 0),
        ("Speakers (Focusrite USB Audio)", 0, 0, 2),
        ("Speakers (Realtek(R) Audio)", 1, 0, 2),
        ("Analogue 1 + 2 (Focusrite USB Audio)", 1, 2, 0),
        ("Speakers (Focusrite USB Audio)", 1, 0, 2),
    ]
    assert found("focusrite wasapi") == found("Analogue WASAPI") == (3, 4)
    assert found("analogue mme") == found("Speakers (Focusrite USB Audio), MME") == (0, 1)
    assert found("analogue", "realtek") == (3, 2)
    with pytest.raises(InputError, match=r"fits several cards.*MME.*WASAPI"):
        found("focusrite")


@pytest.mark.parametrize("arguments", [["--asio"], ["--sound-card", "Focusrite USB ASIO"], []])
def test_asio_is_enabled_when_it_is_asked_for(monkeypatch, arguments):
    monkeypatch.setattr(os, "environ", {})
    assert main(["measure", "--list", *arguments]) == 0
    assert ("SD_ENABLE_ASIO" in os.environ) == bool(arguments)


def test_a_single_output_is_not_played_as_a_mono_stream(portaudio):
    with SoundCard.named("studio 4", [1], [1], 48_000).stream(np.full((1, 9), 0.1)):
        assert portaudio.played[0].any(axis=0).tolist() == [True, False]


def test_without_portaudio_only_recording_fails(study):
    (study.folder / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    run = study.execute(sys.executable, "-m", "ancpkg", "measure", "--list", check=False)
    assert run.status == 2
    assert "apt install libportaudio2" in run.output
    study.execute(
        sys.executable, "-c", "import ancpkg.jobs.subject_study, ancpkg.subject_study.simulated"
    )
