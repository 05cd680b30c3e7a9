"""From stored controllers to the table, with models that pass and that fail."""

import csv
import json
import logging
from dataclasses import replace

import numpy as np
import pytest

from ancpkg.core.controllers import FirController, IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.jobs import design as design_jobs
from ancpkg.jobs.deployment import write_quantised
from ancpkg.jobs.report import write_summary
from ancpkg.measurement.weight import weight_of
from ancpkg.report.filter_result import FilterResult
from ancpkg.settings.config import Settings
from ancpkg.settings.design import DesignSettings
from ancpkg.verification import verify

RATE = 48_000.0
DESIGN = DesignSettings(taps=32, bins=256)
SETTINGS = Settings(
    design=DESIGN,
    margins="none",
    reduction={"method": "truncation"},
    chip={"sampling_rate_hz": RATE},
)
GAINS = np.array([0.9, 1.1, 1.5])
PLANTS = replace(
    Plants.from_arrays(np.outer(GAINS, [0, 1]), RATE, ("normal", "normal", "tight")), simulated=True
)
# Each path is a gain and one sample of delay, and N = 1 / z. So K = q / (1 - q / z) is stable for
# q < 1, and the loop on the gain g has its pole at q (1 - g).
PASSING, UNSTABLE = 0.5, 1.5


def judged(controller):
    return Outcome(controller, verify(controller, PLANTS, DESIGN, as_measured=True))


def fir(q):
    return judged(FirController(np.array([q]), PLANTS.nominal, RATE))


def constant(gain):
    return judged(IirController(np.array([[gain, 0, 0, 1, 0, 0]], dtype=float), RATE))


def predict(outcome, model="disk"):
    return FilterResult.predict(model, "IIR", outcome, None, PLANTS, weight_of(DESIGN.weight))


@pytest.fixture
def files(tmp_path):
    files = DeviceFiles(tmp_path / "toy")
    write_dataset(files.plants, PLANTS.to_dataset())
    for model in ("disk", "ellipse"):
        design_jobs.write_model(files, SETTINGS, model)
    return files


def reduce(files, model, designed=None):
    if designed:
        designed.write(files.fir(model), PLANTS, {"design": DESIGN})
    design_jobs.write_reduced(files, SETTINGS, model)
    return files.reduced(model)


def summarise(files, *models):
    for model in models:
        write_quantised(files, SETTINGS, model)
    write_summary(files, Settings(models=models, design=DESIGN))
    return json.loads(files.table("summary", "json").read_text())["rows"]


@pytest.mark.slow
def test_the_table_holds_the_closed_form_beside_a_failed_model(files):
    reduce(files, "disk", fir(UNSTABLE))
    reduce(files, "ellipse", fir(PASSING))
    failed_fir, failed_iir, failed_quantised, *passed = summarise(files, "disk", "ellipse")

    def sensitivity(frequency, gain):
        delayed = PASSING * np.exp(-2j * np.pi * frequency / RATE)
        return np.abs((1 - delayed) / (1 + delayed * (gain - 1)))

    bins = np.linspace(0, 24_000, 100_001)
    objective = np.mean((weight_of(DESIGN.weight)(bins) * sensitivity(bins, 1)) ** 2)
    assert [row["form"] for row in passed] == ["FIR", "IIR", "quantised"]
    assert [row["order"] for row in passed] == [0, 1, 1]
    for row in passed:
        assert (row["model"], row["verdict"], row["reason"]) == ("ellipse", "passed", "")
        assert row["objective"] == pytest.approx(objective, rel=1e-3)
        assert row["peak_db"] == pytest.approx(20 * np.log10(sensitivity(24_000, 1.5)), abs=0.02)
        for hz in 100, 300, 500:
            expected = -20 * np.log10(sensitivity(hz, GAINS[:2])).mean()
            assert row[f"attenuation_{hz}_hz_db"] == pytest.approx(expected, abs=1e-3)
        for key, band in ("attenuation_db", (100, 500)), ("octave_1000_hz_db", (707.1, 1414.2)):
            expected = -20 * np.log10(sensitivity(np.geomspace(*band, 2000)[:, None], GAINS[:2]))
            assert row[key] == pytest.approx(expected.mean(), abs=1e-3)
        # At 24 kHz the loop is -g q / (1 + q), which is -0.5 on the tight fit.
        # Those for the chip must also allow for any phase from 20 kHz, where |G K| is 0.516.
        largest = 0.516 if row["form"] == "quantised" else 0.5
        assert row["gain_margin_db"] == pytest.approx(-20 * np.log10(largest), abs=0.05)
        assert row["modulus_margin"] == pytest.approx(0.5, abs=0.005)
    assert failed_fir["verdict"] == failed_iir["verdict"] == failed_quantised["verdict"] == "failed"
    assert "itself is unstable" in failed_fir["reason"]
    assert failed_iir["objective"] is failed_iir["peak_db"] is failed_fir["gain_margin_db"] is None

    rows = list(csv.DictReader(files.table("summary", "csv").read_text().splitlines()))
    assert [row["origin"] for row in rows] == ["simulated"] * 6
    assert (rows[1]["objective"], float(rows[4]["objective"])) == ("", passed[1]["objective"])
    text = files.table("summary", "txt").read_text()
    assert "predicted on 3 simulated paths" in text
    assert "disk IIR: The controller K = Q / (1 - N Q) is itself not stable" in text


