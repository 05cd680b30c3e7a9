import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal
from scipy.io import loadmat

from ancpkg.core.outer_paths import OuterPaths
from ancpkg.errors import InputError
from ancpkg.files.layout import DeviceFiles
from ancpkg.jobs.measurement import write_outer_paths, write_paths
from ancpkg.jobs.quality import write_quality
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.entries import entries_to_json
from ancpkg.measurement.primary import estimate_primary, regridded
from ancpkg.measurement.quality import read_findings
from ancpkg.numerics.signals import log_sweep
from ancpkg.settings.config import Device

RATE = 48_000
COLUMNS = "file,subject,fit,wearing,path,direction,channel,excitation,reference_channel\n"
PASSIVE = signal.butter(1, 400, fs=RATE)
BAND = (np.fft.rfftfreq(4800, 1 / RATE) > 60) & (np.fft.rfftfreq(4800, 1 / RATE) < 8000)


def noise(level, length, seed=0):
    return np.random.default_rng(seed).normal(0, level, length)


def from_outside(seed=0, rate=RATE):
    """The inner and the outer microphone. The sound reaches the outer one 2 samples late."""
    sound = noise(0.1, rate, seed)
    inner = signal.lfilter(*signal.butter(1, 400, fs=rate), sound)
    return inner + noise(1e-5, rate, seed + 100), np.roll(sound, 2)


def true_primary(taps=4800, rate=RATE):
    frequencies = np.fft.rfftfreq(taps, 1 / RATE)
    passive = signal.freqz(*signal.butter(1, 400, fs=rate), frequencies, fs=rate)[1]
    return passive * np.exp(2j * np.pi * frequencies * 2 / rate)


def outer_paths_of(device, folder):
    files, catalogue = DeviceFiles(folder), catalogue_of(device)
    for subject, entries in catalogue.subjects.items():
        write_paths(files, device, subject, entries)
    write_outer_paths(files, device, list(catalogue.subjects), catalogue.outer)
    write_quality(files, device, list(catalogue.subjects), [], has_outer_paths=True)
    return OuterPaths.read(files.outer_paths), read_findings(files.findings)


@pytest.fixture
def device_of(tmp_path, monkeypatch, headphone):
    monkeypatch.chdir(tmp_path)
    path = headphone.response(taps=2048)
    for name, gains in {
        "g": [1],
        "g2": [0.9],
        "f": [0.01],
        "ears": [1, 0.8],
        "leaks": [0.02, 0.03],
    }.items():
        soundfile.write(f"{name}.wav", np.outer(path, gains), RATE, "DOUBLE")
    soundfile.write("room.wav", np.transpose(from_outside()), RATE, "FLOAT")

    def device_of(*rows, columns=COLUMNS, **settings):
        Path("sheet.csv").write_text(columns + "\n".join(rows), encoding="utf-8")
        return Device(name="own", measurements="sheet.csv", estimation={"taps": 4800}, **settings)

    return device_of


@pytest.mark.parametrize("rate", [48_000, 96_000])
def test_a_primary_path_comes_back_although_it_is_not_causal(rate):
    response, new_rate, _ = estimate_primary(*from_outside(rate=rate), rate, 4800)
    assert new_rate == RATE
    assert abs(np.fft.rfft(response) / true_primary(rate=rate) - 1)[BAND].max() < 0.05


def test_a_primary_path_is_zero_outside_the_loudspeakers_band():
    sound = np.pad(0.3 * log_sweep(2, RATE, 20, 10_000), 4000)
    inner = signal.lfilter(*PASSIVE, sound) + noise(1e-3, len(sound))
    outer = np.roll(sound, 2) + noise(1e-4, len(sound), 1)
    spectrum = np.fft.rfft(estimate_primary(inner, outer, RATE, 4800)[0])
    assert abs(spectrum - true_primary())[BAND].max() < 0.02
    assert abs(spectrum[1400:]).max() < 1e-12


