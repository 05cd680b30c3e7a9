"""A random cascade in each format and dialect comes back with its response, or is refused.

The files are written here, without the package's writers. Each writer gets rows of six in which
a1 and a2 have either convention, and a gain that it must put somewhere in the file.
"""

import json
import re

import numpy as np
import pytest
import yaml
from scipy import signal

from ancpkg.errors import InputError
from ancpkg.exports.formats.cascade import Hints
from ancpkg.exports.reading import read_cascade

NAMES = ["b0", "b1", "b2", "a0", "a1", "a2"]
FIVE = [0, 1, 2, 4, 5]
SEEDS = range(40)


def folded(rows, gain):
    """The gain shared among the sections."""
    shares = np.full(len(rows), abs(gain) ** (1 / len(rows)))
    shares[0] *= np.sign(gain)
    return np.hstack([rows[:, :3] * shares[:, None], rows[:, 3:]])


def joined(rows, mark, end="\n", form=repr):
    return end.join(mark.join(map(form, row)) for row in np.asarray(rows).tolist())


def table(rows, gain, random):
    mark, point = [(",", "."), (", ", "."), *((m, p) for m in "; \t" for p in ".,")][
        random.integers(8)
    ]
    way = random.choice(["folded", "line", "dB line", "g", "gain_db", "gain", "comment"])
    way = "folded" if gain < 0 and "db" in way.lower() else way
    scaled = rows * (random.uniform(0.5, 2, (len(rows), 1)) if random.random() < 0.3 else 1)
    columns = dict(zip(NAMES, (folded(scaled, gain) if way == "folded" else scaled).T, strict=True))
    if way in ("g", "gain", "gain_db"):
        factors = np.append(gain, np.ones(len(rows) - 1))
        columns[way] = 20 * np.log10(factors) if way == "gain_db" else factors
    header = len(columns) > 6 or random.random() < 0.5
    names = list(random.permutation(list(columns)) if header else columns)
    lines = joined(np.column_stack([columns[name] for name in names]), mark).split("\n")
    if header and random.random() < 0.5:
        names = ["ear", *names]
        lines = [f"{ear}{mark}{line}" for ear in ("left", "right") for line in lines]
    extra = {
        "line": f"gain = {gain!r}",
        "dB line": f"Overall gain: {20 * np.log10(abs(gain)):.15f} dB",
        "comment": f"# scale: {gain!r}",
    }
    lines = [mark.join(names)] * header + lines + [extra.get(way, "")]
    return "\n".join(lines).replace(".", point)


def matlab(rows, gain, random):
    count = random.choice([1, len(rows), len(rows) + 1])
    gains = [[np.sign(gain) * abs(gain) ** (1 / count)]] + [[abs(gain) ** (1 / count)]] * (
        count - 1
    )
    return random.choice(
        [
            f"sos = [{joined(rows, ' ', '; ')}];\ng = [{joined(gains, '', '; ')}];",
            f"G = [{joined(gains, '', ' ')}]\nSOS = [ ...\n{joined(rows, ', ')}\n]",
            f"% A filter\nSOS Matrix:\n{joined(rows, '  ')}\n\nScale Values:\n{joined(gains, '')}",
            json.dumps({"sos": rows.tolist(), "k": gain}, indent=[None, 1][random.integers(2)]),
        ]
    )


def c_floats(rows, gain, random):
    name = "GAIN" if gain > 0 else "SCALE"
    kind, suffix = [("float", "f"), ("float32_t", ""), ("double", "")][random.integers(3)]
    scalar = random.choice(
        ["", f"#define {name} ({gain!r})", f"const double g = {gain!r};", f"#define TRIM {gain!r}"]
    )
    rows = rows if scalar else folded(rows, gain)
    rows = rows[:, FIVE] if random.random() < 0.5 else rows

    def body(end):
        return joined(rows, ", ", end, lambda value: f"{value!r}{suffix}")

    braced, by_line = "{" + body("},\n{") + "}", body(",\n")
    array = random.choice(
        [
            f"k[] = {{{body(', ')}}}",
            f"k[{rows.size}] = {{\n{by_line},\n}}",
            f"k[{len(rows)}][{rows.shape[1]}] = {{{braced}}}",
            f"k[2][{len(rows)}][{rows.shape[1]}] = {{{{{braced}}}, {{{braced}}}}}",
        ]
    )
    return f"{scalar}\nstatic const {kind} {array};"


def words(rows, gain, bits):
    return np.round(folded(rows, gain)[:, FIVE] * 2.0**bits).astype(int)


def hexadecimal(word):
    return f"0x{word % 2**32:08X}"


def q31(rows, gain, random):
    shift = int(random.integers(4, 7))
    body = joined(words(rows, gain, 31 - shift), ", ", ",\n", random.choice([str, hexadecimal]))
    return f"const int8_t postShift = {shift};\nq31_t k[] = {{{body}}};"