def test_an_unstable_controller_leaves_a_file_without_sections(files, caplog):
    with caplog.at_level(logging.INFO, "ancpkg"):
        dataset = read_dataset(reduce(files, "disk", fir(UNSTABLE)))
    assert dataset["sos"].shape == (0, 6)
    assert (dataset.attrs["passed"], dataset.attrs["origin"]) == (0, "simulated")
    assert DesignSettings.model_validate_json(dataset.attrs["design_settings"]) == DESIGN
    assert Outcome.from_dataset(dataset).controller is None
    assert "There is no IIR controller" in caplog.text and "cannot be truncated" in caplog.text


def raising(error):
    def function(*arguments):
        raise error

    return function


def test_a_numerical_error_in_the_reduction_is_a_verdict(files, monkeypatch):
    monkeypatch.setattr("ancpkg.stages.reduce", raising(np.linalg.LinAlgError("singular")))
    outcome = Outcome.read(reduce(files, "disk", fir(PASSING)))
    assert not outcome.verdict.passed
    assert outcome.reason == "The reduction broke down: singular."


def test_a_bug_is_not_taken_for_a_verdict(files, monkeypatch):
    monkeypatch.setattr("ancpkg.stages.reduce", raising(ValueError("a bug")))
    with pytest.raises(ValueError, match="a bug"):
        reduce(files, "disk", fir(PASSING))


def design(files):
    design_jobs.write_controller(files, SETTINGS, "disk")
    return read_dataset(files.fir("disk"))


@pytest.mark.slow
def test_the_solvers_record_is_stored_with_the_verdict(files):
    dataset = design(files)
    reduce(files, "disk")
    row, *_ = summarise(files, "disk")
    assert "multiplier" in dataset and dataset.attrs["passed"] == 1
    assert Outcome.from_dataset(dataset).verdict.set_distance > 0
    assert row["solver_status"] == "converged"


def test_a_numerical_error_in_the_solver_reaches_the_table(files, monkeypatch):
    monkeypatch.setattr("ancpkg.stages.optimise", raising(OverflowError("overflow")))
    design(files)
    reduce(files, "disk")
    rows = summarise(files, "disk")
    cause = "The optimisation broke down: overflow."
    assert [row["reason"] for row in rows] == [
        cause,
        f"The design gave no FIR controller to reduce. {cause}",
        f"There are no biquads to quantise. The design gave no FIR controller to reduce. {cause}",
    ]


def test_nothing_is_predicted_for_an_unstable_loop():
    """A constant K puts the loop's pole at -g K."""
    only_tight_unstable, normal_unstable = predict(constant(0.8)), predict(constant(0.95))
    assert only_tight_unstable.peak_db is None
    assert only_tight_unstable.attenuation_db_at(100) > 0
    assert normal_unstable.attenuation_db_at(100) is normal_unstable.objective is None
