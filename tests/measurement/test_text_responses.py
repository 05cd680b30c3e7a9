from pathlib import Path

import numpy as np
import pytest

from ancpkg.errors import InputError
from ancpkg.measurement import formats
from ancpkg.measurement.formats.header import Hints
from ancpkg.measurement.quality.metrics import onset_s

LOG = 20 * 2 ** (np.arange(479) / 48)
PREAMBLE = """\
* Measurement data measured by REW V5.31
* Format: 256k Log Swept Sine, 1 sweep at -12.0 dBFS using a loopback as a timing reference
* Note: Jörg, 20 °C
* Smoothing: None
* Frequency Step: 1/48 octave
*
* Freq(Hz) SPL(dB) Phase(degrees)
"""


def spectra():
    """The frequencies, and below them each response."""
    return np.vstack(formats.read_spectra(Path("a.txt")))


@pytest.fixture
def export(headphone, listed):
    def export(frequencies=LOG, delay_us=60, separator=" ", edit=lambda points: points):
        values = headphone.spectrum(frequencies, delay_us)
        with np.errstate(divide="ignore"):
            points = np.c_[frequencies, 20 * np.log10(abs(values)), np.angle(values, deg=True)]
        lines = (separator.join(f"{number:.4f}" for number in row) for row in edit(points))
        text = PREAMBLE + "\n".join(lines) + "\n"
        Path("a.txt").write_text(text, encoding="utf-8")
        return text

    return export


@pytest.mark.slow
@pytest.mark.parametrize(
    "frequencies",
    [
        LOG,
        2 * 2 ** (np.arange(320) / 24),
        np.arange(2049) * 48_000 / 4096,
        np.arange(1, 2049) * 44_100 / 4096,
        np.arange(7, 6826) * 48_000 / 16_384,
        np.arange(20, 20_000, 7.0),
    ],
    ids=["log", "log from 2 Hz", "FFT", "FFT at 44.1 kHz", "part of an FFT", "linear"],
)
def test_any_spacing_gives_the_closed_form(export, imported, headphone, frequencies):
    export(frequencies)
    plants = imported("a.txt")
    assert headphone.error(plants, lowest=20) < 1e-3
    assert headphone.error(plants) < 5e-3


def test_a_long_delay_survives_logarithmic_steps(export, imported, headphone):
    export(delay_us=5060)
    assert headphone.error(imported("a.txt"), lowest=20, delay_us=5060) < 2e-3


@pytest.mark.parametrize(
    ("separator", "mark", "encoding"),
    [
        ("\t", ".", "utf-16"),
        (",", ".", "utf-8-sig"),
        (", ", ".", "cp1252"),
        (";", ",", "cp1252"),
        (", ", ",", "utf-8"),
        ("   ", ",", "utf-8"),
    ],
)
def test_any_separator_and_encoding(export, separator, mark, encoding):
    export()
    expected = spectra()
    text = export(separator=separator).replace(".", mark)
    Path("a.txt").write_text(text, encoding=encoding, newline="\r\n")
    np.testing.assert_array_equal(spectra(), expected)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda points: points[:, :2], "phase is needed"),
        (lambda points: points * [1, 1, 0], "phase is needed"),
        (lambda points: points * [1, 1, np.pi / 180], "radians"),
        (lambda points: points * [1, 1, -1], "phase has the opposite sign"),
        (lambda points: points + points[:, :1] * [0, 0, 0.2], "before time zero"),
        (lambda points: points * [1, np.nan, 1], "line 8: .*NaN"),
        (lambda points: np.r_[points[:9], points[8:]], "line 17: .*repeats a frequency"),
        (
            lambda points: points[:300],
            "covers 20 to 15.* up to 20000 Hz, or give its sampling_rate",
        ),
        (lambda points: points[100:], "covers 84.* from 20 Hz or less$"),
        (lambda points: points[::16], "too few"),
        (lambda points: points[:0], "no lines of frequency"),
    ],
)
def test_wrong_numbers_are_refused(export, imported, edit, message):
    export(edit=edit)
    with pytest.raises(InputError, match=rf"a\.txt.*{message}"):
        imported("a.txt")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("SPL(dB)", "Z(Ohms)", r'"Z\(Ohms\)", which is not the magnitude'),
        ("SPL(dB)", "SPL(dBA)", "not the magnitude"),
        ("SPL(dB)", "Gain(V/V)", "line 8: .* negative magnitude"),
        ("Phase(degrees)", "MinPhase(degrees)", "phase is needed"),
        ("Phase(degrees)", "Right(dB)", "phase is needed"),
        ("\n40.0000 ", "\nRight ear\n40.0000 ", "line 56: .* one table in each file"),
        ("\n20.0000 ", "\nn/a ", 'line 8: "n/a'),
        ("\n20.0000 ", "\n#DIV/0! ", 'line 8: "#DIV/0!'),
        ("* Freq(Hz) SPL(dB) Phase(degrees)\n20.0000 ", "#N/A;", 'line 7: "#N/A'),
        ("\n40.0000 ", "\n#DIV/0! ", 'line 56: "#DIV/0!'),
        ("\n40.0000 ", "\n#VALUE!,#VALUE!,#VALUE!\n40.0000 ", 'line 56: "#VALUE!'),
        ("\n40.0000 ", "\n", "line 56 has 2 numbers"),
    ],
)
def test_wrong_text_is_refused(export, imported, old, new, message):
    Path("a.txt").write_text(export().replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"a\.txt.*{message}"):
        imported("a.txt")


