"""Make study.tar.xz. Run this in an empty folder, with the Python of release 0.1.0."""

import csv
import hashlib
import io
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import soundfile
import xarray as xr
from scipy import signal

CONFIG = """\
# Everything in this study is simulated.
design: {taps: 128, bins: 1024, gain_limit_db: 20}
reduction: {order: 6}
cross_validation: {folds: 2}
trade_offs: {peak_limit_db: [6], order: [4], added_delay_us: [20]}
devices:
  simulated:
    measurements: simulated/sheet.csv
"""
SWEEPS_CONFIG = """\
# A second simulated study in the same folder, run only as far as its plants.
estimation: {taps: 512}
devices:
  sweeps:
    simulation:
      {wearers: 1, fits_per_wearer: 1, loose_fits: 0, tight_fits: 0, open_cases: 0,
       closed_cases: 0, sweep_duration_s: 1}
"""
RATE, NOISE_RATE = 48_000, 8_000
# Subject, fit, gain, the leak's corner in Hz, and the driver's in Hz.
WEARINGS = [
    ("simulated_1", "normal", 1.0, 150, 3000),
    ("simulated_1", "tight", 1.15, 120, 3200),
    ("simulated_2", "normal", 0.95, 180, 2800),
    ("simulated_2", "loose", 0.85, 260, 2900),
]


def run(*arguments):
    subprocess.run([sys.executable, "-m", "ancpkg", "run", *arguments, "--cores", "1"], check=True)


def path_of(gain, leak_hz, driver_hz):
    response = gain * signal.unit_impulse(384, 2) / 2
    response = signal.lfilter(*signal.butter(1, leak_hz, "highpass", fs=RATE), response)
    return signal.lfilter(*signal.butter(2, driver_hz, fs=RATE), response)


def write_sheet(file, rows):
    with Path(file).open("w", newline="") as sheet:
        csv.writer(sheet).writerows(rows)


def write_measurements():
    Path("simulated").mkdir()
    rows = [("file", "subject", "fit")]
    for subject, fit, *shape in WEARINGS:
        rows.append((f"{subject}_{fit}.wav", subject, fit))
        soundfile.write(f"simulated/{rows[-1][0]}", path_of(*shape), RATE, "PCM_24")
    write_sheet("simulated/sheet.csv", rows)


def write_recordings():
    """One wearing. The disk's row has a fingerprint, the hull's none, and the ellipse's a howl."""
    folder = Path("study/simulated")
    folder.mkdir(parents=True)
    random = np.random.default_rng(0)
    noise = 0.05 * random.standard_normal(NOISE_RATE)
    frequencies = np.fft.rfftfreq(NOISE_RATE, 1 / NOISE_RATE)
    path = signal.freqz(path_of(1.0, 160, 2950), worN=frequencies, fs=RATE)[1]
    takes, fingerprints = {"silence": 1e-4 * random.standard_normal(NOISE_RATE), "off": noise}, {}
    for model in ("disk", "convex_hull", "ellipse"):
        stored = xr.load_dataset(f"results/simulated/quantised/{model}.nc")
        sos, rate = stored.sos.values, stored.sampling_rate
        loop = path * signal.sosfreqz(sos, frequencies, fs=rate)[1]
        takes[model] = np.fft.irfft(np.fft.rfft(noise) / (1 + loop))
        content = (sos + 0.0).astype("<f8").tobytes() + b"%d" % rate
        fingerprints[model] = "k" + hashlib.sha256(content).hexdigest()[:10]
    del fingerprints["convex_hull"]
    rows = [
        ["file", "subject", "fit", "controller", "wearing", "channel", "coefficients", "howled"]
    ]
    for name, samples in takes.items():
        soundfile.write(folder / f"{name}.flac", samples, NOISE_RATE, "PCM_16")
        rows.append([f"{name}.flac", "simulated_3", "normal", name, 1, 1])
        rows[-1] += [fingerprints.get(name, ""), "yes" if name == "ellipse" else ""]
    write_sheet(folder / "sheet.csv", rows)


def pack(archive):
    """Everything but logs and pictures, with its dates."""
    with tarfile.open(archive, "w:xz", preset=9) as tar:
        for file in sorted(file for file in Path().rglob("*") if file.is_file()):
            if file.suffix in (".png", ".pdf", ".html", ".log", ".lock"):
                continue
            content = file.read_bytes()
            if file.name == "figures.json":
                content = re.sub(rb'("(?:png|flac)": ")[^"]*', rb"\1", content)
            assert not any(str(path).encode() in content for path in (Path.cwd(), sys.prefix)), file
            member = tarfile.TarInfo(file.as_posix())
            member.size, member.mtime = len(content), file.stat().st_mtime
            tar.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    Path("config.yaml").write_text(CONFIG)
    Path("sweeps.yaml").write_text(SWEEPS_CONFIG)
    run("results/sweeps/plants.nc", "--configfile", "sweeps.yaml")
    write_measurements()
    run("results/simulated/summary.json")
    write_recordings()
    run("cross_validation", "trade_offs", "all")
    pack(Path(__file__).with_name("study.tar.xz"))