def test_a_pair_of_impulse_responses_gives_their_quotient():
    room = np.eye(1, 4096, 300)[0] + 0.5 * np.eye(1, 4096, 420)[0]
    response, _, _ = estimate_primary(signal.lfilter(*PASSIVE, room), np.roll(room, 2), RATE, 4800)
    assert abs(np.fft.rfft(response) / true_primary() - 1)[BAND].max() < 0.05


def test_unrelated_microphones_are_refused():
    with pytest.raises(InputError, match="did not pick up the same sound"):
        estimate_primary(noise(0.1, RATE), noise(0.1, RATE, 1), RATE, 4800)


def test_another_length_keeps_a_circular_spectrum():
    longer = regridded(np.fft.irfft(true_primary(2048)), RATE, 4800, RATE)
    assert abs(np.fft.rfft(longer) - true_primary())[BAND].max() < 1e-4


def test_rows_are_tied_to_their_wearings_in_any_order(device_of, tmp_path):
    device = device_of(
        "room.wav,anna,normal,B,Primary,-90°,1,,2",
        "leaks.wav,ben,loose,,leak",
        "g.wav,anna,normal,a",
        "g2.wav,anna,normal,b,secondary",
        "ears.wav,ben,loose",
        "f.wav,anna,normal,a,feedback",
        "f.wav,carl,normal,,leak",
        plants={"added_delay_us": 125, "gain_tolerance_db": 1},
    )
    outer, findings = outer_paths_of(device, tmp_path)
    assert "no secondary path has its subject" in catalogue_of(device).notes[0]
    assert outer.plants.subjects == ("anna", "anna", "ben", "ben")
    secondary, leak = (abs(p.impulse_responses).max(axis=1) for p in (outer.plants, outer.leaks))
    np.testing.assert_allclose(leak / secondary, [0.01, 0, 0.02, 0.03 / 0.8])
    assert (list(outer.wearings), outer.directions) == ([1], ("270",))
    assert abs(np.fft.rfft(outer.primaries[0]) / true_primary() - 1)[BAND].max() < 0.05
    for paths in (outer.plants, outer.leaks):
        assert not paths.impulse_responses[:, :6].any()
        assert paths.gain_tolerance_db == 1
    assert not [finding for finding in findings if finding.path != "secondary"]

    chosen = outer.select(np.array([3, 1]))
    assert (list(chosen.wearings), list(chosen.has_leak)) == ([1], [True, False])
    assert not len(outer.select(np.array([0])).primaries)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["g2.wav,a,normal", "f.wav,a,normal,,leak"], "row 4 .* for 2 secondary .*under wearing"),
        (["leaks.wav,a,normal,,leak"], "row 3 has 2 leak paths for 1 secondary"),
        (["f.wav,a,normal,,leak", "g2.wav,a,normal,,leak"], "both give the leak path"),
        (["f.wav,a,normal,,laek"], 'row 3: path "laek" is unknown'),
        (["room.wav,a,normal,,primary,,1,g.wav"], "name it under reference_channel"),
    ],
)
def test_a_row_that_cannot_be_tied_is_named(device_of, rows, message):
    with pytest.raises(InputError, match=message):
        catalogue_of(device_of("g.wav,a,normal", *rows))


