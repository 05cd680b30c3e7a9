import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import soundfile
from scipy.io import loadmat

from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.files.layout import DeviceFiles
from ancpkg.jobs.measurement import write_paths, write_plants
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.names import file_names
from ancpkg.settings.config import Device, Settings

COLUMNS = "file,subject,fit,channel,excitation,reference_channel\n"


@pytest.fixture
def sheet_of(tmp_path):
    soundfile.write(tmp_path / "ir.wav", np.eye(64, 2) / 2, 48_000)
    soundfile.write(tmp_path / "long.wav", np.zeros((96_000, 2)), 48_000)
    soundfile.write(tmp_path / "slow.wav", np.zeros(64), 44_100)
    for name in ("broken.wav", "broken.ita", "other.xyz"):
        (tmp_path / name).write_text("no measurement")

    def write(rows, columns=COLUMNS):
        (tmp_path / "sheet.csv").write_text(columns + rows, encoding="utf-8")
        return Device(name="own", measurements=tmp_path / "sheet.csv")

    return write


def plants_of(device, folder, **settings):
    catalogue = catalogue_of(device)
    files = DeviceFiles(folder)
    for subject, entries in catalogue.subjects.items():
        write_paths(files, device, subject, entries)
    write_plants(files, Settings(plants=settings), list(catalogue.subjects))
    return Plants.read(files.plants)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("ir.wav,a,normal\ngone.wav,b,normal", r"row 3: .*gone\.wav does not exist"),
        ("ir.wav,a,lose", 'row 2: fit "lose" is unknown; use normal, loose or tight'),
        ("ir.wav,a,open", "no normal fit"),
        ("", "no normal fit"),
        ("ir.wav,,normal", "subject is empty"),
        ("ir.wav,a,normal,3", 'channel "3" is not in .*use one of 1, 2'),
        ("ir.wav,a,normal\nir.wav,a,normal,2", "row 3: .*also in row 2"),
        ("ir.wav,a,normal,,,,x", "7 cells for 6 columns"),
        ("long.wav,a,normal", "too long for an impulse response"),
        ("long.wav,a,normal,1,ir.wav", "delay is unknown"),
        ("long.wav,a,normal,1,ir.wav,1", "are both"),
        ("long.wav,a,normal,1,slow.wav,2", "44100 Hz"),
        ("long.wav,a,normal,1,gone.wav,2", r"gone\.wav does not exist"),
        ("broken.wav,a,normal", "cannot be read as sound"),
        ("broken.ita,a,normal", "cannot be read as an ITA"),
        ("other.xyz,a,normal", r"use one of \.wav, \.flac"),
        ("ir.wav,a,", "fit is empty"),
        ('ir.wav,"a,normal\nir.wav,b,normal', "row 2: a quote is not closed"),
    ],
)
def test_a_wrong_row_is_named(sheet_of, rows, message):
    with pytest.raises(InputError, match=message):
        catalogue_of(sheet_of(rows))


def test_a_missing_column_or_source_is_named(sheet_of, tmp_path):
    with pytest.raises(InputError, match='no column "fit"'):
        catalogue_of(sheet_of("ir.wav,a", "file,subject\n"))
    with pytest.raises(InputError, match=r"nowhere.*do not exist"):
        catalogue_of(Device(name="own", measurements=tmp_path / "nowhere"))


def test_an_assumed_latency_is_noted(sheet_of):
    sheet = sheet_of("long.wav,a,normal,1,ir.wav").measurements
    device = Device(name="own", measurements=sheet, estimation={"latency_samples": 12})
    assert "latency_samples = 12" in catalogue_of(device).notes[0]


def test_any_subject_name_survives_under_a_safe_file_name(sheet_of, tmp_path):
    subjects = ["007", "NA", "na", "Jörg M.", "Jorg M", "<b>x</b>", "a/b", "..", "nul", "李" * 200]
    names = file_names(subjects)
    assert (names["007"], names["NA"]) == ("007", "NA")
    assert len({name.lower() for name in names.values()}) == len(subjects)
    assert all(re.fullmatch(r"\w[\w.-]{0,63}", name, re.ASCII) for name in names.values())
    assert file_names(subjects[:4]).items() <= names.items()

    device = sheet_of("".join(f"ir.wav,{subject},normal,1\n" for subject in subjects))
    assert plants_of(device, tmp_path).subjects == tuple(subjects)


