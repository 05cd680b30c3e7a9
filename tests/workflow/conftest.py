"""A small measured study, and the comparison of two studies' results."""

import numpy as np
import pytest
import soundfile
import xarray as xr

from ancpkg.files.storage import read_dataset

TWO_DEVICES = """
models: [disk]
design: {taps: 64}
reduction: {order: 4}
cross_validation: {in_every_run: false}
devices:
  listed:
    measurements: sheet.csv
    models: [disk, ellipse]
  dropped:
    measurements: inbox
    design: {weight: {noise_recording: noise.wav}}
"""


@pytest.fixture(scope="session")
def write_path():
    """Writes the impulse response of a delayed low-pass with the given gain."""

    def write(file, gain):
        file.parent.mkdir(exist_ok=True)
        soundfile.write(file, np.pad(gain * 0.2 * 0.8 ** np.arange(125), (3, 0)), 48000, "FLOAT")

    return write


@pytest.fixture
def lab(finished, make_study, write_path):
    """A finished study of two devices: `listed` by a sheet, and `dropped` from a folder."""

    def make():
        study = make_study(TWO_DEVICES)
        rows = "a.wav,anna,normal\nb.wav,bertil,normal\nc.wav,carla,loose\n"
        (study.folder / "sheet.csv").write_text(f"file,subject,fit\n{rows}")
        files = ["a", "b", "c", "inbox/dora_normal_1", "inbox/emil_loose_1", "inbox/fritz_tight_1"]
        for name, gain in zip(files, [1.0, 1.1, 0.8, 1.0, 0.8, 1.2], strict=True):
            write_path(study.folder / f"{name}.wav", gain)
        noise = np.convolve(np.random.default_rng(0).normal(0, 0.1, 96000), np.hanning(200) / 100)
        soundfile.write(study.folder / "noise.wav", noise, 48000)
        return study

    return finished("lab", make)


@pytest.fixture(scope="session")
def assert_same_results():
    """Asserts that two studies hold the same files, with the same numbers and text."""

    def files(study):
        found = [file for file in study.results.rglob("*") if file.is_file()]
        return sorted(file.relative_to(study.results) for file in found)

    def compare(study, reference):
        assert files(study) == files(reference)
        for name in files(reference):
            ours, theirs = study.results / name, reference.results / name
            if name.suffix == ".nc":
                xr.testing.assert_identical(read_dataset(ours), read_dataset(theirs))
            elif name.suffix != ".log":
                assert ours.read_bytes() == theirs.read_bytes(), name

    return compare
