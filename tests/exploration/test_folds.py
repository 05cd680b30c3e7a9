"""Who is held out, how they are judged, and the bound on the result."""

import json

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import binom

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exploration.cross_validation import (
    HeldOut,
    Validation,
    paths_of,
    upper_bound,
    wearers_needed,
)
from ancpkg.exploration.folds import folds_of
from ancpkg.files.layout import RECOMMENDED, DeviceFiles
from ancpkg.files.storage import write_dataset
from ancpkg.jobs.exploration import write_cross_validation
from ancpkg.jobs.redesign import write_fold, write_recommended_fold
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.settings.config import Device, Settings
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.report import CrossValidationSettings
from ancpkg.stages import all_stages
from ancpkg.verification import Verdict

RATE = 48_000.0
PEOPLE = [f"person {number}" for number in range(7)]
LABELLED = [
    *((person, label) for person in PEOPLE for label in ("normal", "loose")),
    (PEOPLE[0], "closed"),
    ("Dummy head", "normal"),
    ("table", "Open"),
    ("table", "closed"),
]


@pytest.mark.parametrize(("folds", "count"), [(3, 3), (20, 7), ("leave_one_out", 7)])
def test_each_wearer_is_held_out_once_and_nothing_else_is(folds, count):
    settings = CrossValidationSettings(folds=folds)
    groups = folds_of(LABELLED, settings)
    assert sorted(name for group in groups for name in group) == PEOPLE
    assert len(groups) == count and np.ptp([len(group) for group in groups]) <= 1
    assert folds_of(reversed(LABELLED), settings) == groups


def test_the_real_series_has_18_wearers(shared_data):
    catalogue = catalogue_of(Device(name="qc20", measurements=shared_data / "pandar"))
    entries = catalogue.entries
    groups = folds_of(
        [(entry.subject, entry.label) for entry in entries], CrossValidationSettings()
    )
    assert [len(group) for group in groups] == [4, 4, 4, 3, 3]
    assert all(name.startswith("person") for group in groups for name in group)


def test_subjects_can_be_kept_in_every_fold():
    assert folds_of(LABELLED, CrossValidationSettings(never_held_out=PEOPLE[2:])) == [
        PEOPLE[:1],
        PEOPLE[1:2],
    ]
    assert folds_of(LABELLED, CrossValidationSettings(never_held_out=PEOPLE[1:])) == []
    with pytest.raises(InputError, match='"kemar", who is not a subject'):
        folds_of(LABELLED, CrossValidationSettings(never_held_out=["kemar"]))


@pytest.mark.parametrize(
    "wrong", [{"folds": 1}, {"folds": 2.5}, {"folds": "all"}, {"never_held_out": [7]}]
)
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(ValidationError, match=r"from 2 up|in quotes"):
        CrossValidationSettings(**wrong)


def test_the_bound_is_where_the_binomial_tail_is_five_percent():
    for trials in 1, 2, 18, 59:
        for failures in range(trials):
            assert binom.cdf(failures, trials, upper_bound(failures, trials)) == pytest.approx(0.05)
        assert upper_bound(trials, trials) == 1
    assert upper_bound(0, 59) < 0.05 < upper_bound(0, 58)
    assert [wearers_needed(rate) for rate in (0.05, 0.01)] == [59, 299]


def test_wearers_are_judged_by_their_worst_ear_and_counted_once():
    """With K = 0.5 and a path g / z, the loop's pole is at -g / 2 and its peak 1 / (1 - g / 2)."""
    gains = {"calm": (1.0, 0.8), "peaky": (1.0, 1.6), "howling": (1.0, 2.2), "both": (2.1, 2.2)}
    subjects = [name for name in gains for _ in range(2)]
    plants = Plants.from_arrays(np.outer(list(gains.values()), [0, 1]), RATE, None, subjects)
    controller = IirController(np.array([[0.5, 0, 0, 1, 0, 0]]), RATE)

    def judge(name, verdict):
        outcome, wearer = Outcome(controller, verdict), paths_of(plants, [name])
        return HeldOut.judge("disk", 1, outcome, wearer, DesignSettings(), (20, 30))

    wearers = [judge(name, Verdict(passed=True)) for name in gains]
    assert [wearer.result for wearer in wearers] == ["stable", "over limit", "unstable", "unstable"]
    assert wearers[0].attenuation_db == pytest.approx(10 * np.log10(1.5 * 1.4), abs=1e-3)
    assert wearers[2].peak_db is wearers[2].attenuation_db is None

    counts = Validation.count([*wearers, judge("calm", Verdict(reasons=("It failed.",)))])
    assert (counts.wearers, counts.unstable, counts.without_controller) == (5, 2, 1)
    assert counts.unstable_rate_bound == upper_bound(3, 5)
    assert (counts.failures, counts.failure_rate_bound) == (4, upper_bound(4, 5))
    assert counts.gain_margin_db == pytest.approx(-20 * np.log10(0.8), abs=0.03)
    assert counts.peak_db == pytest.approx(20 * np.log10(5), abs=0.02)


