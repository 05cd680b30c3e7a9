"""Impulse responses as text."""

from pathlib import Path

import numpy as np
import pytest

from ancpkg.errors import InputError
from ancpkg.measurement import formats
from ancpkg.measurement.quality.metrics import onset_s

REW = """\
* Impulse Response data saved by REW V5.31
* IR is not normalised
* IR window has not been applied
* IR is not the min phase version
* Excitation: 256k Log Swept Sine, 1 sweep at -12.0 dBFS using a loopback as a timing reference
* Response measured over: 2.2 to 23,999.9 Hz
{peak!r} // Peak value before normalisation
0 // Peak index
{length} // Response length
2.0833333333333333E-5 // Sample interval (seconds)
{start_s!r} // Start time (seconds)
120.0 // Data offset (dB)
* Data start
"""


@pytest.fixture
def rew(headphone, listed):
    def rew(start_us=-6010.0, delay_us=60, taps=4096, normalised=False, edit=("", "")):
        samples = headphone.response(taps=taps, delay_us=delay_us - start_us)
        peak = float(abs(samples).max())
        header = REW.format(peak=peak, length=taps, start_s=1e-6 * start_us).replace(*edit)
        if normalised:
            header, samples = header.replace("not normalised", "normalised"), samples / peak
        Path("a.txt").write_text(header + "".join(f"{sample:.7E}\n" for sample in samples))

    return rew


@pytest.mark.parametrize(
    "export",
    [
        {"start_us": 0.0},
        {"start_us": 10.0, "normalised": True},
        pytest.param({"start_us": -1e6 + 3, "taps": 65_536}, marks=pytest.mark.slow),
    ],
)
def test_rews_export_is_put_on_its_time_axis_at_its_gain(rew, imported, headphone, export):
    rew(**export)
    assert headphone.error(imported("a.txt")) < 1e-3
    assert formats.read_header(Path("a.txt")).caveats == ()


def test_a_response_before_time_zero_is_moved_only_if_its_timing_is_flagged(rew, imported):
    rew(delay_us=-500)
    with pytest.raises(InputError, match=r"a\.txt: .* before time zero"):
        imported("a.txt")
    rew(delay_us=-500, edit=("a loopback as a", "an acoustic"))
    assert 0 < onset_s(imported("a.txt").impulse_responses[0], 48_000) < 100e-6
    assert [kind for kind, _ in formats.read_header(Path("a.txt")).caveats] == ["timing"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("is not the min", "is the min"), "minimum-phase version"),
        (("4096 //", "8192 //"), "holds 4,096 samples, and its header says 8,192"),
        (("2.2 to 23,999.9", "2,2 to 16.000,0"), "covers 2.2 to 16000 Hz"),
        (("2.0833333333333333E-5", "?"), r'the sample interval "\?"'),
        (("* Data start", "* Sample rate: 44.1 kHz"), "rates 44100 and 48000"),
    ],
)
def test_what_rews_header_rules_out_is_refused(rew, listed, edit, message):
    rew(edit=edit)
    with pytest.raises(InputError, match=rf"a\.txt.*{message}"):
        listed("a.txt")


def lines(*columns):
    return "".join(",".join(f"{cell:.6g}" for cell in row) + "\n" for row in np.c_[*columns])


TIMES = np.arange(512) / 48_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda h: lines(h), "does not state its sampling rate"),
        (lambda h: "48000\n" + lines(h), 'line 1: "48000" looks like a length or a rate'),
        (lambda h: "0\n0.0208333\n512\n" + lines(h) + "title\n", 'line 3: "512" looks like'),
        (lambda h: "0.0x1\n" + lines(h), 'line 1: "0.0x1" is not a row'),
        (lambda h: "#N/A\n" + lines(h), 'line 1: "#N/A" is not a row'),
        (lambda h: lines(h[:3]) + "?\n" + lines(h[4:]), r'line 4: "\?" is not a row'),
        (lambda h: lines(np.round(32767 * h)), "full scale is unknown"),
        (lambda h: lines(20 * np.log10(abs(h))), "no impulse response, since it stays near"),
        (lambda h: "s,dB\n" + lines(TIMES, h), "no impulse response, since it is in dB"),
        (lambda h: "Left (mV) and right\n" + lines(h, h, h), "does not fit the 3 columns"),
        (lambda h: "t,h\nabout " + lines(TIMES + 1e-3, h), 'line 2: "about'),
        (lambda h: "\n".join(map(str, [0, *h])), 'line 1: "0" may be a title or a sample'),
        (lambda h: lines(h) + "# right\n" + lines(h), "line 514: .* follows a gap"),
        (lambda h: lines(*[h[:40]] * 30), "time cannot be told from channels"),
        (lambda h: "Time,h\n" + lines(1e3 * TIMES, h), "state its unit"),
        (lambda h: lines(np.delete(TIMES, 40), h[1:]), "line 41: .* even steps"),
        (lambda h: "# fs = 44100\n" + lines(TIMES, h), "states 44100 Hz, but its times give 48000"),
    ],
)
def test_doubtful_samples_are_refused(listed, headphone, text, message):
    Path("a.txt").write_text(text(headphone.response(taps=512)))
    with pytest.raises(InputError, match=rf"a\.txt.*{message}"):
        listed("a.txt")


def test_many_responses_in_rows(listed, headphone):
    responses = np.arange(1, 41)[:, None] * headphone.response(taps=128)
    np.savetxt("a.txt", responses)
    np.testing.assert_array_equal(formats.read_samples(Path("a.txt")), responses)


def test_a_count_of_samples_and_a_column_of_text_are_skipped(listed):
    samples = np.eye(64)[3] / 2
    rows = (f"{number};{sample};ok\n" for number, sample in enumerate(samples, start=1))
    Path("a.txt").write_text("Sample;Left;Status\n" + "".join(rows))
    np.testing.assert_array_equal(formats.read_samples(Path("a.txt")), [samples])


@pytest.mark.parametrize("width", [1, 2])
def test_the_numbers_that_pandas_gives_its_columns_are_no_samples(listed, width):
    samples = np.eye(width, 64, 3) / 2
    rows = [range(width), *samples.T.tolist()]
    Path("a.txt").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    np.testing.assert_array_equal(formats.read_samples(Path("a.txt")), samples)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("# fs = 48 kHz", 1),
        ("# fs = 48000\nLength 85 ms", 1),
        ("# fs = 48000\nVolume 50 %", 1),
        ("# fs = 48000\nSweep at 5 mV", 1),
        ("# fs = 48000\nLevel -12 dBFS", 1),
        ("# fs = 48000\nMic 1 mV", 1e-3),
        ("# fs = 48000\nSweep at 50 % (mV)", 1e-3),
    ],
)
def test_a_quantity_in_a_heading_is_not_the_samples_unit(headphone, listed, heading, factor):
    samples = headphone.response(taps=256)
    np.savetxt("a.txt", samples, header=heading, comments="")
    assert formats.read_samples(Path("a.txt"))[0] == pytest.approx(factor * samples)


def test_a_unit_that_only_a_remark_states_is_refused(headphone, listed):
    columns = np.c_[np.arange(256) / 48_000, headphone.response(taps=256)]
    np.savetxt("a.txt", columns, header="Y unit: mV\nTime (s), Amplitude")
    with pytest.raises(InputError, match="no column's title has that unit"):
        formats.read_header(Path("a.txt"))
