"""`ancpkg check`, on exports and on files as other tools write them."""

import json
import re
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import signal

from ancpkg.cli import main
from ancpkg.files.storage import FORMAT_VERSION

RATE = ["--sampling-rate", "192000"]


@pytest.fixture
def check(capsys):
    def run(*arguments):
        status = main(["check", *map(str, arguments)])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.slow
@pytest.mark.parametrize("minus_sign", [False, True])
def test_every_export_passes_as_it_is(bench, lag, check, minus_sign):
    bench.configure(chip={"include_minus_sign": minus_sign})
    bench.deploy_controller(lag)
    for export in bench.manifest.exports.values():
        status, output = check(bench.deploy / export.file, "results/ear/plants.nc", "--json")
        assert status == 0
        assert json.loads(output)["format_version"] == FORMAT_VERSION
        assert json.loads(output)["peak_db"] == pytest.approx(export.peak_db, abs=0.02)
    assert check("results/ear/quantised/disk.nc")[0] == 0


def test_measurements_alone_are_enough_and_the_peak_is_scipys(bench, lag, check):
    np.savetxt("mine.txt", lag)
    status, output = check("mine.txt", *RATE)
    assert status == 0 and "PASSED" in output and not Path("results").exists()
    frequencies = np.geomspace(10, 20_000, 2000)
    path = 1.4 * signal.freqz(*signal.butter(2, 5000, fs=48_000), frequencies, fs=48_000)[1]
    loop = path * np.exp(-2j * np.pi * frequencies * 3 / 48_000)
    loop *= signal.sosfreqz(lag, frequencies, fs=192_000)[1]
    peak = float(re.search(r"Worst peak: (\S+) dB at .* subject s3, tight fit", output)[1])
    assert peak == pytest.approx(-20 * np.log10(abs(1 + loop).min()), abs=0.03)
    assert check("mine.txt", *RATE, "--peak-limit-db", peak - 0.6)[0] == 1


@pytest.mark.slow
def test_a_failure_names_the_subject_the_fit_and_the_frequency(deployed, check):
    deployed.measure("b", 12.0, 2)
    status, output = check(deployed.deploy / "sos.csv", "ear")
    assert status == 1 and "Margins" not in output
    assert re.search(r"subject s2, loose fit .* oscillate at \d+\.\d Hz", output)


def test_the_signs_of_a_file_from_elsewhere_are_asked_for_or_stated(bench, lag, check):
    rows = np.delete(lag, 3, axis=1) * [-1, -1, -1, -1, -1]
    np.savetxt("five.csv", rows, delimiter=",")
    for options, status, message in [
        (["--feedback-signs", "scipy"], 2, "give --sampling-rate"),
        (RATE, 2, "give --feedback-signs"),
        ([*RATE, "--feedback-signs", "negated"], 1, "taken to be without the loop's minus sign"),
        ([*RATE, "--feedback-signs", "scipy", "--minus-sign", "included"], 1, "itself is unstable"),
        ([*RATE, "--feedback-signs", "negated", "--minus-sign", "included"], 0, "PASSED"),
    ]:
        found, output = check("five.csv", *options)
        assert found == status and message in output


def test_wrong_arguments_are_no_verdict(deployed, check):
    file = deployed.deploy / "sos.csv"
    for arguments, message in [
        ([file, "nose"], 'no device "nose"; name ear'),
        ([file, "nose.nc"], "does not exist"),
        ([file, "results/ear/models/disk.nc"], "holds no paths"),
        (["results/ear/plants.nc"], "holds no biquads"),
        (["nothing.csv"], "cannot be read"),
        (["a.wav"], "is not read from a .wav file"),
        ([deployed.deploy / "manifest.json"], "only lists the exports"),
        ([file, "--sampling-rate", "192"], "give the rate in Hz"),
        ([file, "--sampling-rate", "48000"], "says 192000 Hz"),
        ([file, "--minus-sign", "included"], "contradicts"),
        ([file, "--cascade", "left"], "holds one cascade"),
        ([file, "--columns", "0-4"], "leave out --columns"),
    ]:
        status, output = check(*arguments)
        assert status == 2 and message in output


