"""Each format is written by another library, and read through a sheet."""

import io
import os
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
import sofar
import soundfile
from scipy import signal

from ancpkg.errors import InputError
from ancpkg.measurement import formats
from ancpkg.measurement.formats.matlab import read_variables
from ancpkg.numerics.signals import log_sweep


def save_mat(name, variables, version):
    if version == "7.3":
        hdf5storage.savemat(name, variables, appendmat=False, store_python_metadata=False)
    else:
        scipy.io.savemat(name, variables, appendmat=False, do_compression=version == "7")


def cells(*values):
    column = np.empty((len(values), 1), dtype=object)
    for row, value in enumerate(values):
        column[row, 0] = value
    return column


each_mat_version = pytest.mark.parametrize("version", ["6", "7", "7.3"])


@pytest.fixture
def pair(headphone):
    return np.array([headphone.response(), 0.5 * headphone.response(delay_us=100)])


@pytest.mark.parametrize(
    ("name", "kind", "subtype", "bits"),
    [
        ("a.wav", "WAV", "PCM_U8", 8),
        ("a.wav", "WAV", "PCM_16", 16),
        ("a.WAV", "WAVEX", "PCM_24", 24),
        ("a.wav", "WAV", "PCM_32", 32),
        ("a.wav", "WAV", "FLOAT", 24),
        ("a.wav", "RF64", "DOUBLE", 53),
        ("a.w64", "W64", "PCM_24", 24),
        ("a.flac", "FLAC", "PCM_16", 16),
        ("a.flac", "FLAC", "PCM_24", 24),
        ("a.aiff", "AIFF", "PCM_24", 24),
    ],
)
def test_sound_is_read_to_its_last_bit_and_refused_when_cut(
    imported, pair, name, kind, subtype, bits
):
    soundfile.write(name, pair.T, 48_000, subtype, format=kind)
    assert abs(imported(name).impulse_responses - pair).max() <= 2.0 ** (1 - bits)
    os.truncate(name, Path(name).stat().st_size - 12)
    with pytest.raises(InputError, match=rf"row 2: {name} is truncated"):
        imported(name)


def test_lossy_sound_is_refused(imported, pair):
    soundfile.write("a.wav", pair.T, 48_000, "ULAW")
    with pytest.raises(InputError, match="lossy encoding ULAW"):
        imported("a.wav")


def test_sweeps_come_in_any_format(imported, headphone):
    sweep = 0.3 * log_sweep(1, 48_000)
    loopback = np.pad(sweep, (500, 11_500))
    take = np.c_[signal.fftconvolve(loopback, headphone.response())[:60_000], loopback]
    soundfile.write("take.flac", take, 48_000, "PCM_24")
    scipy.io.savemat("take.mat", {"take": take, "fs": 48_000})
    np.save("sweep.npy", sweep)
    common = {"excitation": "sweep.npy", "reference_channel": 2}
    plants = imported({"file": "take.flac"} | common, {"file": "take.mat"} | common)
    assert max(headphone.error(plants, row) for row in (0, 1)) < 1e-3


@each_mat_version
def test_mat_variables_are_found_by_their_dotted_names(imported, pair, version):
    study = {"Fs": 44_100.0, "left": {"ir": pair[0]}, "takes": cells(pair[0], pair.T), "who": "me"}
    save_mat("a.mat", {"study": study, "fs": 96_000.0}, version)
    plants = imported(
        *({"file": "a.mat", "variable": v} for v in ("study.left.ir", "study.takes{2}"))
    )
    np.testing.assert_array_equal(plants.impulse_responses, pair[[0, 0, 1]])
    assert plants.sampling_rate == 44_100
    with pytest.raises(InputError, match=r"several arrays; .* study\.left\.ir, study\.takes\(1\)"):
        imported("a.mat")
    with pytest.raises(InputError, match='has no array "ir"'):
        imported({"file": "a.mat", "variable": "ir"})


