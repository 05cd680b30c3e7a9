"""What may be removed from results/, and above all what may not."""

import os
from pathlib import Path

import pytest

from ancpkg.engine.ledger import Ledger, Record


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(needs, sources=(), study="config.yaml", folder="results/made"):
    """The ledger of a run in which each job writes the file of its name from those it needs."""
    planned = {
        name: Record(
            outputs=[f"{folder}/{name}"],
            logs=[],
            needs=[f"{folder}/{need}" for need in needs[name]],
            consumers=[other for other in needs if name in needs[other]],
            study=study,
        )
        for name in needs
    }
    for name in needs:
        if not Path(folder, name).exists():
            Path(folder).mkdir(parents=True, exist_ok=True)
            Path(folder, name).touch()
    return Ledger(Path("ledger.json"), planned, study, sources)


STUDY = {"take": [], "path": ["take"], "plants": ["path"], "report": ["plants"]}


def test_a_dropped_job_takes_along_what_only_it_needed():
    plan(STUDY).remove_dropped(True)
    assert plan({"plants": []}).remove_dropped(False) == ["results/made/path", "results/made/take"]


def test_a_run_for_one_target_keeps_what_others_may_need():
    plan(STUDY).remove_dropped(True)
    plan({"take": [], "check": ["take"]}).remove_dropped(False)
    assert plan({"check": []}).remove_dropped(False) == []


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"sources": ["results/made/take"]}),
        ({}, {"sources": ["results/made/take/anna.wav"]}),
        ({}, {"study": "other.yaml"}),
        ({"folder": "elsewhere"},) * 2,
        ({"folder": "results/../elsewhere"},) * 2,
    ],
)
def test_measurements_other_studies_and_other_folders_are_safe(first, second):
    plan(STUDY, **first).remove_dropped(True)
    plan({"path": []}, **second).remove_dropped(True)
    assert Path(first.get("folder", "results/made"), "take").exists()


def test_only_outdated_results_of_other_targets_go():
    plan({"plants": [], "fold": ["plants"], "table": ["fold"], "page": ["table"]}).remove_dropped(
        False
    )
    ledger = plan({"plants": []})
    assert ledger.remove_dropped(True) + ledger.remove_outdated(lambda _: True) == []
    os.utime("results/made/table", (0, 0))
    assert ledger.remove_outdated(lambda _: False) == []
    assert ledger.remove_outdated(lambda _: True) == ["results/made/table", "results/made/page"]
    assert plan({"plants": []}).remove_dropped(True) == []


def test_a_damaged_ledger_removes_nothing():
    plan(STUDY).remove_dropped(True)
    Path("ledger.json").write_text('{"jobs": {"pa')
    assert plan({"plants": []}).remove_dropped(True) == []