def test_the_signs_of_a1_and_a2_are_named_with_what_the_others_would_give(bench, check):
    Path("k.h").write_text("float k[] = {0.2f, 0.2f, 0, -0.9f, 0, 0.25f, 0.25f, 0, -0.9f, 0};")
    status, output = check("k.h", "--sampling-rate", 48_000)
    assert "negated signs (y[n] adds a1 y[n-1]), which is assumed" in output
    assert status == 0 and "--feedback-signs scipy, the verdict would be FAILED" in output
    assert "at 48000 Hz, as --sampling-rate says" in output
    status, output = check("k.h", "--sampling-rate", 48_000, "--feedback-signs", "scipy")
    assert status == 1 and "--feedback-signs negated, the verdict would be PASSED" in output


def test_two_ears_are_not_chained(bench, check):
    row = "0.05,0,0,1,-0.99,0"
    Path("one.csv").write_text(row)
    Path("ears.csv").write_text(f"ear,b0,b1,b2,a0,a1,a2\nleft,{row}\nright,{row}")
    Path("ears.txt").write_text("biquad1,\nb0=0.05,\nb1=0,\nb2=0,\na1=0.99,\na2=0\n\n" * 2)
    outputs = [check(file, *RATE)[1] for file in ("one.csv", "ears.csv", "ears.txt")]
    assert len({re.search(r"\S+ dB at 100 Hz", output)[0] for output in outputs}) == 1
    assert "cancels nothing" not in outputs[0]


def test_a_filter_that_cancels_nothing_passes_with_a_warning(bench, lag, check):
    np.savetxt("weak.txt", np.vstack([lag, [1e-3, 0, 0, 1, 0, 0]]))
    status, output = check("weak.txt", *RATE)
    assert status == 0 and "Warning: The filter cancels nothing" in output


def test_a_thin_margin_fails_a_filter_from_elsewhere_only_when_asked(deployed, check):
    deployed.configure(margins={"gain_db": 30})
    own = deployed.deploy / "sos.csv"
    Path("mine.csv").write_text(own.read_text())
    status, output = check("mine.csv")
    assert status == 0 and re.search(r"gain margin .* at least 30.0 dB +MISSED +.*s3", output)
    assert "only with --enforce-margins" in output
    assert check("mine.csv", "--enforce-margins")[0] == check(own)[0] == 1


@pytest.mark.slow
def test_a_pass_on_doubtful_paths_says_so_also_in_json_and_from_stored_paths(bench, lag, check):
    bench.measure("c", 1.0, 8)
    bench.deploy_controller(lag)
    bench.check_quality()
    np.savetxt("mine.txt", lag)
    for paths in ("ear", "results/ear/plants.nc"):
        status, output = check("mine.txt", paths, *RATE, "--json")
        verdict = json.loads(output.splitlines()[0])
        assert status == 0 and "delay" in [finding["kind"] for finding in verdict["findings"]]
        assert "The paths have findings (delay)" in verdict["remarks"][0]


def test_a_reader_that_stops_early_is_no_error(bench, lag, check, monkeypatch):
    np.savetxt("mine.txt", lag)
    monkeypatch.setattr("builtins.print", Mock(side_effect=BrokenPipeError))
    assert check("mine.txt", *RATE) == (141, "")


def test_one_filter_that_fails_fails_the_set_with_its_reason(bench, lag, check):
    np.savetxt("k.txt", lag)
    np.savetxt("m.txt", [[1, 0, 0, 1, -1.5, 0]])
    status, output = check("k.txt", "--playback", "m.txt", *RATE)
    assert status == 1 and output.endswith("The set of filters FAILED.\n")
    verdict = json.loads(check("k.txt", "--playback", "m.txt", *RATE, "--json")[1].splitlines()[0])
    assert not verdict["passed"] and verdict["reasons"] == ["The playback filter is not stable."]