@each_mat_version
def test_struct_arrays_are_indexed(imported, pair, version):
    takes = np.array([[(pair[0], 48e3), (pair[1], 32e3)]], dtype=[("ir", object), ("fs", object)])
    save_mat("a.mat", {"takes": takes}, version)
    plants = imported({"file": "a.mat", "variable": "takes(2).ir"})
    np.testing.assert_array_equal(plants.impulse_responses, pair[1:])
    assert plants.sampling_rate == 32_000


def test_files_that_matlab_itself_wrote():
    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    if not folder.is_dir():
        pytest.skip("this SciPy came without its test data")
    for name in ("testhdf5_7.4_GLNX86", "testdouble_7.4_GLNX86", "testdouble_6.1_SOL2"):
        variables = read_variables(folder / f"{name}.mat", "a MAT file")
        np.testing.assert_allclose(variables["testdouble"], [np.arange(9) * np.pi / 4])


def test_numpy_files(imported, pair):
    np.save("rows.npy", pair)
    np.save("columns.npy", pair.T.astype(">f4"))
    np.savez_compressed("both.npz", ir=pair[1], time=np.arange(4096) / 48e3, sampling_rate=48_000)
    plants = imported(
        {"file": "rows.npy", "sampling_rate": "48,000"},
        {"file": "columns.npy", "sampling_rate": "48e3", "channel": "1.0"},
        {"file": "both.npz", "variable": "ir"},
    )
    np.testing.assert_allclose(plants.impulse_responses, pair[[0, 1, 0, 1]], atol=1e-7)
    with pytest.raises(InputError, match="does not state its sampling rate"):
        imported("rows.npy")
    with pytest.raises(InputError, match=r'sampling_rate is "44100", but both\.npz has 48000'):
        imported({"file": "both.npz", "variable": "ir", "sampling_rate": 44_100})


@pytest.mark.parametrize("version", ["7", "7.3"])
@pytest.mark.parametrize(("domain", "kind"), [("time", "power"), ("freq", "energy")])
def test_ita_files_in_either_domain(imported, pair, version, domain, kind):
    audio = {
        "data": pair.T if domain == "time" else np.fft.rfft(pair).T,
        "samplingRate": 48e3,
        "domain": domain,
        "signalType": kind,
        "channelNames": cells("SecondaryL", "FeedbackL"),
    }
    save_mat("a.ita", {"ITA_TOOLBOX_AUDIO_OBJECT": audio}, version)
    np.testing.assert_allclose(imported("a.ita").impulse_responses, pair[:1], atol=1e-15)


def test_an_ita_power_spectrum_holds_rms_values(listed):
    spectrum = np.zeros((33, 1), dtype=complex)
    spectrum[[0, 4], 0] = 0.25, -1j
    audio = {"data": spectrum, "samplingRate": 48e3, "domain": "freq", "signalType": "power"}
    save_mat("a.ita", {"ITA_TOOLBOX_AUDIO_OBJECT": audio}, "7")
    expected = 0.25 + np.sqrt(2) * np.sin(2 * np.pi * 4 * np.arange(64) / 64)
    np.testing.assert_allclose(formats.read_samples(Path("a.ita")), [expected], atol=1e-14)


def test_the_real_ita_spectrum_is_read(shared_data):
    file = next(shared_data.rglob("*301_primary*.ita"))
    stored = scipy.io.loadmat(file)["ITA_TOOLBOX_AUDIO_OBJECT"]["data"][0, 0].T
    spectra = np.fft.rfft(formats.read_samples(file))
    np.testing.assert_allclose(spectra[:, 1:-1], stored[:, 1:-1], atol=1e-12)