def test_a_sheet_of_the_release_lists_what_it_did(device_of):
    catalogue = catalogue_of(device_of("g.wav,a,normal,C:\\lab", columns="file,subject,fit,path\n"))
    assert not catalogue.outer
    # Stored manifests hold a digest of these fields.
    assert list(json.loads(entries_to_json(catalogue.entries))[0])[-2:] == ["gain_db", "latency_us"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "kinds"),
    [
        (lambda inner, outer: (inner, outer), set()),
        (lambda inner, outer: (-inner, outer), {"polarity"}),
        (lambda inner, outer: (outer, inner), {"gain"}),
        (lambda inner, outer: (inner / 10, outer), {"gain"}),
        (lambda inner, outer: (np.roll(inner, 200), outer), {"delay"}),
        (lambda inner, outer: (inner + noise(0.05, RATE, 9), outer), {"noise"}),
        (lambda inner, outer: (inner, outer.clip(-0.15, 0.15)), {"clipping"}),
    ],
)
def test_a_spoilt_primary_path_gets_its_finding(device_of, tmp_path, spoil, kinds):
    soundfile.write("side.wav", np.transpose(from_outside(1)), RATE, "FLOAT")
    soundfile.write("spoilt.wav", np.transpose(spoil(*from_outside(2))), RATE, "FLOAT")
    rows = [f"{name}.wav,a,normal,,primary,{name},1,,2" for name in ("room", "side", "spoilt")]
    _, findings = outer_paths_of(device_of("g.wav,a,normal", *rows), tmp_path)
    assert {(f.source[:6], f.kind) for f in findings} == {("spoilt", kind) for kind in kinds}
    assert not any(finding.blocking for finding in findings)


def test_swapped_microphones_block_by_their_leak(device_of, tmp_path):
    _, (*_, finding) = outer_paths_of(device_of("f.wav,a,normal", "g.wav,a,normal,,leak"), tmp_path)
    assert (finding.path, finding.kind, finding.blocking) == ("leak", "gain", True)


def test_a_leak_below_the_noise_is_bounded_and_not_refused(device_of, tmp_path, headphone):
    sweep = 0.5 * log_sweep(1, RATE)
    loopback = np.pad(sweep, (500, 20_000))
    leak = 1e-4 * headphone.response()
    heard = signal.fftconvolve(loopback, leak)[: len(loopback)] + noise(1e-2, len(loopback))
    soundfile.write("sweep.wav", sweep, RATE, "FLOAT")
    soundfile.write("take.wav", np.c_[heard, loopback], RATE, "FLOAT")
    device = device_of("g.wav,a,normal", "take.wav,a,normal,,leak,,1,sweep.wav,2")
    outer, findings = outer_paths_of(device, tmp_path)
    assert [finding.kind for finding in findings] == ["noise"]
    assert outer.leaks.error_radius(np.geomspace(100, 19_000, 50)).min() > 1e-4


@pytest.mark.slow
def test_pandar_gives_each_ear_its_own_paths(shared_data, tmp_path):
    outer, findings = outer_paths_of(
        Device(name="qc20", measurements=shared_data / "pandar"), tmp_path
    )
    assert findings == []
    assert (len(outer.plants.fits), outer.has_leak.sum(), len(outer.primaries)) == (46, 46, 116)
    file = next(shared_data.rglob("*004_person*.ita"))
    stored = loadmat(file)["ITA_TOOLBOX_AUDIO_OBJECT"]["data"][0, 0].T
    wearing = outer.plants.sources.index(f"{file}, channel SecondaryR")
    assert outer.plants.labels[wearing] == "slightly loose"
    np.testing.assert_array_equal(outer.plants.impulse_responses[wearing], stored[1])
    np.testing.assert_array_equal(outer.leaks.impulse_responses[wearing], stored[3])
    np.testing.assert_array_equal(outer.primaries[outer.wearings == wearing], stored[[5]])
    dummy = outer.select(np.array(outer.plants.subjects) == "dummy_head")
    assert sorted(map(int, dummy.directions)) == sorted(2 * list(range(0, 360, 10)))
    for source, wearing in zip(dummy.primary_sources, dummy.wearings, strict=True):
        assert source[-1] == dummy.plants.sources[wearing][-1] == dummy.leaks.sources[wearing][-1]


def test_leaks_alone_survive_their_file(device_of, tmp_path):
    outer, _ = outer_paths_of(device_of("g.wav,a,normal", "f.wav,a,normal,,leak"), tmp_path)
    assert (len(outer.primaries), outer.directions, list(outer.has_leak)) == (0, (), [True])
