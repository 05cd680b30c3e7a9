"""Fixtures: controllers to deploy, and a small study without the workflow."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.exports.manifest import Manifest
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import write_dataset
from ancpkg.jobs.checking import Paths
from ancpkg.jobs.deployment import write_exports, write_quantised
from ancpkg.jobs.measurement import write_paths
from ancpkg.jobs.quality import write_quality
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.settings.reading import load_devices
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import Verdict, verify

RATE = 192_000.0


def resonance(frequency, damping):
    """The polynomial with a pair of roots at `frequency` in Hz."""
    root = np.exp(2 * np.pi * frequency / RATE * (-damping + 1j * np.sqrt(1 - damping**2)))
    return np.array([1, -2 * root.real, abs(root) ** 2])


def bell(frequency, zero_damping, pole_damping):
    return np.append(resonance(frequency, zero_damping), resonance(frequency, pole_damping))


@pytest.fixture(scope="session")
def random_cascade():
    """Makes a controller like a reduced one, with its zeros shuffled among the sections."""

    def make(seed, sections=25, lowest_hz=8):
        random = np.random.default_rng(seed)
        centres = np.geomspace(lowest_hz, 18_000, sections) * random.uniform(0.9, 1.1, sections)
        dampings = random.uniform(0.05, 0.7, sections)
        poles = [resonance(f, d) for f, d in zip(centres, dampings, strict=True)]
        zeros = [
            resonance(f * random.uniform(0.95, 1.15), d * random.uniform(0.7, 1.4))
            for f, d in zip(centres, dampings, strict=True)
        ]
        return IirController(np.hstack([random.permutation(zeros), poles]), RATE)

    return make


@pytest.fixture(scope="session")
def exact_response():
    """K of SciPy's rows, in extended precision and without the package's own code."""

    def respond(sos, frequencies):
        delay = np.exp(-2j * np.pi * np.asarray(frequencies, np.longdouble) / RATE)
        powers = delay ** np.arange(3)[:, None]
        sos = np.asarray(sos, np.longdouble)
        return ((sos[:, :3] @ powers) / (sos[:, 3:] @ powers)).prod(axis=0).astype(complex)

    return respond


@pytest.fixture(scope="session")
def lag():
    """A lag filter with two bells. It passes on the bench's paths, and howls at ten times this."""
    lag = [0.02, 0.0, 0.0, 1.0, -0.9967, 0.0]
    return np.array([lag, bell(45, 0.9, 0.5), bell(2500, 0.2, 0.4)])


def check_quality(device):
    files, entries = DeviceFiles.of(device.name), catalogue_of(device).entries
    subjects = sorted({entry.subject for entry in entries})
    for subject in subjects:
        write_paths(files, device, subject, [e for e in entries if e.subject == subject])
    write_quality(files, device, subjects, ())


@dataclass(frozen=True)
class Bench:
    """The current folder as a study of the device `ear`, in which jobs are called directly."""

    deploy = Path("results/ear/deploy/disk")

    @property
    def device(self):
        return load_devices([Path("config.yaml")])["ear"]

    @property
    def manifest(self):
        return Manifest.read(self.deploy / "manifest.json")

    @property
    def files(self):
        return sorted(file.name for file in self.deploy.glob("*"))

    def configure(self, **settings):
        config = {"models": ["disk"], "devices": {"ear": {"measurements": "sheet.csv"}}}
        config["margins"] = {"infrasound_gain_db": 20}  # The lag filter has 16 dB.
        Path("config.yaml").write_text(yaml.safe_dump(config | settings))

    def measure(self, name, gain, delay):
        """A simulated path: a low-pass with a delay in samples."""
        impulse = signal.unit_impulse(128, delay) * gain
        taps = signal.sosfilt(signal.butter(2, 5000, fs=48_000, output="sos"), impulse)
        soundfile.write(f"{name}.wav", taps, 48_000, "DOUBLE")

    def check_quality(self):
        """Run the jobs that lead to findings.json."""
        check_quality(self.device)

    def deploy_controller(self, sos, rate=RATE, fir_passed=True, reduced_verdict=None):
        """Run the deployment job on these biquads, and return the quantised outcome."""
        device, files = self.device, DeviceFiles.of("ear")
        plants = Paths.of(device).plants
        model = UncertaintyModel.fit("disk", plants, np.linspace(0, 24e3, 513), device.uncertainty)
        write_dataset(files.plants, plants.to_dataset())
        write_dataset(files.model("disk"), model.to_dataset())
        fir = Verdict(passed=True) if fir_passed else Verdict(reasons=("It howls.",))
        Outcome(None, fir).write(files.fir("disk"), plants, {})
        controller = IirController(sos, rate)
        verdict = reduced_verdict or verify(controller, plants, device.design)
        Outcome(controller, verdict).write(files.reduced("disk"), plants, {})
        write_quantised(files, device, "disk")
        write_exports(files, device, "disk", catalogue_of(device).entries)
        return Outcome.read(files.quantised("disk"))


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Three paths, and no results yet."""
    monkeypatch.chdir(tmp_path)
    bench = Bench()
    bench.configure()
    for name, gain, delay in [("a", 1.0, 2), ("b", 0.6, 2), ("c", 1.4, 3)]:
        bench.measure(name, gain, delay)
    Path("sheet.csv").write_text(
        "file,subject,fit\na.wav,s1,normal\nb.wav,s2,loose\nc.wav,s3,tight\n"
    )
    return bench


@pytest.fixture
def deployed(bench, lag, tmp_path_factory):
    """The bench, with the lag filter exported. That is done once, and copied for later tests."""
    first = tmp_path_factory.getbasetemp() / "deployed"
    if not first.exists():
        assert bench.deploy_controller(lag).verdict.passed
        shutil.copytree(".", first)
    shutil.copytree(first, ".", dirs_exist_ok=True)
    return bench