def test_sofa_gives_every_measurement_with_its_delay(imported, headphone):
    sofa = sofar.Sofa("SimpleHeadphoneIR")
    sofa.Data_IR = np.array([[1, 2], [3, 4]])[:, :, None] * headphone.response()
    optional = "SourceManufacturer SourceModel ReceiverDescriptions EmitterDescriptions"
    for name in [*optional.split(), "MeasurementDate"]:
        sofa.delete(name)
    sofa.Data_Delay = [[2, 0.5]]
    sofar.write_sofa("a.sofa", sofa)
    plants = imported("a.sofa")
    np.testing.assert_array_equal(plants.impulse_responses[0, 2:], headphone.response())
    plants.impulse_responses[3] /= 4
    assert headphone.error(plants, 3, delay_us=60 + 0.5 / 0.048) < 1e-3
    for channel, names in [
        ("Left", ["left 1", "left 2"]),
        (2, ["right 1", "right 2"]),
        ("left 2", ["left 2"]),
    ]:
        sources = imported({"file": "a.sofa", "channel": channel}).sources
        assert sources == tuple(f"a.sofa, channel {name}" for name in names)

    sofar.write_sofa("head.sofa", sofar.Sofa("SimpleFreeFieldHRIR"))
    with pytest.raises(InputError, match='"SimpleFreeFieldHRIR", which is not for headphone'):
        imported("head.sofa")


def save_sofa(responses, positions, kind="cartesian", **attributes):
    with h5py.File("a.sofa", "w") as file:
        file.attrs.update(SOFAConventions="GeneralFIR", **attributes)
        file["Data.IR"], file["Data.SamplingRate"] = responses, [48e3]
        file["ReceiverPosition"] = np.array(positions, dtype=float)
        file["ReceiverPosition"].attrs["Type"] = kind


LEFT_FIRST = np.array([[0, 0.09, 0], [0, -0.09, 0]])
OLD_API = {"APIName": "ARI SOFA API for Matlab/Octave"}


@pytest.mark.parametrize(
    ("positions", "attributes", "left"),
    [
        ([[0, 0, 0]], {}, [0, 0]),
        (LEFT_FIRST, {}, [0, 0]),
        (-LEFT_FIRST, {}, [1, 1]),
        (-LEFT_FIRST[:, :, None], {}, [1, 1]),
        (np.dstack([LEFT_FIRST, -LEFT_FIRST]), {}, [0, 1]),
        ([[270, 0, 0.09], [90, 0, 0.09]], {"kind": "spherical"}, [1, 1]),
        (-LEFT_FIRST, OLD_API | {"APIVersion": "0.4.4"}, [0, 0]),
        (-LEFT_FIRST, OLD_API | {"APIVersion": "1.1.0"}, [0, 0]),
        (-LEFT_FIRST, OLD_API | {"APIVersion": "1.1.1"}, [1, 1]),
        (-LEFT_FIRST, {"APIName": "sofar SOFA API for Python", "APIVersion": "1.1.0"}, [1, 1]),
    ],
)
def test_the_left_ear_of_a_sofa_file(imported, pair, positions, attributes, left):
    save_sofa([pair, 2 * pair], positions, **attributes)
    plants = imported({"file": "a.sofa", "channel": "left"})
    np.testing.assert_array_equal(plants.impulse_responses, pair[left] * [[1], [2]])


def test_sofars_default_general_fir_is_read(imported, pair):
    sofa = sofar.Sofa("GeneralFIR")
    sofa.Data_IR, sofa.Data_Delay = pair[None], [[0, 0]]
    sofar.write_sofa("a.sofa", sofa)
    np.testing.assert_array_equal(imported("a.sofa").impulse_responses, pair)