def test_comments_are_not_taken_for_a_spreadsheets_errors(export):
    text = export()
    expected = spectra()
    commented = "#NOTE! Left ear\n" + text.replace("\n40.0000 ", "\n#NVH 1.5 2.5\n40.0000 ")
    Path("a.txt").write_text(commented, encoding="utf-8")
    np.testing.assert_array_equal(spectra(), expected)


def test_what_a_file_admits_is_flagged(export, imported):
    def caveats():
        return [kind for kind, _ in formats.read_header(Path("a.txt")).caveats]

    export(LOG - 15)
    assert caveats() == []
    for mark in ("an acoustic timing reference", "a loopback with timing offset of 4 ms"):
        text = export(LOG - 15).replace("a loopback as a timing reference", mark)
        Path("a.txt").write_text(text, encoding="utf-8")
        assert caveats() == ["timing"]
    # Without a timing reference, REW puts the response's peak at time zero.
    text = export(delay_us=-120).replace("using a loopback as a", "with no")
    Path("a.txt").write_text(text.replace("None", "1/6 octave"), encoding="utf-8")
    assert caveats() == ["timing", "smoothing", "band"]
    response = imported("a.txt").impulse_responses[0]
    assert 0 < onset_s(response, 48_000) < 100e-6
    assert abs(np.fft.rfft(response, 48_000)[1000]) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("per_octave", [24, 48, 96])
def test_an_export_may_end_one_step_short_of_the_band_but_not_two(export, per_octave):
    steps = 19_990 * 2 ** (np.arange(-12 * per_octave, 1) / per_octave)
    export(steps[:-1] * 1.001)
    assert formats.read_header(Path("a.txt")).sampling_rate == 48_000
    export(steps[:-2])
    with pytest.raises(InputError, match=r"unknown above; .* up to 20000 Hz$"):
        formats.read_header(Path("a.txt"), Hints(sampling_rate=48_000))


def test_a_magnitude_with_a_footer_is_refused_for_its_phase(listed):
    points = "".join(f"{frequency:.1f}\t70.9\n" for frequency in LOG)
    footer = "overall dB\t94.8 dB\ndecay\tAverage\nlatitude\t0\npeak\t16.1Hz\n"
    Path("a.txt").write_text(f"FFT\tAnalyser\tv14.8\nFrequency\tdB\tUnweighted\n{points}{footer}")
    with pytest.raises(InputError, match=r"magnitude only .* the phase is needed"):
        listed("a.txt")


@pytest.mark.parametrize(
    ("titles", "columns", "message"),
    [
        ("", lambda g: [abs(g), np.angle(g, deg=True)], "may be dB or linear"),
        ("f,Magnitude,Phase", lambda g: [abs(g), np.angle(g, deg=True)], "may be dB or linear"),
        ("", lambda g: [g.real, g.imag], "an imaginary part"),
        ("f,dB,Phase", lambda g: [abs(g), np.unwrap(np.angle(g))], "in radians"),
        ("f,Left,Right", lambda g: [70 + abs(g), 71 + abs(g)], "the phase is needed"),
        ("f,Left dB,Right dB,Phase deg", lambda g: [g.real] * 3, "no magnitude belongs to a phase"),
        ("f,Left dB,Right phase (deg)", lambda g: [g.real] * 2, "no magnitude belongs to a phase"),
        ("", lambda g: [g.real] * 4, "5 columns without titles"),
        ("Hz,dB,Hz,deg", lambda g: [g.real, LOG + 1, 90 * g.real], "at different frequencies"),
    ],
)
def test_columns_of_doubtful_meaning_are_refused(listed, headphone, titles, columns, message):
    table = np.column_stack([LOG, *columns(headphone.spectrum(LOG))])
    np.savetxt("a.txt", table, "%.6f", ",", header=titles, comments="")
    with pytest.raises(InputError, match=message):
        listed("a.txt")