def test_the_plants_take_the_added_delay_and_the_tolerance(sheet_of, tmp_path):
    device = sheet_of("ir.wav,a,normal")
    plants = plants_of(device, tmp_path, added_delay_us=125, gain_tolerance_db=2)
    np.testing.assert_array_equal(plants.impulse_responses, np.eye(2, 70, 6) / 2)
    assert plants.gain_tolerance_db == 2


def test_the_pandar_folder_gives_its_44_paths_unchanged(shared_data, tmp_path):
    device = Device(name="qc20", measurements=shared_data / "pandar")
    plants = plants_of(device, tmp_path)
    files = sorted(shared_data.glob("pandar/*/acoustic_booth/*/*.ita"))
    stored = [loadmat(f)["ITA_TOOLBOX_AUDIO_OBJECT"]["data"][0, 0][:, :2].T for f in files]
    np.testing.assert_array_equal(plants.impulse_responses, np.vstack(stored))
    labels = {"normal": 32, "slightly loose": 2, "loose": 2, "closed": 4, "open": 4}
    assert Counter(plants.labels) == labels
    assert Counter(plants.fits) == {"normal": 32, "loose": 8, "tight": 4}
    assert set(Counter(plants.subjects).values()) == {2}
    assert len(catalogue_of(device).notes) == 1


def test_a_file_dropped_into_a_folder_is_picked_up(tmp_path):
    subjects = {
        "anna_normal_1.wav": ("anna", "normal"),
        "Anna B-slightly_loose.FLAC": ("Anna B", "loose"),
        "ben/tight 2.wav": ("ben", "tight"),
        "open/carl.wav": ("carl", "loose"),
        "Normal_dora.wav": ("dora", "normal"),
    }
    device = Device(name="own", measurements=tmp_path)
    (tmp_path / "licence.txt").write_text("Free to use.")
    for name, (subject, fit) in subjects.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        soundfile.write(tmp_path / name, np.eye(64)[3] / 2, 48_000)
        entries = catalogue_of(device).entries
        assert [(e.subject, e.fit) for e in entries if e.file.endswith(name)] == [(subject, fit)]
    for name in ("abnormal.wav", "eve_loose_tight.wav", "._anna_normal_1.wav"):
        shutil.copy(tmp_path / "anna_normal_1.wav", tmp_path / name)
    catalogue = catalogue_of(device)
    assert len(catalogue.subjects) == len(subjects)
    (note,) = catalogue.notes
    assert "left out 2 files" in note


