"""Which controller the page recommends."""

import pytest

from ancpkg.measurement.quality import Finding
from ancpkg.quantisation.metrics import FixedPointMetrics
from ancpkg.report.answer import Answer, percent_above

OBJECTIVES = {"disk": 1.5, "ellipse": 0.4, "convex_hull": 0.1}


def choose(
    failed=(),
    howls=None,
    unstable=None,
    without=None,
    peaks=None,
    bound=0.1533,
    findings=(),
    dead_band=None,
    **changes,
):
    rows = [
        {
            "model": model,
            "form": form,
            "objective": objective,
            "verdict": "failed" if (model, form) in failed else "passed",
            "solver_status": "converged",
            "gain_margin_db": 6.02,
            "out_of_band_loop_gain": 0.1,
        }
        | changes
        for model, objective in OBJECTIVES.items()
        for form in ("FIR", "IIR", "quantised")
    ]
    models = {name: {"title": name, "howls": (howls or {}).get(name, 0)} for name in OBJECTIVES}
    validations = [
        {
            "model": model,
            "wearers": 18,
            "unstable": unstable.get(model, 0),
            "without_controller": (without or {}).get(model, 0),
            "over_limit": int(model in (peaks or {})),
            "peak_db": (peaks or {}).get(model, 8.0),
            "unstable_rate_bound": bound,
        }
        for model in (OBJECTIVES if unstable is not None else ())
    ]
    figures = dict.fromkeys(FixedPointMetrics.model_fields) | {"assumptions": ""}
    coarse = FixedPointMetrics(**figures | {"dead_band_dbfs": dead_band})
    arithmetic = {"convex_hull": coarse} if dead_band else {}
    return Answer.choose(rows, models, validations, findings, arithmetic)


def test_without_cross_validation_the_answer_says_so():
    answer = choose()
    assert (answer.level, answer.headline) == ("unvalidated", "Ship the convex_hull controller")
    assert "not cross-validated" in answer.certainty and answer.remarks == ()


def test_only_the_quantised_filter_counts():
    assert choose([("convex_hull", "quantised")]).row["model"] == "ellipse"
    assert choose([("convex_hull", "FIR")]).row["model"] == "convex_hull"


def test_nothing_is_recommended_if_nothing_passed():
    answer = choose([(model, "quantised") for model in OBJECTIVES], unstable={})
    assert (answer.level, answer.row) == ("none", None)


@pytest.mark.parametrize(
    ("trouble", "remark"),
    [
        ({"unstable": {"convex_hull": 1}}, "not shown stable on 1 held-out wearer."),
        ({"unstable": {}, "without": {"convex_hull": 4}}, "not shown stable on 4 held-out"),
        ({"unstable": {}, "howls": {"convex_hull": 2}}, "howled on 2 wearings"),
    ],
)
def test_stability_comes_before_attenuation(trouble, remark):
    answer = choose(**trouble)
    assert (answer.level, answer.row["model"]) == ("validated", "ellipse")
    assert "0 of 18" in answer.certainty and "at most 15.4%" in answer.certainty
    assert remark in answer.remarks[0]


@pytest.mark.parametrize("kind", ["unstable", "howls"])
def test_a_controller_that_failed_a_wearer_is_never_called_fit_to_ship(kind):
    answer = choose(**{kind: {"disk": 1, "ellipse": 1, "convex_hull": 3}})
    assert (answer.level, answer.row["model"]) == ("doubtful", "ellipse")
    assert answer.headline.startswith("Do not ship yet")


def test_the_answer_names_what_it_rests_on():
    assert "did not converge (stalled)" in choose(solver_status="stalled").remarks[0]
    assert "above the measured band" in choose(out_of_band_loop_gain=0.5).remarks[0]


def test_a_high_peak_on_a_new_wearer_is_told_with_a_calmer_choice():
    (remark,) = choose(unstable={}, peaks={"convex_hull": 15.6, "disk": 11.0}).remarks
    assert "up to 15.6 dB" in remark and "ellipse controller cancels less" in remark


def test_few_wearers_give_no_clean_bill():
    answer = choose(unstable={}, bound=0.5271)
    assert answer.level == "weak" and "says little" in answer.certainty


def test_a_bound_is_never_rounded_down():
    assert [percent_above(share) for share in (0.15301, 0.07, 1.0)] == ["15.4%", "7%", "100%"]


def test_a_controller_that_nearly_howled_on_a_new_wearer_is_not_recommended():
    answer = choose(unstable={}, peaks={"convex_hull": 38.0})
    assert answer.headline == "Ship the ellipse controller"
    assert "near to howling on a held-out wearer (38.0 dB)" in answer.remarks[0]
    assert choose(unstable={}, peaks=dict.fromkeys(OBJECTIVES, 21.0)).level == "doubtful"


@pytest.mark.parametrize(("kind", "level"), [("timing", "doubtful"), ("noise", "unvalidated")])
def test_paths_in_doubt_withhold_the_advice_to_ship(kind, level):
    assert choose(findings=[Finding("a.txt", "Anna", kind, "")]).level == level


@pytest.mark.parametrize(("dead_band", "level"), [(16, "doubtful"), (-35, "unvalidated")])
def test_coarse_arithmetic_is_told_and_can_withhold_it(dead_band, level):
    answer = choose(dead_band=dead_band)
    assert answer.level == level
    assert f"dead band {dead_band} dBFS" in answer.remarks[-1]