@pytest.mark.parametrize("version", ["7", "7.3"])
@pytest.mark.parametrize("time", range(3))
def test_an_array_with_three_axes_gives_every_path_or_a_slice(imported, pair, version, time):
    responses = np.arange(1, 4)[:, None, None] * pair
    save_mat("a.mat", {"set": {"ir": np.moveaxis(responses, 2, time)}, "fs": 48e3}, version)

    def subscript(*parts):
        return f"({','.join([*parts[:time], ':', *parts[time:]])})"

    plants = imported("a.mat")
    np.testing.assert_array_equal(plants.impulse_responses, responses.reshape(6, -1))
    assert plants.sources[4] == f"a.mat, channel {subscript('3', '1')}"
    for parts, expected in [(("2", ":"), responses[1]), (("2:end", "2"), responses[1:, 1])]:
        plants = imported({"file": "a.mat", "variable": f"set.ir{subscript(*parts)}"})
        np.testing.assert_array_equal(plants.impulse_responses, expected)


def test_a_slice_in_square_brackets_counts_from_0(imported, pair):
    responses = np.arange(1, 4)[:, None, None] * pair
    np.save("a.npy", responses)
    row = {"file": "a.npy", "sampling_rate": 48_000}
    for variable, expected in [("[1]", responses[1]), ("a[:2, -1, :]", responses[:2, -1])]:
        plants = imported(row | {"variable": variable})
        np.testing.assert_array_equal(plants.impulse_responses, expected)
    for variable, message in [
        ("[3]", r"no part of an array of shape \(3, 2, 4096\); .* \[0,0,:\]"),
        ("(0,1,:)", r"such as \(1,1,:\), which counts from 1"),
        ("(2)", "no part of an array"),
        ("[0,0,5:]", "changes the delay"),
        ("[:,0,0]", "changes the delay"),
    ]:
        with pytest.raises(InputError, match=rf"a\.npy: .*{message}"):
            imported(row | {"variable": variable})


def test_a_column_of_times_is_not_taken_for_a_path(imported, pair):
    np.savez("a.npz", table=np.c_[np.arange(4096) / 48e3, pair[0]], fs=48e3)
    with pytest.raises(InputError, match="set channel to one of 1, 2"):
        imported("a.npz")
    plants = imported({"file": "a.npz", "channel": 2})
    np.testing.assert_array_equal(plants.impulse_responses, pair[:1])


@pytest.mark.parametrize(("kind", "caveats"), [(2, []), (1, ["timing"])])
def test_arta_files(imported, pair, kind, caveats):
    words = np.zeros(20, "<i4")
    words[[1, 2, 6, 7, 10]] = 0x100, 6, 48_000, 4096, kind
    words[5] = np.float32(48).view("<i4")
    content = b"PIR\0" + words[1:].tobytes() + pair[0].astype("<f4").tobytes() + b"remark"
    Path("a.pir").write_bytes(content)
    np.testing.assert_allclose(imported("a.pir").impulse_responses, pair[:1], atol=1e-7)
    assert [kind for kind, _ in formats.read_header(Path("a.pir")).caveats] == caveats
    for damaged, message in [
        (content[:-20], "truncated: it holds only 4,092 of its 4,096"),
        (content[:50], "cannot be read as an ARTA"),
        (b"RIFF" + content[4:], 'does not start with "PIR"'),
    ]:
        Path("a.pir").write_bytes(damaged)
        with pytest.raises(InputError, match=message):
            imported("a.pir")


def test_mixed_formats_rates_and_lengths_match_the_closed_form(imported, headphone):
    soundfile.write("a.wav", headphone.response(44_100, 3000), 44_100, "FLOAT")
    np.savez("b.npz", ir=headphone.response(96_000, 10_000), fs=96_000)
    scipy.io.savemat("c.mat", {"h": headphone.response(192_000, 16_000), "Fs": 192_000})
    soundfile.write("d.flac", headphone.response(), 48_000, "PCM_24")
    plants = imported("a.wav", "b.npz", "c.mat", "d.flac")
    assert plants.sampling_rate == 44_100
    assert max(headphone.error(plants, row) for row in range(4)) < 1e-3