def adau1787(rows, gain, random):
    lines = joined(words(rows, gain, 27), " ", form=hexadecimal).split("\n")
    if random.random() < 0.5:
        body = "}, {".join(lines).replace(" 0x", ", 0x")
        return f"uint32_t adau_words[][5] = {{{{{body}}}}};"
    content = {"format_version": 1, "sampling_rate": 48_000, "minus_sign_included": False}
    return json.dumps(content | {"first_instructions": [0], "biquads": lines}).replace("0x", "")


def adau1860(rows, gain, random):
    before, after = random.integers(0, 3, 2)
    others = random.integers(0, 2**32, (before + after, 5))
    bank = np.insert(others, before, words(rows, gain, 27), axis=0).T
    program = [0x04800000] * before + [0x00824800] + [0x00B24800] * (len(rows) - 1) + [0] * after
    return (
        f"uint32_t program[] = {{{joined([program], ', ')}}};\n"
        f"uint32_t bank[5][{len(program)}] = {{{{{joined(bank, ', ', '}, {', hexadecimal)}}}}};"
    )


def minidsp(rows, gain, random):
    blocks = [
        f"biquad{count},\n" + ",\n".join(f"{NAMES[i]}={row[i]!r}" for i in random.permutation(FIVE))
        for count, row in enumerate(folded(rows, gain).tolist(), start=1)
    ]
    return ",\n".join(blocks * random.integers(1, 3)).replace(".", random.choice([".", ","]))


def camilladsp(rows, gain, random):
    filters = {
        f"f{count}": {"type": "Biquad", "parameters": {NAMES[i]: row[i] for i in FIVE}}
        for count, row in enumerate(rows.tolist())
    }
    for entry in filters.values():
        entry["parameters"]["type"] = "Free"
    level = {"gain": float(20 * np.log10(abs(gain))), "inverted": gain < 0}
    parameters = level if random.random() < 0.5 else {"gain": gain, "scale": "linear"}
    filters["trim"] = {"type": "Gain", "parameters": parameters}
    steps = [{"type": "Filter", "channel": ear, "names": list(filters)} for ear in (0, 1)]
    return yaml.safe_dump({"filters": filters, "pipeline": steps})


def equaliser(rows, gain, random):
    rows = folded(rows, np.sign(gain))
    lines = [f"Preamp: {20 * np.log10(abs(gain)):.12f} dB"]
    lines += [
        f"Filter: ON IIR Order 2 Coefficients {line}" for line in joined(rows, " ").split("\n")
    ]
    if random.random() < 0.5:
        lines = ["Channel: L", *lines, "Channel: R", *lines]
    return "\n".join(lines).replace(".", random.choice([".", ","]))


WRITERS = [table, matlab, c_floats, q31, adau1787, adau1860, minidsp, camilladsp, equaliser]

# What a file leaves open, and so the only causes for which these files may be refused.
REFUSALS = re.compile(
    r'column "gain"|comment "scale|TRIM = |several cascades and one gain|unclear how the 30'
    "|may be in dB"
)


def random_file(write, seed):
    """The text, the convention of its a1 and a2, and the SciPy rows that it means."""
    random = np.random.default_rng(seed)
    count = random.integers(1, 8)
    roots = random.uniform(0.2, 0.9, (2, count)) * np.exp(1j * random.uniform(0.1, 3, (2, count)))
    sos = np.hstack([[[1, -2 * r.real, abs(r) ** 2] for r in each] for each in roots])
    gain = float(random.choice([-1, 1]) * 10 ** random.uniform(-1, 0.8))
    signs = random.choice(["scipy", "negated"])
    rows = sos * [1, 1, 1, 1, -1, -1] if signs == "negated" else sos
    return str(write(rows, gain, random)), str(signs), folded(sos, gain)


def response(sos):
    return signal.sosfreqz(sos / sos[:, 3:4], 16)[1]


@pytest.mark.slow
@pytest.mark.parametrize("write", WRITERS)
def test_a_random_cascade_keeps_its_response_or_is_refused(write, tmp_path):
    file, read = tmp_path / "filter", 0
    for seed in SEEDS:
        text, signs, sos = random_file(write, seed)
        file.write_text(text)
        try:
            cascade = read_cascade(file, Hints(feedback_signs=signs))[1]
        except InputError as error:
            assert REFUSALS.search(str(error)), f"{error}\n{text}"
            continue
        np.testing.assert_allclose(response(cascade.sos), response(sos), rtol=1e-3, err_msg=text)
        read += 1
    assert read > len(SEEDS) / 2


@pytest.mark.parametrize("write", WRITERS)
def test_the_convention_that_is_named_is_the_one_that_was_used(write, tmp_path):
    file, read = tmp_path / "filter", 0
    for seed in SEEDS[:15]:
        text, signs, sos = random_file(write, seed)
        file.write_text(text)
        try:
            cascade = read_cascade(file)[1]
        except InputError:
            continue
        same = np.allclose(response(cascade.sos), response(sos), rtol=1e-3)
        assert same == (cascade.feedback_signs == signs), text
        read += 1
    assert read > 5