@pytest.mark.slow
def test_remembered_headers_need_no_heavy_import_and_never_go_stale(sheet_of, tmp_path):
    device, cache = sheet_of("ir.wav,a,normal"), tmp_path / "cache"
    expected = catalogue_of(device, cache)
    code = (
        "import sys, pathlib\n"
        "from ancpkg.measurement.catalogue import catalogue_of\n"
        "from ancpkg.settings.config import Device\n"
        "device = Device(name='own', measurements=sys.argv[1])\n"
        "print(catalogue_of(device, pathlib.Path(sys.argv[2])))\n"
        "print({'scipy', 'soundfile', 'h5py', 'xarray'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, device.measurements, cache])
    assert printed.decode().splitlines() == [str(expected), "set()"]

    before = (tmp_path / "ir.wav").stat()
    soundfile.write(tmp_path / "ir.wav", np.eye(128)[3] / 2, 48_000)
    os.utime(tmp_path / "ir.wav", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (tmp_path / "ir.wav").stat().st_size == before.st_size
    assert len(catalogue_of(device, cache).subjects["a"]) == 1
    (cache / "own.json").write_text("[damaged")
    assert len(catalogue_of(device, cache).subjects["a"]) == 1


def test_a_licence_in_the_folder_is_read_once_until_it_changes(tmp_path, monkeypatch):
    folder, cache = tmp_path / "paths", tmp_path / "cache"
    folder.mkdir()
    soundfile.write(folder / "anna_normal.wav", np.eye(64)[3] / 2, 48_000)
    (folder / "licence.txt").write_text("Use it freely.")
    device = Device(name="own", measurements=folder)
    assert not catalogue_of(device, cache).notes
    with monkeypatch.context() as patch:
        patch.delattr("ancpkg.measurement.formats.read_header")
        assert not catalogue_of(device, cache).notes

    rows = "".join(f"{hertz} -6 {-hertz / 100}\n" for hertz in range(10, 24_000, 10))
    (folder / "licence.txt").write_text(f"Freq(Hz) SPL(dB) Phase(degrees)\n{rows}")
    (note,) = catalogue_of(device, cache).notes
    assert "does not give one fit" in note


def test_too_many_paths_are_refused_before_any_file_is_opened(sheet_of):
    with pytest.raises(InputError, match="more than the limit of 10,000 paths"):
        catalogue_of(sheet_of("gone.wav,a,normal\n" * 10_001))


def test_too_many_taps_are_refused(sheet_of, tmp_path):
    soundfile.write(tmp_path / "full.wav", np.zeros(72_000), 48_000)
    with pytest.raises(InputError, match=r"1,400 paths of up to 72,000 taps, and the limit"):
        catalogue_of(sheet_of("".join(f"full.wav,{n},normal\n" for n in range(1400))))


def test_the_recording_without_a_loopback_never_reaches_a_design(shared_data, sheet_of, tmp_path):
    folder = shared_data / "headphone-sweep"
    with pytest.raises(InputError, match="gives no path: left out 3 files"):
        catalogue_of(Device(name="own", measurements=folder))
    row = f"{folder / 'headphones.wav'},a,normal,1,{next(folder.glob('Sweep-sequence*'))}"
    with pytest.raises(InputError, match=r"headphones\.wav.*delay is unknown"):
        catalogue_of(sheet_of(row))


def test_a_sheet_picks_ita_channels_and_may_keep_their_fits(shared_data, sheet_of):
    file = next(shared_data.rglob("*004_person*.ita"))
    subjects = catalogue_of(sheet_of(f"{file},both,\n{file},one,tight,secondaryr")).subjects
    assert [entry.label for entry in subjects["both"]] == ["normal", "slightly loose"]
    assert [(entry.channel, entry.fit) for entry in subjects["one"]] == [(1, "tight")]


@pytest.mark.parametrize("cell", ["takes/day 1", "take.wav", "3", "Left"])
def test_a_sheets_own_columns_are_not_taken_for_path_and_wearing(sheet_of, cell):
    device = sheet_of(f"ir.wav,a,normal,{cell},good", "file,subject,fit,path,hearing\n")
    assert [entry.kind for entry in catalogue_of(device).entries] == ["secondary"] * 2


def test_a_folders_outer_paths_are_not_read_as_secondary_paths(tmp_path):
    kept = ["anna_normal.wav", "anna_loose_leak.wav", "primary study/ben_normal.wav"]
    outer = ["anna_normal_primary.wav", "Primary/anna_normal.wav", "leak_paths/anna_normal.wav"]
    for name in kept + outer:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        soundfile.write(tmp_path / name, np.eye(64, 1) / 2, 48_000)
    catalogue = catalogue_of(Device(name="own", measurements=tmp_path))
    assert {entry.file for entry in catalogue.entries} == {(tmp_path / n).as_posix() for n in kept}
    assert len(catalogue.notes) == len(outer)


def test_a_primary_path_under_another_title_is_not_read_as_a_secondary_one(sheet_of):
    with pytest.raises(InputError, match="rename that column to path"):
        catalogue_of(sheet_of("ir.wav,a,normal,Primary", "file,subject,fit,Kind\n"))