@pytest.mark.parametrize("latency_us", [5000, 5333.3])
def test_the_sheet_removes_a_known_latency_and_gain(imported, headphone, latency_us):
    np.savez("a.npz", ir=100 * headphone.response(delay_us=60 + latency_us), fs=48_000)
    plants = imported({"file": "a.npz", "latency_us": latency_us, "gain_db": "-40,0"})
    assert headphone.error(plants) < 1e-3
    with pytest.raises(InputError, match=r"latency_us is 6000, but the response starts after 5"):
        imported({"file": "a.npz", "latency_us": 6000})


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{"ir": 1}] * 9), "pickled Python objects"),
        (np.r_[np.ones(20), np.nan], "NaN.* sample 21 of channel 1"),
        (np.full(20, 1e200), "absurd"),
        (np.ones(20, dtype=complex), "complex numbers"),
        (np.ones(20, dtype="i2"), "full scale is unknown"),
        (np.ones((40, 64)), "time cannot be told from channels"),
        (np.ones((2, 40, 64)), "time cannot be told from channels"),
        (np.zeros(0), "no array of 8 or more numbers"),
    ],
)
def test_arrays_that_are_no_signal_are_refused(imported, array, message):
    np.save("a.npy", array)
    with pytest.raises(InputError, match=rf"a\.npy.*{message}"):
        imported({"file": "a.npy", "sampling_rate": 48_000})


def test_huge_declared_sizes_are_refused_unread(listed):
    header = io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
    np.lib.format.write_array_header_1_0(header, description)
    Path("a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile("a.npz", "w") as archive:
        archive.write("a.npy")
    with h5py.File("a.mat", "w") as file:
        file.create_dataset("ir", (10**11,), "f8", chunks=True)
    with h5py.File("a.sofa", "w") as file:
        file.attrs["SOFAConventions"] = "SimpleHeadphoneIR"
        file.create_dataset("Data.IR", (1, 2, 10**11), "f8", chunks=True)
    scipy.io.savemat("cell.mat", {"ir": cells(np.ones(9))})
    small = Path("cell.mat").read_bytes()
    packed = zlib.compress(struct.pack("<II", 14, 4 * 10**9))
    Path("b.mat").write_bytes(small[:128] + struct.pack("<II", 15, len(packed)) + packed)
    for name in ("a.npy", "a.npz", "a.mat", "a.sofa", "b.mat"):
        with pytest.raises(InputError, match=rf"{name} declares .* the limit is 100,000,000"):
            listed(name)

    Path("cell.mat").write_bytes(small[:160] + struct.pack("<II", 10**5, 10**5) + small[168:])
    with pytest.raises(InputError, match=r"declares an array of shape \(100000, 100000\)"):
        listed("cell.mat")


def test_a_file_past_the_size_limit_is_refused(listed):
    Path("a.wav").touch()
    os.truncate("a.wav", 1_100_000_000)
    with pytest.raises(InputError, match=r"1100\.0 MB, and the limit .* 1000 MB"):
        listed("a.wav")


def test_data_in_another_file_is_refused(listed):
    with h5py.File("a.mat", "w") as file:
        file["ir"] = h5py.ExternalLink("other.mat", "ir")
    with pytest.raises(InputError, match="link to data elsewhere"):
        listed("a.mat")


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.npz", "6.mat", "7.mat", "7.3.mat"])
def test_a_file_cut_anywhere_is_refused_in_a_sentence(imported, pair, name):
    if name.endswith(".mat"):
        save_mat(name, {"fs": 48e3, "ir": pair}, name[:-4])
    elif name == "a.npz":
        np.savez(name, ir=pair, fs=48e3)
    else:
        soundfile.write(name, pair.T, 48_000, "PCM_24")
    size = Path(name).stat().st_size
    for cut in [*sorted(np.random.default_rng(0).integers(size, size=10), reverse=True), 30, 0]:
        os.truncate(name, cut)
        with pytest.raises(InputError, match=name):
            imported(name)
