"""What is exported, and what is taken back."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.errors import InputError
from ancpkg.exports import verified
from ancpkg.exports.formats import FORMATS, single_precision
from ancpkg.exports.formats.cascade import negated
from ancpkg.exports.formats.protocol import Source
from ancpkg.exports.withdrawal import withdraw_stale
from ancpkg.files.layout import DeviceFiles, StudyFiles
from ancpkg.jobs import deployment
from ancpkg.jobs.checking import read_plants
from ancpkg.quantisation.cascade import quantise
from ancpkg.settings.chip import ChipSettings
from ancpkg.verification import Verdict, verify

LOUD = np.array([[10.0, 0, 0, 1, 0, 0]])


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def restore(bench, name):
    deployment.restore_export(DeviceFiles.of("ear"), bench.device, "disk", name)


def test_the_manifest_ties_each_export_to_measurements_settings_and_verdict(deployed):
    manifest = deployed.manifest
    hashes = {export.file: export.sha256 for export in manifest.exports.values()}
    assert len(hashes) == len(FORMATS) and deployed.files == sorted([*hashes, "manifest.json"])
    assert hashes == {name: sha256(deployed.deploy / name) for name in hashes}
    assert manifest.plants_sha256 == sha256("results/ear/plants.nc")
    assert manifest.measurements.files == {f"{n}.wav": sha256(f"{n}.wav") for n in "abc"}
    assert manifest.verdict["passed"] and manifest.settings["design"]["peak_limit_db"] == 8
    rows = {row["name"]: row for row in manifest.sign_off}
    assert rows["gain margin"]["value"] == f"{manifest.verdict['gain_margin_db']:.1f} dB"
    assert manifest.fixed_point.overflow_margin_db > 0
    for name, digest in hashes.items():
        (deployed.deploy / name).unlink()
        restore(deployed, name)
        assert sha256(deployed.deploy / name) == digest


def test_a_controller_that_stops_passing_leaves_no_export(deployed, lag):
    (deployed.deploy / "notes.txt").write_text("mine")
    assert not deployed.deploy_controller(np.vstack([lag, LOUD])).verdict.passed
    assert deployed.files == ["manifest.json", "notes.txt"]
    assert not deployed.manifest.passed
    with pytest.raises(InputError, match=r"failed, so it is not exported.*subject s"):
        restore(deployed, "sos.csv")


@pytest.mark.slow
def test_the_verdict_is_that_of_the_quantised_values(bench, lag):
    bench.configure(chip={"coefficient_fraction_bits": 22})
    outcome = bench.deploy_controller(lag)
    assert (outcome.controller.sos * 2**22 % 1 == 0).all()
    plants, design = read_plants(Path("results/ear/plants.nc")), bench.device.design
    assert outcome.verdict.peak_db == verify(outcome.controller, plants, design).peak_db
    assert (
        outcome.verdict.peak_db != Outcome.read(Path("results/ear/reduced/disk.nc")).verdict.peak_db
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "options", "reason"),
    [
        ({}, {"rate": 96_000}, "runs at 96000 Hz"),
        ({"chip": {"biquads_per_ear": 2}}, {}, "needs 6 instructions"),
        ({"design": {"formulation": "paper"}}, {"fir_passed": False}, "FIR controller that failed"),
        ({}, {"reduced_verdict": Verdict(reasons=("No.",))}, "IIR controller that failed"),
    ],
)
def test_other_failures_leave_a_manifest_with_the_reason(bench, lag, settings, options, reason):
    bench.configure(**settings)
    assert not bench.deploy_controller(lag, **options).verdict.passed
    assert bench.files == ["manifest.json"] and reason in bench.manifest.verdict["reasons"][0]


def test_only_other_values_are_judged_again_and_only_passes_are_written(random_cascade):
    chip = ChipSettings(include_minus_sign=True)
    controller, judged = quantise(random_cascade(0, 6), chip), []

    def judge(held):
        judged.append(held)
        return Verdict(reasons=("It howls.",))

    exports, texts = verified.verified_exports(
        Source(controller, chip, "", 0.0), Verdict(passed=True), judge
    )
    (single,) = judged
    assert (single.sos == single.sos.astype(np.float32)).all()
    refused = {name: export.reason for name, export in exports.items() if export.file is None}
    assert refused == {"cmsis_f32": "It howls.", "minidsp": "It howls."}
    assert len(texts) == len(FORMATS) - 2


@pytest.mark.slow
def test_a_writer_with_the_wrong_sign_is_caught(bench, lag, monkeypatch):
    monkeypatch.setattr(Source, "sos", property(lambda self: negated(self.controller.sos)))
    bench.deploy_controller(lag)
    assert "sos.csv" in bench.files and "adau1787.json" not in bench.files
    assert "unstable" in bench.manifest.exports["adau1787_image"].reason


@pytest.mark.slow
def test_a_larger_chip_gets_no_adau1787_image(bench, lag):
    bench.configure(chip={"instructions": 200, "first_instructions": [0, 100]})
    bench.deploy_controller(lag)
    assert "cmsis_q31.h" in bench.files and "adau1787.json" not in bench.files
    assert "end at instruction 131" in bench.manifest.exports["adau1787_header"].reason


@pytest.mark.slow
def test_a_full_disk_leaves_no_export_without_its_manifest(bench, lag, monkeypatch):
    def fail(manifest, path):
        raise OSError("No space left on device")

    monkeypatch.setattr(deployment.Manifest, "write", fail)
    with pytest.raises(OSError, match="No space"):
        bench.deploy_controller(lag)
    assert bench.files == []


@pytest.mark.parametrize(
    ("models", "renewed", "left"),
    [
        (["disk", "ellipse"], [("summary", "a", None)], ["a/disk", "a/ellipse", "b/disk"]),
        (["disk"], [], ["a/disk", "b/disk"]),
        (["disk", "ellipse"], [("fir", "a", "disk")], ["a/ellipse", "b/disk"]),
        (["disk", "ellipse"], [("paths", "a", None)], ["b/disk"]),
    ],
)
def test_exports_are_withdrawn_with_what_they_rest_on(tmp_path, models, renewed, left):
    for name in ["a/deploy/disk", "a/deploy/ellipse", "b/deploy/disk", "gone/deploy/disk"]:
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "sos.csv").touch()
        (tmp_path / name / "manifest.json").touch()
    (tmp_path / "gone/deploy/disk/manifest.json").unlink()
    withdraw_stale(StudyFiles(tmp_path), {"a": models}, renewed)
    found = sorted(f"{file.parts[-4]}/{file.parts[-2]}" for file in tmp_path.rglob("sos.csv"))
    assert found == left


@pytest.mark.parametrize(
    ("renewed", "left"),
    [
        ("trade_offs", ["report.html", "summary.txt"]),
        ("study", ["summary.txt"]),
        ("reduced", []),
    ],
)
def test_the_advice_goes_with_its_evidence(tmp_path, renewed, left):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/summary.txt").touch()
    (tmp_path / "report.html").touch()
    withdraw_stale(StudyFiles(tmp_path), {"a": ["disk"]}, [(renewed, "a", None)])
    assert sorted(file.name for file in tmp_path.rglob("*.*")) == left


def test_an_export_that_its_target_cannot_run_says_so(random_cascade):
    def obstacles(name, sections, rate, path_delay_us):
        controller = IirController(random_cascade(0, sections).sos, rate)
        source = Source(controller, ChipSettings(), "", 0.0, path_delay_us)
        return " ".join(FORMATS[name].obstacles(source))

    found = obstacles("minidsp", 25, 192e3, 60)
    assert "not at 192" in found and "rest of these 25" in found and "after 60 µs" in found
    assert not obstacles("minidsp", 10, 96e3, 2000) + obstacles("camilladsp", 25, 192e3, 2000)
    assert "not at 352.8" in obstacles("adau1860", 5, 352.8e3, 60)
    assert "needs 66 instructions" in obstacles("adau1787_image", 32, 192e3, 60)


def test_the_manifest_warns_of_targets_and_the_users_table_is_filled(bench, lag):
    table = "uint32_t mine[5][7] = {" + "{1, 2, 3, 4, 5, 6, 7}, " * 5 + "};"
    Path("banks.c").write_text(table)
    bench.configure(chip={"profile": "adau1860"}, exports={"adau1860_table": "banks.c"})
    bench.deploy_controller(lag)
    assert (bench.deploy / "adau1860.h").read_text().count(", 6, 7}") == 5
    assert Path("banks.c").read_text() == table
    warned = [warning.split()[0] for warning in bench.manifest.warnings()]
    assert warned == ["minidsp_without_minus_sign.txt", "camilladsp.yml"]


def test_rounded_floats_are_held_to_the_margins_too(deployed, monkeypatch):
    room_db = deployed.manifest.verdict["gain_margin_db"] - 6

    def louder(source):
        return np.vstack([source.sos, [10 ** ((room_db + 0.3) / 20), 0, 0, 1, 0, 0]])

    monkeypatch.setattr(single_precision, "rounded", louder)
    deployed.configure(design={"peak_limit_db": 20})
    deployment.write_exports(DeviceFiles.of("ear"), deployed.device, "disk", [])
    assert "gain margin" in deployed.manifest.exports["cmsis_f32"].reason
    assert "sos.csv" in deployed.files and "cmsis_f32.h" not in deployed.files
