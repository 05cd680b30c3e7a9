"""`ancpkg measure` through real PortAudio, on a JACK server of the test's own with no hardware."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import uuid
from pathlib import Path

import numpy as np
import pytest
import simulated_chip

from ancpkg.measurement.paths import estimate_path
from ancpkg.measurement.sheet import list_sheet
from ancpkg.settings.measurement import EstimationSettings

PERIOD = 4096
TRIES = 10


@pytest.fixture
def server(study, request):
    """A server, and its clients' environment. Its device `loopback` returns what it is given."""
    if not all(map(shutil.which, ["jackd", "jack_wait", "jack_connect", "jack_lsp"])):
        pytest.skip("JACK is not installed (Debian: jackd2)")
    name = f"ancpkg-{uuid.uuid4().hex[:8]}"
    environment = {
        "JACK_NO_AUDIO_RESERVATION": "1",
        "JACK_NO_START_SERVER": "1",
        "JACK_DEFAULT_SERVER": name,
    }
    probe = "import sounddevice"
    if study.execute(sys.executable, "-c", probe, check=False, environment=environment).status:
        pytest.skip("PortAudio is not installed (Debian: libportaudio2)")
    # Synchronous, with a long period and a long timeout: a busy machine then only makes it slow.
    command = f"jackd -n {name} --no-realtime -S -t 10000 -L 4 -d dummy -r 48000 -p {PERIOD}"
    command += getattr(request, "param", "")
    with (
        (study.folder / "jackd.log").open("w") as log,
        subprocess.Popen(
            command.split(), env=os.environ | environment, stdout=log, stderr=log
        ) as process,
    ):
        try:
            study.execute("jack_wait", "-w", "-t", "60", environment=environment)
            yield process, environment
        finally:
            process.terminate()
    # A client whose server has died leaves its semaphore behind.
    for leftover in Path("/dev/shm").glob(f"jack_sem.*_{name}_*"):
        leftover.unlink()


def test_a_loopback_gives_a_unit_impulse_at_the_right_delay(study, server):
    _, jack = server
    study.configure("devices: {wire: {measurements: sheet.csv}}")
    # Inputs 2 and 3 come straight back. Input 1 takes a second trip, which lasts one period.
    study.execute("jack_connect", "loopback:capture_3", "loopback:playback_1", environment=jack)
    assert "loopback, JACK" in study.ancpkg("measure", "--list", environment=jack).output

    options = "--sound-card loopback --outputs 2 3 --microphones 3 1 --duration-s 1 --no-prompt"
    for _ in range(TRIES):
        run = study.ancpkg("measure", "wire", *options.split(), check=False, environment=jack)
        # JACK reports a late cycle as a dropout, and the take is rightly rejected.
        if not re.search("dropout|stalled", run.output):
            break
    assert run.status == 0, run.output
    assert f"a latency of {PERIOD} samples" in run.output

    entries = list_sheet(study.folder / "sheet.csv")[0]
    for entry, delay in zip(entries, [0, PERIOD], strict=True):
        path = estimate_path(entry, EstimationSettings()).impulse_responses[0]
        assert abs(path).argmax() == delay
        assert path[delay] == pytest.approx(1, abs=0.01)
        error = np.fft.rfft(path - np.eye(1, len(path), delay)[0])
        frequencies = np.fft.rfftfreq(len(path), 1 / 48_000)
        assert abs(error[(frequencies > 20) & (frequencies < 20_000)]).max() < 1e-3


def test_a_server_that_dies_rejects_the_take_and_does_not_hang_the_command(study, server):
    process, jack = server
    study.configure("devices: {wire: {measurements: sheet.csv}}")
    arguments = "-m ancpkg measure wire --sound-card loopback --duration-s 60 --no-prompt"
    with subprocess.Popen(
        [sys.executable, *arguments.split()],
        cwd=study.folder,
        env=os.environ | jack,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as command:
        try:
            while command.poll() is None and not is_streaming(study, jack):
                time.sleep(0.2)
            time.sleep(1)
            process.terminate()
            errors = command.communicate(timeout=120)[1]
        finally:
            command.kill()
    assert command.returncode == 1
    assert "not stored" in errors
    assert "Traceback" not in errors
    assert not (study.folder / "sheet.csv").exists()


def is_streaming(study, jack):
    """Whether the last of the stream's ports is connected."""
    connections = study.execute("jack_lsp", "-c", "loopback:playback_2", environment=jack).output
    return "PortAudio" in connections


# A cycle every 40 ms runs the 80 s of sweeps in half that time.
@pytest.mark.parametrize("server", [" -w 40000"], ids=["fast"], indirect=True)
def test_commissioning_passes_a_good_chip_and_names_each_fault(study, server, on_ears):
    _, jack = server
    shutil.copytree(Path(), study.folder, dirs_exist_ok=True)
    study.execute(sys.executable, simulated_chip.__file__, "results.json", environment=jack)
    results = json.loads((study.folder / "results.json").read_text())
    assert list(results) == ["", "feedback sign", "rate", "polarity", "gain", "delay"]
    for fault, (status, output) in results.items():
        assert re.findall(r"^FAULT +(.*?)  ", output, re.M) == ([fault] if fault else []), output
        assert status == bool(fault), output
