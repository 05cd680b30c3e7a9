"""The named targets in the workflow: what they run, and what the page shows afterwards."""

import json

import numpy as np
import soundfile

from ancpkg.settings.report import MarginTradeOffSettings

MARGINS = {key: [] for key in MarginTradeOffSettings.model_fields} | {"loop_gain_db": [-12]}
CONFIG = {
    "models": ["convex_hull"],
    "design": {"taps": 16, "bins": 2048, "gain_limit_db": 20},
    "reduction": {"order": 2},
    "chip": {"sampling_rate_hz": 48_000},
    "trade_offs": {"peak_limit_db": [], "order": [], "added_delay_us": [], "margins": MARGINS},
    "devices": {"toy": {"measurements": "sheet.csv"}},
}


def toy_study(make_study, config):
    study = make_study(config)
    (study.folder / "sheet.csv").write_text("file,subject,fit\na.wav,=1+1,normal\nb.wav,b,normal\n")
    for name, gain in ("a.wav", 0.5), ("b.wav", 0.45):
        soundfile.write(study.folder / name, gain * np.eye(64)[2], 48_000, "FLOAT")
    return study


def test_named_targets_reach_the_page_and_leave_it_once_stale(make_study):
    study = toy_study(make_study, CONFIG)

    def page():
        return (study.results / "report.html").read_text(encoding="utf-8")

    def shown():
        return [f'data-figure="{name}"' in page() for name in ("cross_validation", "trade_offs")]

    planned = [job for job in study.run().jobs if job.startswith(("validate", "sweep", "publish"))]
    assert planned == ["validate_recommended toy 1", "validate_recommended toy 2"]
    assert shown() == [False, False] and "Ship the convex hull controller to a trial" in page()

    run = study.run("cross_validation", "trade_offs")
    assert [job for job in run.jobs if "convex_hull" in job] == [
        "sweep_point toy margins.loop_gain_db -12 convex_hull",
        "validate_fold toy 1 convex_hull",
        "validate_fold toy 2 convex_hull",
    ]
    assert "2 wearers, in 2 folds" in run.output and shown() == [True, True]
    for name in ("cross_validation", "held_out"):
        stored = json.loads((study.results / "toy" / f"{name}.json").read_text())
        assert stored["folds"] == [["=1+1"], ["b"]]
    assert study.run("all", "cross_validation", "trade_offs").jobs == []

    study.configure(CONFIG | {"trade_offs": CONFIG["trade_offs"] | {"order": [6]}})
    assert study.run().jobs == ["report"]
    assert shown() == [True, False] and "Out of date" in page()
    planned = study.run("cross_validation", "trade_offs", "--dry-run").jobs
    assert [job for job in planned if "convex_hull" in job] == [
        "sweep_point toy order 6 convex_hull"
    ]

    soundfile.write(study.folder / "b.wav", np.zeros(64), 48_000, "FLOAT")
    assert study.run(check=False).status == 1
    assert not (study.results / "report.html").exists()


def test_an_unknown_subject_stops_the_run_before_any_job(make_study):
    study = toy_study(make_study, CONFIG | {"cross_validation": {"never_held_out": ["kemar"]}})
    run = study.run(check=False)
    assert (run.status, run.jobs) == (2, [])
    assert '"kemar", who is not a subject' in run.output and "Traceback" not in run.output
