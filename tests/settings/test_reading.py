from pathlib import Path

import pytest

from ancpkg.errors import InputError
from ancpkg.settings.reading import load_devices

DEVICE = "devices:\n  left:\n    measurements: sheet.csv\n"
ALIAS_BOMB = "k0: &k0 [1]\n" + "".join(f"k{n + 1}: &k{n + 1} [*k{n}, *k{n}]\n" for n in range(40))


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(*contents, overrides=None):
        files = [Path(name) for name in ("config.yaml", "more.yaml")[: len(contents)]]
        for file, content in zip(files, contents, strict=True):
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_devices(files, overrides)

    return load


def test_three_lines_are_a_whole_config(load):
    (device,) = load(DEVICE).values()
    assert (device.name, device.measurements) == ("left", Path("sheet.csv"))
    assert (device.design.taps, device.reduction.order) == (8192, 50)
    assert device.models == ("disk", "multi_disk", "ellipse", "convex_hull")


def test_a_device_overrides_single_keys_for_itself_alone(load):
    devices = load(
        "design: {taps: 512, weight: {order: 4, peak_gain_db: 20}}\n"
        + DEVICE
        + "    design: {weight: {order: 6}}\n  right:\n    measurements: other.csv\n"
    )
    left, right = devices["left"].design, devices["right"].design
    assert (left.taps, left.weight.order, left.weight.peak_gain_db) == (512, 6, 20)
    assert (right.taps, right.weight.order, right.weight.peak_gain_db) == (512, 4, 20)


def test_later_layers_change_single_keys_and_replace_lists(load):
    device = load(
        DEVICE + "models: [disk, ellipse]\ndesign: {taps: 64, bins: 4096, gain_limit_db: 10}",
        "models: [convex_hull]\ndesign: {taps: 128, gain_limit_db: 20}",
        overrides={"design": {"taps": "256"}},
    )["left"]
    assert device.models == ("convex_hull",)
    assert (device.design.taps, device.design.bins, device.design.gain_limit_db) == (256, 4096, 20)


def test_an_empty_section_changes_nothing(load):
    assert load("design: {taps: 64}\n" + DEVICE + "    design:\n")["left"].design.taps == 64
    assert load("reduction:\ndesign:\n  taps:\n" + DEVICE)["left"].design.taps == 8192


def test_values_that_yaml_would_misread(load):
    devices = load(
        "design: {tolerance: 1e-3, taps: 0100}\n"
        "devices:\n  007: {measurements: 2024-01-02}\n  no: {measurements: 1.10}\n"
    )
    paths = {name: str(device.measurements) for name, device in devices.items()}
    assert paths == {"007": "2024-01-02", "no": "1.10"}
    assert (devices["007"].design.tolerance, devices["007"].design.taps) == (0.001, 100)


def test_anchors_share_settings(load):
    devices = load(
        "devices:\n  a: &common {measurements: a.csv, design: {taps: 64}}\n"
        "  b: {<<: *common, measurements: b.csv}\n"
    )
    assert (devices["b"].measurements.name, devices["b"].design.taps) == ("b.csv", 64)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_windows_saves_them(load, encoding):
    text = DEVICE.replace("sheet", "März").replace("\n", "\r\n")
    assert load(text.encode(encoding))["left"].measurements == Path("März.csv")


def test_a_windows_path_finds_its_file(load, tmp_path):
    (tmp_path / "Data").mkdir()
    (tmp_path / "Data" / "Sheet.csv").touch()
    device = load(DEVICE.replace("sheet.csv", r".\data\sheet.CSV"))["left"]
    assert device.measurements == Path("Data/Sheet.csv")


def test_no_break_spaces_count_as_spaces_except_inside_a_value(load):
    text = DEVICE.replace("sheet.csv", "my sheet.csv ").replace(" ", "\xa0")
    assert load(text)["left"].measurements == Path("my\xa0sheet.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DEVICE + "desing: {taps: 64}", 'the key "desing" is unknown; did you mean "design"'),
        (DEVICE + "    design: {tap: 64}", '"devices.left.design.tap" is unknown; .* "taps"'),
        (DEVICE + "design: {taps:64}", "put a space after the colon"),
        (DEVICE + "design: {taps: 2}", "design.taps is '2'; it should be greater than .* 8"),
        (DEVICE + "design: {tolerance: nan}", "design.tolerance is 'nan'"),
        (DEVICE + "design: 64", "design is '64'; put indented lines"),
        (DEVICE + "models: disk", r"models is 'disk'; write a list, such as \[disk\]"),
        (DEVICE + "models: [square]", "square.*list one or more of disk"),
        (DEVICE + "design: {weight: {noise_recording: a.wav}}", '"a.wav" does not exist'),
        (DEVICE + DEVICE, 'line 4: "devices" stands twice'),
        (DEVICE + "  right:\n", "devices.right: give either `measurements`"),
        (DEVICE + "    simulation: {seed: 1}", "devices.left: give either `measurements`"),
        (DEVICE + "  Left: {measurements: a.csv}", '"Left" cannot name a folder'),
        (DEVICE.replace("left", "a/b"), '"a/b" cannot name a folder'),
        (DEVICE.replace("    ", "\t"), "line 3: .*indent with spaces"),
        (DEVICE.replace("left", "März").encode("cp1252"), '"März" are uncertain; .* UTF-8'),
        ("# ä\n".encode() + "# ä".encode("cp1252"), "line 2: the byte 0xE4 .* UTF-8"),
        (DEVICE + "# \x07", "control characters; .* UTF-8"),
        ("a: &a {b: *a}", "nests without end"),
        pytest.param(ALIAS_BOMB, "100,000 values or more", id="aliases"),
        pytest.param("#" * 1_100_000, "1.1 MB, and the limit .* 1 MB", id="size"),
        ("", "names no device"),
        ("- left", "holds no settings"),
    ],
)
def test_errors_name_the_file_and_the_cause(load, content, message):
    with pytest.raises(InputError, match=f"^config.yaml.*{message}"):
        load(content)


def test_an_error_names_the_overrides_as_a_source(load):
    with pytest.raises(InputError, match=r"config\.yaml with --config: reduction\.order is 'x'"):
        load(DEVICE, overrides={"reduction": {"order": "x"}})


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("margins: {gain_db: none}", "write a number from 0 to 40 dB"),
        ("margins: {gain_db: 6 dB}", "without the unit"),
        ("margins: {gain_db: [100, 6]}", "pairs of Hz and level"),
        ("margins: {gain_db: [[100, 6], [1k, 3]]}", "pairs of Hz and level"),
        ("margins: {loop_gain_db: off}", "or `none`"),
        ("margins: {delay_us: 10 us}", "without a unit"),
        ("design: {peak_limit_db: {100: 6}}", "pairs of Hz and level"),
        ("feedforward: {gain_limit_db: inf}", "from -40 to 100 dB"),
        ("feedforward: none", "`enabled: false`"),
    ],
)
def test_a_bad_level_gets_one_line_with_its_cure(load, line, cure):
    with pytest.raises(InputError) as caught:
        load(DEVICE + line)
    (message,) = str(caught.value).splitlines()
    assert cure in message


def test_a_level_may_be_a_number_a_curve_or_none(load):
    levels = "margins: {gain_db: [[100, 6], [1e3, 3]], loop_gain_db: None, treble_gain_db: -3}"
    margins = load(DEVICE + levels)["left"].margins
    assert margins.gain_db == ((100, 6), (1000, 3))
    assert (margins.loop_gain_db, margins.treble_gain_db) == ("none", -3)
