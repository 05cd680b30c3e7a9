"""What users stored with release 0.1.0 still opens, passes its check, loads and runs again."""

import csv
import json
import shutil

import numpy as np
import pytest
import soundfile
import xarray as xr
import yaml
from release.stored_study import MODELS, command, files_in, run, unpack

import ancpkg

RESULTS = "results/simulated"


def read_json(file):
    return json.loads(file.read_bytes())


def read_rows(file):
    return list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))


def test_every_stored_file_opens(stored):
    suffixes = set()
    for file in files_in(stored):
        suffixes.add(file.suffix)
        if file.suffix == ".nc":
            dataset = xr.load_dataset(file)
            assert dataset.data_vars and dataset.format_version == 1, file
        elif file.suffix == ".json":
            assert read_json(file)["format_version"] == 1, file
        elif file.suffix in (".wav", ".flac"):
            assert soundfile.read(file)[0].any(), file
        elif file.suffix in (".yaml", ".yml"):
            assert isinstance(yaml.safe_load(file.read_bytes()), dict), file
        elif file.suffix:
            assert file.read_text(encoding="utf-8").strip(), file
    assert suffixes >= {".nc", ".json", ".csv", ".txt", ".h", ".yml", ".wav", ".flac"}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_each_stored_export_gets_its_stored_verdict(stored, model):
    folder = stored / RESULTS / "deploy" / model
    exports = read_json(folder / "manifest.json")["exports"]
    assert len(exports) == 7
    for name, export in exports.items():
        options = ["--sampling-rate", 192_000] * (name == "minidsp")
        status, output, errors = command(
            stored, "check", folder / export["file"], "--json", *options
        )
        assert status == 0, output + errors
        assert json.loads(output)["peak_db"] == pytest.approx(export["peak_db"], abs=0.01), name


@pytest.mark.parametrize("stage", ["reduced", "quantised"])
@pytest.mark.parametrize("model", MODELS)
def test_each_stored_cascade_gets_its_stored_verdict(stored, stage, model):
    file = stored / RESULTS / stage / f"{model}.nc"
    status, output, errors = command(stored, "check", file, f"{RESULTS}/plants.nc", "--json")
    assert status == 0, output + errors
    then, now = json.loads(xr.load_dataset(file).verdict), json.loads(output)
    for figure in ("observation_peaks_db", "gain_margin_db", "phase_margin_degrees"):
        assert now[figure] == pytest.approx(then[figure], abs=0.01), figure


def test_a_stored_controller_fails_a_limit_below_its_peak(stored):
    export = f"{RESULTS}/deploy/convex_hull/sos.csv"
    assert command(stored, "check", export, "--peak-limit-db", 6)[0] == 1


def test_python_gives_the_stored_peak(stored):
    plants = xr.load_dataset(stored / RESULTS / "plants.nc")
    cascade = xr.load_dataset(stored / RESULTS / "quantised/disk.nc")
    verdict = ancpkg.check_controller(
        cascade.sos, cascade.sampling_rate, plants.impulse_response, plants.sampling_rate
    )
    assert verdict.passed
    assert verdict.peak_db == pytest.approx(json.loads(cascade.verdict)["peak_db"], abs=0.01)


def test_a_stored_controller_loads_with_its_stored_words(stored):
    status, output, errors = command(stored, "load", "simulated", "disk", "--dry-run")
    assert status == 0, errors
    transfers = "".join(output.split())
    for biquad in read_json(stored / RESULTS / "deploy/disk/adau1787.json")["biquads"][:3]:
        for word in biquad.split():
            assert word in transfers


def test_the_controller_that_howled_in_the_stored_sheet_is_refused(stored):
    status, output, errors = command(stored, "load", "simulated", "ellipse", "--dry-run")
    assert (status, output) == (2, "")
    assert "howled" in errors


def test_a_stored_controller_is_refused_once_a_measurement_has_changed(tmp_path):
    takes = unpack(tmp_path) / "simulated"
    shutil.copy(takes / "simulated_2_loose.wav", takes / "simulated_1_normal.wav")
    assert command(tmp_path, "load", "simulated", "disk", "--dry-run")[:2] == (2, "")


@pytest.mark.slow
def test_the_present_code_reads_the_stored_results(stored, tmp_path):
    """A summary made from the stored models and controllers, none of them computed again."""
    summary = unpack(tmp_path) / RESULTS / "summary.csv"
    summary.unlink()
    run(tmp_path, f"{RESULTS}/summary.csv", "--allowed-rules", "summarise")
    rows = read_rows(stored / RESULTS / "summary.csv")
    for then, now in zip(rows, read_rows(summary), strict=True):
        assert now["verdict"] == then["verdict"]
        for column in ("objective", "attenuation_db", "peak_db", "relative_area"):
            assert float(now[column]) == pytest.approx(float(then[column]), rel=1e-3), column


def test_a_rerun_is_no_worse(stored, renewed):
    rows = {
        (row["model"], row["form"]): row for row in read_rows(renewed / RESULTS / "summary.csv")
    }
    for then in read_rows(stored / RESULTS / "summary.csv"):
        now = rows[then["model"], then["form"]]
        assert now["verdict"] == then["verdict"] == "passed"
        # Twice the solver's tolerance.
        assert float(now["objective"]) <= 1.001 * float(then["objective"]), now
        assert float(now["attenuation_db"]) >= float(then["attenuation_db"]) - 0.1, now


def test_a_rerun_gives_the_stored_plants_and_study(stored, renewed):
    then, now = (xr.load_dataset(each / RESULTS / "plants.nc") for each in (stored, renewed))
    np.testing.assert_array_equal(now.impulse_response, then.impulse_response)
    # This model's row has no fingerprint, so it counts whatever the new coefficients are.
    then, now = (
        xr.load_dataset(each / RESULTS / "study.nc").response_db.sel(model="convex_hull")
        for each in (stored, renewed)
    )
    assert np.nanmin(then) < -10
    np.testing.assert_allclose(now, then, atol=0.01)


def test_a_rerun_leaves_the_users_files_alone(stored, renewed):
    raw = [*stored.glob("*.yaml"), *files_in(stored / "simulated"), *files_in(stored / "study")]
    assert len(raw) == 13
    for file in raw:
        assert (renewed / file.relative_to(stored)).read_bytes() == file.read_bytes(), file


def test_a_rerun_renews_each_result_or_removes_it_by_the_stored_ledger(stored, renewed):
    assert read_json(renewed / "unrenewed.json") == []
    dropped = f"{RESULTS}/trade_offs/peak_limit_db/6/disk.nc"
    assert (stored / dropped).exists()
    assert not (renewed / dropped).exists()
