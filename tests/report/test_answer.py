"""Which controller the page recommends."""

from dataclasses import replace
from itertools import product

import pytest

from ancpkg.exploration.cross_validation import HeldOut
from ancpkg.measurement.quality import Finding
from ancpkg.report.answer import Answer
from ancpkg.report.candidate import Candidate
from ancpkg.report.text import percent_above
from ancpkg.settings.config import Settings

OBJECTIVES = {"disk": 1.5, "ellipse": 0.4, "hull": 0.1}
FAILURES = ("over limit", "unstable", "no controller")


def held_out(last="stable", count=18, hz=3000.0, margin_db=6.0):
    """All wearers but the last, Zoe, keep the limit."""
    wearers = [HeldOut("", 1, f"p{n}", "stable", 7.5, 18, "", 900, 6) for n in range(count - 1)]
    peak_db = {"stable": 8.2, "over limit": 8.6}.get(last)
    return [*wearers, HeldOut("", 2, "Zoe", last, peak_db, None, "It failed.", hz, margin_db)]


def choose(validated, howls=None, findings=(), settings=None, wearers=18, **row):
    row = {"solver_status": "converged", "gain_margin_db": 6.02, "out_of_band_loop_gain": 0.1} | row
    candidates = [
        Candidate(
            model,
            row | {"model": model, "objective": objective},
            validated.get(model, ()),
            (howls or {}).get(model, 0),
        )
        for model, objective in OBJECTIVES.items()
    ]
    return Answer.choose(candidates, Settings(**settings or {}), findings, wearers)


def test_it_ships_what_held_on_every_wearer_and_says_how_little_that_proves():
    answer = choose({"hull": held_out()})
    assert (answer.level, answer.headline) == ("validated", "Ship the hull controller")
    assert answer.steps == answer.remarks == ()
    for words in ("18 of 18", "Up to 15.4%", "5% or 1% needs 59 or 299"):
        assert words in answer.certainty


def test_whatever_is_known_only_a_model_that_held_on_every_wearer_ships():
    for results in product((None, "stable", *FAILURES), repeat=3):
        known = dict(zip(OBJECTIVES, results, strict=True))
        answer = choose({model: held_out(result) for model, result in known.items() if result})
        held = [model for model, result in known.items() if result == "stable"]
        assert answer.ships == answer.headline.startswith("Ship") == bool(held)
        assert answer.chosen.title == held[-1] if held else answer.steps


def test_without_cross_validation_nothing_ships_and_the_most_cautious_is_shown():
    answer = choose({})
    assert (answer.level, answer.chosen.title) == ("unvalidated", "disk")
    assert answer.headline == "Do not ship yet: no controller is cross-validated"
    assert "ancpkg run cross_validation" in answer.steps[0]
    assert "With 1 wearer, nobody can be held out" in choose({}, wearers=1).steps[0]


def test_nothing_is_recommended_if_nothing_passed():
    answer = Answer.choose([], Settings(), [], 18)
    assert (answer.level, answer.chosen) == ("none", None)


@pytest.mark.parametrize(
    ("wearers", "fault", "step"),
    [
        (held_out("over limit"), "broke the peak limit on 1", "stretch_percent. The worst peak"),
        (held_out("over limit", hz=40), "broke the peak limit on 1", "margins.gain_spread_db"),
        (held_out("unstable"), "was unstable on 1", "more wearers like Zoe, or raise margins."),
        (held_out("no controller"), "could not be tried on 1", "fails without Zoe: It failed."),
    ],
)
def test_a_failure_says_what_to_measure_or_tighten(wearers, fault, step):
    answer = choose({"hull": wearers})
    assert answer.headline.startswith(f"Do not ship yet: the hull controller {fault}")
    assert step in answer.steps[0] and "more cautious model" in answer.steps[1]
    assert "17 of 18" in answer.certainty
    other = choose({"hull": wearers, "disk": held_out()})
    assert other.remarks[0].startswith(f"The hull controller cancels more, but {fault}")
    assert other.remarks[1] == "The ellipse controller cancels more, but is not cross-validated."


def test_a_howl_in_the_study_outweighs_the_cross_validation():
    validated = {"hull": held_out(), "ellipse": held_out()}
    answer = choose(validated, howls={"hull": 2})
    assert answer.headline == "Ship the ellipse controller"
    assert "howled on 2 wearings" in answer.remarks[0]
    assert not choose(validated, howls={"hull": 2, "ellipse": 1}).ships


@pytest.mark.parametrize(
    ("settings", "missing", "step"),
    [
        ({"margins": "none"}, "gain, phase or delay", "`margins`"),
        ({"margins": {"delay_us": 0}}, "delay", "`margins`"),
        ({"design": {"formulation": "paper"}}, "gain, phase or delay", "formulation: robust"),
    ],
)
def test_a_design_without_margins_never_ships(settings, missing, step):
    answer = choose({"hull": held_out()}, settings=settings)
    assert answer.headline == f"Do not ship yet: the design has no {missing} margin"
    assert step in answer.steps[0]


def test_the_answer_names_what_it_rests_on():
    validated = {"hull": held_out()}
    assert "did not converge (stalled)" in choose(validated, solver_status="stalled").remarks[0]
    assert "above the measured band" in choose(validated, out_of_band_loop_gain=0.5).remarks[0]
    assert "fell to 4.5 dB" in choose({"hull": held_out(margin_db=4.5)}).remarks[0]


def test_ten_wearers_are_enough_for_a_trial_only():
    answer = choose({"hull": held_out(count=10)})
    assert answer.level == "weak" and "to a trial only: 10 wearers" in answer.headline
    assert "at least 11" in answer.steps[0]
    assert choose({"hull": held_out(count=11)}).level == "validated"


def test_a_chip_that_failed_commissioning_withholds_the_advice():
    best = replace(choose({"hull": held_out()}).chosen, bench_faults=["rate: found 48 kHz"])
    answer = Answer.choose([best], Settings(), [], 18)
    assert not answer.ships and answer.steps == ("Rate: found 48 kHz.",)


def test_a_limit_that_was_missed_with_only_a_warning_withholds_the_advice():
    best = replace(choose({"hull": held_out()}).chosen, warnings=["Use 54 bits."])
    answer = Answer.choose([best], Settings(), [], 18)
    assert not answer.ships and answer.steps == ("Use 54 bits.",)


def test_a_bound_is_never_rounded_down():
    assert [percent_above(share) for share in (0.15301, 0.07, 1.0)] == ["15.4%", "7%", "100%"]


@pytest.mark.parametrize(("kind", "ships"), [("timing", False), ("noise", True)])
def test_paths_in_doubt_withhold_the_advice_to_ship(kind, ships):
    findings = [Finding("a.txt", "Anna", kind, "")]
    assert choose({"hull": held_out()}, findings=findings).ships == ships


def test_a_doubt_about_feedforward_does_not_cost_the_controller_its_advice():
    best = replace(choose({"hull": held_out()}).chosen, feedforward_doubt="is not cross-validated")
    answer = Answer.choose([best], Settings(), [], 18)
    assert answer.headline == "Ship the hull controller without feedforward"
    assert answer.steps[0].startswith("Its feedforward filter is not cross-validated.")
