"""`ancpkg check`, on exports and on files as other tools write them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import signal

from ancpkg.cli import main
from ancpkg.errors import InputError
from ancpkg.exports.formats import cookbook
from ancpkg.exports.reading import read_cascade
from ancpkg.files.storage import FORMAT_VERSION

RATE = ["--sampling-rate", "192000"]
ROW = [0.25, -0.5, 0.125, 1, -1.5, 0.625]


@pytest.fixture
def check(capsys):
    def run(*arguments):
        status = main(["check", *map(str, arguments)])
        return status, "".join(capsys.readouterr())

    return run


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "filter").write_text(text, encoding=encoding, newline="")
    return read_cascade(tmp_path / "filter")[1]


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


def test_a_failure_names_the_subject_the_fit_and_the_frequency(deployed, check):
    deployed.measure("b", 12.0, 2)
    status, output = check(deployed.deploy / "sos.csv", "ear")
    assert status == 1 and "Margins" not in output
    assert re.search(r"subject s2, loose fit .* oscillate at \d+\.\d Hz", output)


def test_the_signs_of_a_file_from_elsewhere_are_asked_for_or_stated(bench, lag, check):
    rows = np.delete(lag, 3, axis=1) * [-1, -1, -1, -1, -1]
    np.savetxt("five.csv", rows, delimiter=",")
    for options, status, message in [
        ([], 2, "give --sampling-rate"),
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
        ([file, "--sampling-rate", "48000"], "says 192000 Hz"),
        ([file, "--minus-sign", "included"], "contradicts"),
        ([file.with_name("cmsis_q31.h"), "--feedback-signs", "negated"], "fixes the signs"),
    ]:
        status, output = check(*arguments)
        assert status == 2 and message in output


@pytest.mark.parametrize(
    "text",
    [
        "0.25 -0.5 0.125 1 -1.5 0.625",
        "  2.5e-01\t-5e-1\t.125\t1\t-1.5\t0.625\r\n\r\n",
        "b0;b1;b2;a0;a1;a2\n0,25;\u22120,5;0,125;1;-1,5;0,625;;",
        'name,a0,a1,a2,b0,b1,b2\nbass,1,"-1,5",0.625,0.25,-0.5,0.125',
        "# A0, A1, A2, B0, B1, B2\n1, -1.5, 0.625, 0.25, -0.5, 0.125  # bass",
        "biquad1,\nb0=0.25,\nb1=-0.5,\nb2=0.125,\na1=1.5,\na2=-0.625,",
        "Biquad 1, a1 = 1.5, a2 = -0.625, a0 = 1, b0 = 0.25, b1 = -0.5, b2 = 0.125",
        "static float32_t state[4] = {0};\n"
        "float32_t c[] = { .25f, -0.5f, /* 7, */ 0.125, 1.5F, -6.25e-1f }; // 9",
        "#define POST_SHIFT (1)\n"
        "const q31_t c[5] = {0x10000000, 0xE0000000, 134217728, 0x60000000, -671088640};",
        "filters:\n  x: {type: Biquad, parameters: {type: Free, a1: -1.5, a2: 625e-3, b0: 0.25, "
        "b1: -0.5, b2: 0.125}}\npipeline:\n- {type: Filter, channel: 0, names: [x]}",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_tools_files_give_the_same_row(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding).sos.tolist() == [ROW]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no biquad"),
        ("1,0,0,1,0,0\n1,0,0,1,0", "line 2: there are 5 values"),
        ("1,0,x,1,0,0", 'line 1: "x" is not a finite number'),
        ("1,0,0,1,0,0\n#DIV/0!,0,0,1,0,0", 'line 2: "#DIV/0!" is not'),
        ("1,0,nan,1,0,0", "not a finite number"),
        ("# sampling_rate: 192,000\n1,0,0,1,0,0", "is unclear"),
        ("# sampling_rate: 48000\n# sampling_rate: 96000\n1,0,0,1,0,0", "both 48000 and 96000"),
        ("# minus_sign: maybe\n1,0,0,1,0,0", '"maybe" is unknown'),
        ("biquad1,\nb0=1,\nb1=0,\nb2=0,\na1=0", "biquad 1: it has b0, b1, b2, a1;"),
        ("q31_t c[] = {1, 2, 3, 4, 5};", "postShift is unclear"),
        ("float c[] = {1, 2, 3, 4, 5, 6};", "6 coefficients"),
        ("float c[] = {1, 0, 0, 0, 0};\nfloat d[] = {2, 0, 0, 0, 0};", "2 arrays"),
        ('{"format_version": 1, "biquads": ["0800"]}', "not five words"),
        ("filters: {}", "'pipeline' is missing"),
        ("filters: {}\npipeline: [{type: Mixer, name: m}]", "has a Mixer"),
        (
            "filters: {d: {type: Delay, parameters: {}}}\npipeline: [{type: Filter, names: [d]}]",
            "Delay",
        ),
    ],
)
def test_a_malformed_file_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=f"filter.*{message}"):
        read(tmp_path, text)


def test_a_camilladsp_pipeline_decides_what_counts(tmp_path):
    filters = {
        "half": {"type": "Gain", "parameters": {"gain": -20, "inverted": True}},
        "twice": {"type": "Gain", "parameters": {"gain": 2, "scale": "linear"}},
    }
    steps = [
        {"type": "Filter", "channels": [0, 1], "names": ["half", "twice", "twice"]},
        {"type": "Filter", "channels": [1], "names": ["half"], "bypassed": True},
    ]
    config = {"devices": {"samplerate": 96_000}, "filters": filters, "pipeline": steps}
    cascade = read(tmp_path, yaml.safe_dump(config))
    assert cascade.sampling_rate == 96_000 and cascade.sos[:, 0].prod() == pytest.approx(-0.4)
    steps[1]["bypassed"] = False
    with pytest.raises(InputError, match="channels have different filters"):
        read(tmp_path, yaml.safe_dump(config))


@pytest.mark.parametrize("kind", cookbook.KINDS)
def test_named_biquads_are_the_cookbooks(kind):
    a, q, angle = 10 ** (-7 / 40), 1.3, 2 * np.pi * 900 / 48_000
    c, alpha = np.cos(angle), np.sin(angle) / (2 * q)
    beta, poles = 2 * np.sqrt(a) * alpha, [1 + alpha, -2 * c, 1 - alpha]

    def shelf(c):
        up, down = a + 1 + (a - 1) * c, a + 1 - (a - 1) * c
        zeros = a * np.array([down + beta, 2 * (a - 1 - (a + 1) * c), down - beta])
        return np.array([*zeros, up + beta, -2 * (a - 1 + (a + 1) * c), up - beta])

    row = {
        "Lowpass": [(1 - c) / 2, 1 - c, (1 - c) / 2, *poles],
        "Highpass": [(1 + c) / 2, -1 - c, (1 + c) / 2, *poles],
        "Bandpass": [alpha, 0, -alpha, *poles],
        "Notch": [1, -2 * c, 1, *poles],
        "Allpass": [*poles[::-1], *poles],
        "Peaking": [1 + alpha * a, -2 * c, 1 - alpha * a, 1 + alpha / a, -2 * c, 1 - alpha / a],
        "Lowshelf": shelf(c),
        "Highshelf": shelf(-c) * [1, -1, 1, 1, -1, 1],
    }[kind]
    gain = {"gain": -7} if kind in ("Peaking", "Lowshelf", "Highshelf") else {}
    found = cookbook.section(kind, {"freq": 900, "q": q} | gain, 48_000)
    np.testing.assert_allclose(found, np.divide(row, row[3]), atol=1e-12)