SETTINGS = Settings(
    models=["convex_hull"],
    design={"taps": 16, "bins": 2048, "gain_limit_db": 20},
    reduction={"order": 2},
    chip={"sampling_rate_hz": RATE},
)


@pytest.mark.slow
def test_a_wearer_unlike_the_others_is_found_unstable(tmp_path):
    """Had the fold seen that wearer, its controller would have been stable on them."""
    subjects = ("anna", "anna", "ben", "odd", "dummy")
    fits = ("normal", "normal", "normal", "tight", "normal")
    plants = Plants.from_arrays(np.outer([0.9, 1, 1.1, 5, 1], [0, 1]), RATE, fits, subjects)
    write_dataset(tmp_path / "plants.nc", plants.to_dataset())
    for fold, held_out in [(1, ["anna", "ben"]), (2, ["odd"])]:
        write_fold(DeviceFiles(tmp_path), SETTINGS, fold, "convex_hull", held_out)
    write_cross_validation(DeviceFiles(tmp_path), SETTINGS, 2)
    files = [DeviceFiles(tmp_path).fold(fold, "convex_hull") for fold in (1, 2)]

    stored = json.loads((tmp_path / "cross_validation.json").read_text())
    results = {wearer["subject"]: wearer["result"] for wearer in stored["wearers"]}
    assert results == {"anna": "stable", "ben": "stable", "odd": "unstable"}
    assert stored["never_held_out"] == ["dummy"]
    assert stored["models"][0]["unstable_rate_bound"] == upper_bound(1, 3)
    assert [len(Outcome.read(file).verdict.observation_peaks_db) for file in files] == [2, 4]
    b0, b1, b2, *a = Outcome.read(files[1]).controller.sos[0]
    assert abs(np.roots(np.append(a, 0) + 5 * np.array([0, b0, b1, b2]))).max() > 1


def toy_files(folder, gain_of_c=1.1):
    files, taps = DeviceFiles(folder), np.outer([0.9, 1, gain_of_c], [0, 1, 0.3])
    write_dataset(files.plants, Plants.from_arrays(taps, RATE, None, list("abc")).to_dataset())
    return files


@pytest.mark.slow
def test_a_folds_controller_does_not_depend_on_its_held_out_wearer(tmp_path):
    """Neither through a warm start, nor through the spreads that are found from the data."""
    cascades = []
    for gain in (1.1, 3):
        files = toy_files(tmp_path / str(gain), gain)
        outcome, _ = all_stages("convex_hull", Plants.read(files.plants), SETTINGS)
        outcome.write(files.quantised("convex_hull"), Plants.read(files.plants), {})
        write_recommended_fold(files, SETTINGS, 1, ["c"])
        cascades += [
            outcome.controller.sos,
            Outcome.read(files.fold(1, RECOMMENDED)).controller.sos,
        ]
    assert not np.array_equal(cascades[0], cascades[2])
    assert np.array_equal(cascades[1], cascades[3])


def test_the_passing_model_with_the_least_j_is_validated_and_its_fold_made_once(
    tmp_path, monkeypatch
):
    files, designed = toy_files(tmp_path), []
    settings = SETTINGS.model_copy(update={"models": ("disk", "ellipse", "convex_hull")})
    for model, gain, passed in [("disk", 0.1, 1), ("ellipse", 0.3, 1), ("convex_hull", 0.5, 0)]:
        controller = IirController(np.array([[gain, 0, 0, 1, 0, 0]]), RATE)
        outcome = Outcome(controller, Verdict(passed=bool(passed)))
        outcome.write(files.quantised(model), Plants.read(files.plants), {})

    def counting(name, *_):
        designed.append(name)
        return Outcome.without_filter("None."), "converged"

    monkeypatch.setattr("ancpkg.jobs.redesign.all_stages", counting)
    write_recommended_fold(files, settings, 1, ["c"])
    write_fold(files, settings, 1, "ellipse", ["c"])
    assert designed == ["ellipse"]
    write_fold(files, settings, 1, "disk", ["c"])
    write_fold(files, settings, 1, "ellipse", ["b"])
    write_fold(files, Settings(design={"taps": 32}), 1, "ellipse", ["c"])
    write_fold(toy_files(tmp_path, 1.2), settings, 1, "ellipse", ["c"])
    assert designed == ["ellipse", "disk", "ellipse", "ellipse", "ellipse"]


def test_one_wearer_cannot_be_cross_validated(tmp_path):
    with pytest.raises(InputError, match="toy has fewer than two wearers"):
        write_cross_validation(DeviceFiles(tmp_path / "toy"), SETTINGS, 0)
