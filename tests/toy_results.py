"""A toy device with awkward names and a model that fails, and how to read its results."""

import csv
from html.parser import HTMLParser

import numpy as np
from scipy.signal import sosfreqz

from ancpkg.core.controllers import FirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import write_dataset
from ancpkg.jobs import deployment, design, hybrid, report
from ancpkg.jobs.figures import write_figures
from ancpkg.jobs.subject_study import write_study
from ancpkg.measurement.quality.findings import Finding, write_findings
from ancpkg.settings.config import Device
from ancpkg.verification import verify

RATE = 48_000.0
NAMES = ("<b>x</b>", "=1+1", "$a_b$", "</script>$\\frac$")
TAPS = [[0, 0.9, 0.1, 0], [0, 1.1, 0, 0.1], [0, 1, 0.2, -0.1], [0, 0.7, 0, 0], [0, 1.4, 0.2, 0]]
FITS = ("normal", "normal", "normal", "loose", "tight")
PLANTS = Plants.from_arrays(TAPS, RATE, FITS, (*NAMES, "dummy_head"))
# The first ear is also heard from the side, where the noise leaks in 10 % more.
PRIMARIES = np.pad(np.array([*TAPS, TAPS[0]]), ((0, 0), (0, 4092))) * [*[[0.5]] * 5, [0.55]]
OUTER = OuterPaths.from_arrays(
    PLANTS, PRIMARIES, np.full((5, 1), 1e-4), [*range(5), 0], [*"00000", "90"]
)
DEVICE = Device(
    name="toy",
    measurements="sheet.csv",
    models=["multi_disk", "ellipse", "convex_hull"],
    design={"taps": 16, "bins": 2048, "gain_limit_db": 20},
    reduction={"order": 2},
    feedforward={"order": 2},
    playback={"order": 2},
    chip={"sampling_rate_hz": RATE},
)
BROKEN = "ellipse"


def build(folder, device, plants, broken, outer=None):
    """Run every job on the plants. The `broken` models get an unstable FIR controller."""
    files = DeviceFiles(folder)
    write_dataset(files.plants, plants.to_dataset())
    if outer:
        write_dataset(files.outer_paths, outer.to_dataset())
    for name in device.models:
        design.write_model(files, device, name)
        if name in broken:
            controller = FirController(np.array([1.5]), plants.nominal, RATE)
            outcome = Outcome(controller, verify(controller, plants, device.design))
            outcome.write(files.fir(name), plants, {})
        else:
            design.write_controller(files, device, name)
        design.write_reduced(files, device, name)
        deployment.write_quantised(files, device, name)
        hybrid.write_feedforward(files, device, name, bool(outer) and name == "convex_hull")
        hybrid.write_playback(files, device, name)
        deployment.write_exports(files, device, name, [])
    write_study(files, device, None)
    findings = [Finding(f"{name}.wav", name, "noise", "It is noisy.") for name in NAMES]
    write_findings(folder / "findings.json", findings, [f"left out {NAMES[0]}"])
    report.write_summary(files, device)
    write_figures(files, device)


class Page(HTMLParser):
    """The tags of a page, and the text that a reader sees."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += "" if self.cdata_elem else data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def k_of(folder, model, frequencies):
    controller = Outcome.read(folder / "quantised" / f"{model}.nc").controller
    return sosfreqz(controller.sos, np.asarray(frequencies, dtype=float), fs=RATE)[1]


def g_of(frequencies):
    return np.array(TAPS) @ np.exp(-2j * np.pi * np.outer(range(4), frequencies) / RATE)
