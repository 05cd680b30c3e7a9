"""A random path, written as text in a random unit and layout, comes back as it was."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from ancpkg.errors import InputError
from ancpkg.measurement import formats
from ancpkg.measurement.formats.header import Hints

# The delimiter, the decimal mark, the mark between thousands, and the quote round each cell.
DIALECTS = [
    (",", ".", "", ""),
    (", ", ".", "", ""),
    (" ", ".", "", ""),
    ("   ", ",", "", ""),
    ("\t", ".", ",", ""),
    (",\t", ".", "", ""),
    (";", ",", ".", ""),
    (";", ",", "\u202f", ""),
    (";", ".", "'", ""),
    (",", ",", "", '"'),
]
PREAMBLES = ["", "Left ear, take 2, 23 °C\n\n", "# Sweep 20 20000 48000\n", "Date: 01.03.2024\n"]
FOOTERS = ["", "overall dB 94.8 dB\nsaved\t2021/05/12 11:16\n", "];\n", "* End of data\n"]

FREQUENCIES = {"Frequency (Hz)": 1, "freq": 1, "f / kHz": 1e3, "Fréquence[Hz]": 1}
FREQUENCIES["omega (rad/s)"] = 1 / (2 * np.pi)
MAGNITUDES = {
    **dict.fromkeys(["SPL(dB)", "mag_db", "dBSPL", "Pegel in dB"], lambda g: 20 * np.log10(abs(g))),
    **dict.fromkeys(["Magnitude (V/V)", "|H|", "Gain [Pa/V]", "mag_linear"], abs),
    "Amplitude (mV/V)": lambda g: 1e3 * abs(g),
}
PHASES = {
    **dict.fromkeys(["Phase(degrees)", "Phase", "Winkel [°]"], lambda g: np.angle(g, deg=True)),
    "PhaseDeg": lambda g: np.angle(g, deg=True) % 360,
    "Angle (rad)": np.angle,
    "phase_rad": lambda g: np.unwrap(np.angle(g)),
}
CARTESIAN = [("Real", "Imag"), ("Re(H)", "Im(H)"), ("real_part (V/V)", "imag_part (V/V)")]
EXTRAS = ["Coherence", "THD[%]", "Group_delay (ms)", "Min_phase (deg)", "Noise_floor (dB)"]
TIMES = {"Time (s)": 1, "t": 1, "time_ms": 1e-3, "Zeit [µs]": 1e-6}
SAMPLES = {"h": 1, "Amplitude (V)": 1, "Pressure (mPa)": 1e-3, "IR (%FS)": 0.01}


def pick(rng, choices):
    choices = list(choices.items() if isinstance(choices, dict) else choices)
    return choices[rng.integers(len(choices))]


def random_path(rng, rate=48_000):
    """A leak, a resonance and a delay, with a gain from -30 to 30 dB and either polarity."""
    leak = signal.butter(1, rng.uniform(60, 300), "high", fs=rate, output="sos")
    driver = signal.cheby1(4, 3, rng.uniform(2e3, 9e3), fs=rate, output="sos")
    gain = rng.choice([-1, 1]) * 10 ** rng.uniform(-1.5, 1.5)
    return gain * signal.sosfilt(np.r_[leak, driver], np.eye(1, 600, rng.integers(2, 9))[0])


def write(rng, columns, sideways=False):
    """Write (title, values) pairs in a random dialect."""
    delimiter, decimal, thousands, quote = pick(rng, DIALECTS)
    marks = str.maketrans({".": decimal, ",": thousands if len(columns) > 1 else ""})
    style = pick(rng, [",.10f", ".9e", ",.10G"])
    rows = [
        [title, *(format(value, style).translate(marks) for value in values.tolist())]
        for title, values in columns
    ]
    lines = [
        delimiter.join(f"{quote}{cell}{quote}" for cell in row) + "\n"
        for row in (rows if sideways else zip(*rows, strict=True))
    ]
    mark = "" if sideways else pick(rng, ["", "* ", "# ", "%"])
    text = pick(rng, PREAMBLES) + mark + "".join(lines) + pick(rng, FOOTERS)
    encoding, ending = pick(rng, ["utf-8", "utf-8-sig", "utf-16"]), pick(rng, ["\n", "\r\n"])
    Path("a.txt").write_text(text, encoding=encoding, newline=ending)


def spectrum_columns(rng, frequencies, values):
    title, hertz = pick(rng, FREQUENCIES)
    if rng.random() < 0.25:
        columns = list(zip(pick(rng, CARTESIAN), [values.real, values.imag], strict=True))
    else:
        columns = [(t, form(values)) for t, form in (pick(rng, MAGNITUDES), pick(rng, PHASES))]
    for extra in rng.choice(EXTRAS, rng.integers(3), replace=False):
        columns.append((str(extra), rng.uniform(0.95, 1, len(values))))
    order = pick(rng, [1, 1, -1])
    shuffled = [columns[index] for index in rng.permutation(len(columns))]
    return [(t, v[::order]) for t, v in [(title, frequencies / hertz), *shuffled]]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_frequency_response_in_any_unit_and_layout(seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        frequencies = pick(rng, [np.geomspace, np.linspace])(rng.uniform(2, 20), 21_000, 80)
        values = signal.freqz(random_path(rng), worN=frequencies, fs=48_000)[1]
        write(rng, spectrum_columns(rng, frequencies, values), sideways=rng.random() < 0.15)
        found = np.vstack(formats.read_spectra(Path("a.txt")))
        np.testing.assert_allclose(found, [frequencies, values], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_without_its_titles_a_response_is_read_rightly_or_refused(seed):
    rng = np.random.default_rng(seed)
    outcomes = set()
    for _ in range(40):
        frequencies = np.geomspace(5, 21_000, 80)
        values = signal.freqz(random_path(rng), worN=frequencies, fs=48_000)[1]
        magnitude, phase = (pick(rng, forms)[1](values) for forms in (MAGNITUDES, PHASES))
        columns = pick(rng, [[magnitude, phase]] * 3 + [[values.real, values.imag]])
        np.savetxt("a.txt", np.column_stack([frequencies, *columns]))
        try:
            found = formats.read_spectra(Path("a.txt"))[1]
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            np.testing.assert_allclose(found, [values], rtol=1e-6)
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("form", ["{0.real:.9g}{0.imag:+.9g}i", "({0.real:.9e}{0.imag:+.9e}j)"])
def test_complex_numbers_as_matlab_and_numpy_write_them(form):
    frequencies, values = signal.freqz(random_path(np.random.default_rng(0)), worN=64, fs=48_000)
    rows = zip(frequencies, values, strict=True)
    Path("a.txt").write_text("".join(f"{f},{form.format(value)}\n" for f, value in rows))
    np.testing.assert_allclose(formats.read_spectra(Path("a.txt"))[1], [values], rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_impulse_responses_in_any_unit_and_layout(seed):
    rng = np.random.default_rng(seed)
    for _ in range(15):
        rate = pick(rng, [44_100, 48_000, 51_200, 96_000, 192_000])
        paths = np.array([random_path(rng, rate) for _ in range(rng.integers(1, 4))])
        title, unit = pick(rng, SAMPLES)
        columns, hints = [(title, path / unit) for path in paths], Hints(sampling_rate=rate)
        if rng.random() < 0.6:
            (title, seconds), first, hints = pick(rng, TIMES), rng.integers(3), Hints()
            times = np.arange(paths.shape[1]) / rate / seconds
            columns = [(t, values[first:]) for t, values in [(title, times), *columns]]
        write(rng, columns, sideways=rng.random() < 0.15)
        assert formats.read_header(Path("a.txt"), hints).sampling_rate == rate
        np.testing.assert_allclose(formats.read_samples(Path("a.txt"), hints), paths, atol=1e-8)
