"""Each export is parsed here by its target's conventions, without the package's readers."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy import signal

from ancpkg.exports.formats import FORMATS
from ancpkg.exports.formats.protocol import Source
from ancpkg.exports.image import encode
from ancpkg.quantisation.cascade import quantise
from ancpkg.settings.chip import ChipSettings

AUDIBLE = np.geomspace(20, 20_000, 800)


@pytest.fixture(scope="module", params=[False, True], ids=["K", "-K"])
def source(request, random_cascade):
    chip = ChipSettings(include_minus_sign=request.param)
    return Source(quantise(random_cascade(3, lowest_hz=30), chip), chip, "a test", -20.0)


def sign(source):
    return -1 if source.chip.include_minus_sign else 1


def adding_feedback(values):
    b0, b1, b2, a1, a2 = np.reshape(values, (-1, 5)).astype(float).T
    return np.column_stack([b0, b1, b2, np.ones_like(b0), -a1, -a2])


def array_in(header):
    return re.findall(r"[-\w.+]+", header.split("] = {")[1].split("};")[0])


def from_words(words):
    return adding_feedback([int.from_bytes(bytes.fromhex(w), signed=True) / 2**27 for w in words])


def post_shift(header):
    return int(re.search(r"POST_SHIFT (\d+)", header)[1])


def camilladsp(text):
    config = yaml.safe_load(text)
    (step,) = config["pipeline"]
    assert step["channels"] == [0, 1] and config["devices"]["samplerate"] == 192_000
    filters = [config["filters"][name] for name in step["names"]]
    assert {(entry["type"], entry["parameters"]["type"]) for entry in filters} == {
        ("Biquad", "Free")
    }
    rows = [entry["parameters"] for entry in filters]
    return [[row["b0"], row["b1"], row["b2"], 1, row["a1"], row["a2"]] for row in rows]


def minidsp(text):
    block = r"biquad\d+,\n" + ",\n".join(rf"{n}=-?\d+\.\d+" for n in ("b0", "b1", "b2", "a1", "a2"))
    assert re.fullmatch(rf"({block},\n)*{block}\n", text)
    return adding_feedback(np.float32(re.findall(r"=([-\d.]+)", text)))


PARSERS = {
    "sos": lambda text: np.loadtxt(text.splitlines(), delimiter=","),
    "adau1787_image": lambda text: from_words(" ".join(json.loads(text)["biquads"]).split()),
    "adau1787_header": lambda text: from_words(word[2:] for word in array_in(text)),
    "adau1860": lambda text: from_words(
        word[2:] for word in np.reshape(array_in(text), (5, -1)).T.ravel()
    ),
    "cmsis_q31": lambda text: adding_feedback(
        np.int32(array_in(text)) * 2.0 ** (post_shift(text) - 31)
    ),
    "cmsis_f32": lambda text: adding_feedback(np.float32([v[:-1] for v in array_in(text)])),
    "minidsp": minidsp,
    "camilladsp": camilladsp,
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_export_gives_the_same_complex_response(name, source, exact_response):
    form = FORMATS[name]
    text = form.write(source)
    found = exact_response(PARSERS[name](text), AUDIBLE)
    wanted = exact_response(source.controller.sos, AUDIBLE) * (1 if name == "sos" else sign(source))
    np.testing.assert_allclose(
        found, wanted, rtol=0.02 if form.number_format == "float32" else 1e-12
    )
    # What is verified must be what the target would hold.
    np.testing.assert_allclose(
        exact_response(form.reader.read(text).sos, AUDIBLE), found, rtol=1e-12
    )


@pytest.mark.parametrize("name", FORMATS)
def test_each_export_says_whether_it_has_the_minus_sign(name, source):
    included = source.chip.include_minus_sign and name != "sos"
    words = r'sign: included|included": true|with_minus'
    opposite = r'sign: not included|included": false|without_minus'
    said = FORMATS[name].file_name(included) + FORMATS[name].write(source)
    assert (bool(re.search(words, said)), bool(re.search(opposite, said))) == (
        included,
        not included,
    )


@pytest.mark.parametrize("name", ["adau1787_image", "adau1787_header", "adau1860"])
def test_a_chip_that_subtracts_its_feedback_terms_gets_scipys_signs(name, source):
    source = replace(source, chip=source.chip.model_copy(update={"feedback_signs": "scipy"}))
    text, count = FORMATS[name].write(source), len(source.sos)
    assert (PARSERS[name](text)[:count] * [1, 1, 1, 1, -1, -1] == source.sos).all()
    assert (FORMATS[name].reader.read(text).sos[:count] == source.sos).all()


def test_sos_csv_starts_with_its_rate(source):
    assert FORMATS["sos"].write(source).startswith("# sampling_rate: 192000\n")


def test_the_known_vector_comes_out_bit_for_bit():
    angle = 2 * np.pi / 12
    alpha, cosine = np.sin(angle) / 2, np.cos(angle)
    row = [(1 - cosine) / 2, 1 - cosine, (1 - cosine) / 2, 1 + alpha, -2 * cosine, 1 - alpha]
    (words,) = encode(np.array([row]) / (1 + alpha))
    assert (
        " ".join(f"{word:08X}" for word in words) == "006DC082 00DB8104 006DC082 0B15CAC3 FB333334"
    )


@pytest.fixture(scope="module", params=[False, True], ids=["K", "-K"])
def gentle(request, random_cascade):
    """Without slow poles, whose round-off would hide a small error in the coefficients."""
    chip = ChipSettings(include_minus_sign=request.param)
    return Source(quantise(random_cascade(4, 12, lowest_hz=300), chip), chip, "a test", -20.0)


def assert_filtered(output, samples, source, tolerance):
    wanted = sign(source) * signal.sosfilt(source.controller.sos, samples)
    assert (output - wanted).std() < tolerance * wanted.std()


def test_the_q31_header_runs_in_cmsis_dsp(gentle):
    cmsisdsp = pytest.importorskip("cmsisdsp")
    text = FORMATS["cmsis_q31"].write(gentle)
    words, instance = np.int32(array_in(text)), cmsisdsp.arm_biquad_casd_df1_inst_q31()
    state = np.zeros(48, np.int32)
    cmsisdsp.arm_biquad_cascade_df1_init_q31(instance, 12, words, state, post_shift(text))
    samples = np.random.default_rng(0).integers(-(2**24), 2**24, 20_000, dtype=np.int32)
    assert_filtered(cmsisdsp.arm_biquad_cascade_df1_q31(instance, samples), samples, gentle, 1e-3)


def test_the_float_header_runs_in_cmsis_dsp(gentle):
    cmsisdsp = pytest.importorskip("cmsisdsp")
    values = np.float32([value[:-1] for value in array_in(FORMATS["cmsis_f32"].write(gentle))])
    instance = cmsisdsp.arm_biquad_casd_df1_inst_f32()
    cmsisdsp.arm_biquad_cascade_df1_init_f32(instance, 12, values, np.zeros(48, np.float32))
    samples = np.random.default_rng(0).standard_normal(20_000, dtype=np.float32)
    assert_filtered(cmsisdsp.arm_biquad_cascade_df1_f32(instance, samples), samples, gentle, 1e-3)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_headers_compile_together(source, tmp_path):
    headers = [form for form in FORMATS.values() if form.file.endswith(".h")]
    for form in headers:
        (tmp_path / form.file).write_text(form.write(source))
    (tmp_path / "main.c").write_text(
        "".join(f'#include "{form.file}"\n' for form in headers * 2)
        + "#include <stdio.h>\nint main(void) { int first[] = ANC_ADAU1787_FIRST_INSTRUCTIONS;\n"
        'printf("%d %u %d %.17g", ANC_ADAU1787_ADDRESS(2, 4, first[1]), anc_adau1787_words[0][3],'
        "anc_q31_coefficients[3], anc_f32_coefficients[3]); }\n"
    )
    subprocess.run(["cc", "-Wall", "-Werror", "-pedantic", "main.c"], cwd=tmp_path, check=True)
    address, word, q31, single = subprocess.check_output([tmp_path / "a.out"]).split()
    a1 = source.controller.sos[0, 4]
    assert int(address) == 0xDF80 and int(word) == -a1 * 2**27 % 2**32
    assert int(q31) == -a1 * 2 ** (31 - post_shift((tmp_path / "cmsis_q31.h").read_text()))
    assert (
        float(single)
        == -FORMATS["cmsis_f32"].reader.read((tmp_path / "cmsis_f32.h").read_text()).sos[0, 4]
    )