@pytest.mark.parametrize(
    ("titles", "order", "names"),
    [
        ("Hz,Left (dB),Phase,Right (dB),Phase", "fLlRr", ("left", "right")),
        ("Hz,L SPL,R SPL,R phase,L phase", "fLRrl", ("l", "r")),
        ("f,Ch1 phase,Ch1 dB,Ch2 phase,Ch2 dB", "flLrR", ("ch 1", "ch 2")),
        ("Hz,Mic 1 (dB),Phase shift,Mic 2 (dB),Phase shift", "fLlRr", ("mic 1", "mic 2")),
        ("Freq,dB,Phase,Freq,dB,Phase", "fLlfRr", ("", "")),
        (
            '"Response"\nLeft level,,Left phase,,Right level,,Right phase,\n'
            "X,Y,X,Y,X,Y,X,Y\nHz,dBSPL,Hz,deg,Hz,dBSPL,Hz,deg",
            "fLflfRfr",
            ("left", "right"),
        ),
    ],
)
def test_each_response_of_a_table_is_a_channel(listed, headphone, titles, order, names):
    left, right = headphone.spectrum(LOG), headphone.spectrum(LOG, delay_us=90) / 2
    columns = {"f": LOG, "L": 20 * np.log10(abs(left)), "R": 20 * np.log10(abs(right))}
    columns |= {"l": np.angle(left, deg=True), "r": np.angle(right, deg=True)}
    table = np.column_stack([columns[letter] for letter in order])
    np.savetxt("a.txt", table, "%.6f", ",", header=titles, comments="")
    assert tuple(entry.channel_name for entry in listed("a.txt")) == names
    np.testing.assert_allclose(spectra(), [LOG, left, right], rtol=1e-6)


def test_poor_coherence_is_flagged(export):
    text = export(LOG - 15, edit=lambda points: np.c_[points, np.where(LOG < 80, 0.4, 1)])
    Path("a.txt").write_text(text.replace("(degrees)", "(degrees) Coherence"), encoding="utf-8")
    ((kind, message),) = formats.read_header(Path("a.txt")).caveats
    assert kind == "noise" and "from 20 to 64 Hz" in message


@pytest.mark.parametrize(
    ("titles", "per_unit", "per_radian"),
    [
        ("H (mV / mV), Phase (rad)", 1, 1),
        ("H (V per mV), Phase (mrad)", 1e-3, 1e3),
        ("H at 100 mV (V/V), Phase with delay (deg)", 1, 180 / np.pi),
    ],
)
def test_units_are_read_whole(headphone, listed, titles, per_unit, per_radian):
    values = headphone.spectrum(LOG, 60)
    columns = np.c_[LOG, per_unit * abs(values), per_radian * np.angle(values)]
    np.savetxt("a.txt", columns, header=f"f (Hz), {titles}")
    assert spectra()[1] == pytest.approx(values)


def test_an_attenuation_is_not_taken_for_a_gain(export):
    Path("a.txt").write_text(export().replace("SPL(dB)", "Attenuation(dB)"), encoding="utf-8")
    with pytest.raises(InputError, match="not the magnitude of a path"):
        spectra()


@pytest.mark.parametrize(
    ("remark", "kinds"),
    [
        ("Normalized to 0 dB at 1 kHz", {"gain"}),
        ("Scale factor: 1.5", {"gain"}),
        ("Delay removed: 0.06 ms", {"timing"}),
        ("Normalised: no", set()),
        ("It is not normalised", set()),
        ("Scale factor: 1.0", set()),
        ("Delay removed: none", set()),
    ],
)
def test_a_remark_on_a_changed_gain_or_delay_is_a_finding(export, remark, kinds):
    Path("a.txt").write_text(f"* {remark}\n{export()}", encoding="utf-8")
    assert dict(formats.read_header(Path("a.txt")).caveats).keys() - {"band"} == kinds
