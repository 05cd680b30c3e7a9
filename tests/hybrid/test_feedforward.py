from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from ancpkg.core.hybrid import FilterSet
from ancpkg.core.outcome import Outcome
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.outer_spectra import leaks_of
from ancpkg.exploration.hybrid_validation import held_out_directions, validate_feedforward
from ancpkg.hybrid.feedforward import feedforward_problem
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.config import Settings
from ancpkg.stages import design_feedforward
from ancpkg.verification.filter_set import verify_feedforward
from ancpkg.verification.hybrid_prediction import predict_noise

pytestmark = pytest.mark.slow

BINS = np.fft.rfftfreq(8192, 1 / 48_000)


def at_bins(cascade):
    return signal.sosfreqz(cascade.sos, BINS, fs=cascade.sampling_rate)[1]


def times(cascade, gain):
    sos = cascade.sos.copy()
    sos[0, :3] *= gain
    return replace(cascade, sos=sos)


def louder(plants, gain):
    return replace(plants, impulse_responses=gain * plants.impulse_responses)


def design(earphone, outer=None, **keys):
    settings = Settings(feedforward=keys)
    return design_feedforward(earphone.feedback, earphone.plants, outer or earphone.outer, settings)


def rise_db(outer, w):
    """What W alone adds on each primary path, in thirds of an octave from 100 Hz to 16 kHz."""
    p = np.fft.rfft(outer.primaries)
    heard = p - np.fft.rfft(outer.plants.impulse_responses, 8192)[outer.wearings] * at_bins(w)
    thirds = np.round(3 * np.log2(np.maximum(BINS, 1) / 1000)) == np.arange(-10, 13)[:, None]
    return 10 * np.log10((abs(heard) ** 2 @ thirds.T) / (abs(p) ** 2 @ thirds.T))


def test_a_primary_path_that_can_be_cancelled_is(earphone):
    exact = replace(earphone.k, sos=signal.cheby1(2, 2, 900, fs=192_000, output="sos"))
    spectra = np.fft.rfft(earphone.plants.impulse_responses, 8192) * at_bins(exact)
    outer = OuterPaths.from_arrays(earphone.plants, np.fft.irfft(spectra))
    outcome = design(earphone, outer, require_leak=False, order=4)
    assert outcome.verdict.passed
    assert rise_db(outer, outcome.controller)[:, :11].max() < -40


def test_it_cancels_with_8_biquads_in_the_chips_numbers(earphone):
    assert earphone.w.sos.shape == (8, 6)
    assert not (earphone.w.sos * 2**27 % 1).any()
    normal = earphone.plants.normal[earphone.outer.wearings]
    assert rise_db(earphone.outer, earphone.w)[normal, :8].mean() < -12


def test_tighter_limits_are_kept(earphone):
    w = design(earphone, rise_limit_db=1.5, gain_limit_db=((1000, 20), (4000, -15))).controller
    assert rise_db(earphone.outer, w).max() <= 1.5 < rise_db(earphone.outer, earphone.w).max()
    top, middle = BINS >= 4000, (BINS > 100) & (BINS < 1000)
    assert abs(at_bins(w)[top]).max() < 0.25 * abs(at_bins(earphone.w)[middle]).mean()
    assert abs(at_bins(w)[top]).max() < 0.5 * abs(at_bins(earphone.w)[top]).max()


def test_the_problem_does_not_depend_on_the_paths_gain_and_its_slopes_are_right(earphone):
    settings, outer = Settings(), earphone.outer
    weight = weight_of(settings.design.weight)
    problem = feedforward_problem(earphone.k, earphone.plants, outer, weight, settings)
    # An amplifier with 20 dB more gain, and an outer microphone with 6 dB more.
    other = replace(
        outer,
        plants=louder(outer.plants, 10),
        leaks=louder(outer.leaks, 20),
        primaries=outer.primaries / 2,
    )
    scaled = feedforward_problem(times(earphone.k, 0.1), other.plants, other, weight, settings)
    w, step = np.random.default_rng(0).normal(size=(2, len(problem.frequencies), 2)) @ [1, 1j]
    assert scaled.objective(w / 20) == pytest.approx(problem.objective(w))
    excess, slope = problem.excess(w)
    np.testing.assert_allclose(scaled.excess(w / 20)[0], excess, rtol=1e-6, atol=1e-9)

    step *= 1e-7
    change = problem.excess(w + step)[0] - excess
    np.testing.assert_allclose(change, (slope * step[:, None]).real, rtol=1e-3, atol=1e-10)
    terms, derivatives = problem.residuals(w)
    expected = 2 * np.vdot(terms, derivatives * step).real
    assert problem.objective(w + step) - problem.objective(w) == pytest.approx(expected, rel=1e-3)


def test_a_strong_leak_fails_a_w_that_ignored_it_and_restrains_a_new_one(earphone):
    outer = replace(earphone.outer, leaks=louder(earphone.outer.leaks, 3000))
    assert not verify_feedforward(earphone.k, earphone.w, earphone.plants, outer, Settings()).stable
    outcome = design(earphone, outer)
    assert outcome.verdict.passed, outcome.reason
    g, f = (np.fft.rfft(each.impulse_responses, 8192) for each in (outer.plants, outer.leaks))
    loop = g * at_bins(earphone.k) + f * at_bins(outcome.controller)
    assert -20 * np.log10(abs(1 + loop).min()) < 8.5


@pytest.mark.parametrize(
    ("gain", "keys", "words"),
    [
        (-1, {}, "rise of the mean noise by W is"),
        (1, {"rise_limit_db": 1}, "rise of the noise by W is"),
        (1, {"gain_limit_db": -10}, "gain of W is"),
    ],
)
def test_each_limit_can_fail(earphone, gain, keys, words):
    w, settings = times(earphone.w, gain), Settings(feedforward=keys)
    verdict = verify_feedforward(earphone.k, w, earphone.plants, earphone.outer, settings)
    assert verdict.stable and not verdict.passed
    assert words in verdict.reasons[0]


def test_without_any_leak_path_it_fails_and_a_missing_one_is_the_strongest(earphone):
    none = replace(earphone.outer, leaks=louder(earphone.outer.leaks, 0))
    verdict = verify_feedforward(earphone.k, earphone.w, earphone.plants, none, Settings())
    assert not verdict.passed and "No leak path was measured" in verdict.reasons[0]
    some = replace(none, leaks=louder(earphone.outer.leaks, np.array([[1], [0], [9], [1], [1]])))
    np.testing.assert_array_equal(
        leaks_of(earphone.plants, some).impulse_responses,
        some.leaks.impulse_responses[[0, 2, 2, 3, 4]],
    )


def test_missing_inputs_give_a_reason(earphone):
    plants, outer, settings = earphone.plants, earphone.outer, Settings()
    failed = Outcome.without_filter("It howls.")
    assert "No feedback" in design_feedforward(failed, plants, outer, settings).reason
    assert "No normal fit" in design_feedforward(earphone.feedback, plants, None, settings).reason
    assert "No normal fit" in design(earphone, outer.select(~plants.normal)).reason
    assert "enabled is false" in design(earphone, enabled=False).reason


def test_a_fold_never_sees_what_it_holds_out(earphone):
    assert [held_out_directions(earphone.outer, n, 3) for n in (1, 2, 3)] == [
        ["0", "270"],
        ["90"],
        ["180"],
    ]

    def fold(outer):
        arguments = earphone.feedback, earphone.plants, outer, Settings(feedforward={"order": 8})
        return validate_feedforward("disk", *arguments, ["b"], 2, 3)

    outcome, rows = fold(earphone.outer)
    assert [(row.kind, row.name, row.result) for row in rows] == [
        ("wearer", "b", "stable"),
        ("direction", "90", "stable"),
    ]
    noise = predict_noise(FilterSet(earphone.k, outcome.controller), earphone.outer)
    for row, primary in zip(rows, (4, 1), strict=True):
        assert row.hybrid_db[0] == pytest.approx(noise.hybrid_db[primary, 7:15].mean())
        assert row.hybrid_db[0] > row.feedback_db[0] + 3

    spoilt = earphone.outer.primaries.copy()
    spoilt[[1, 4]] *= -1
    again, rows = fold(replace(earphone.outer, primaries=spoilt))
    np.testing.assert_array_equal(again.controller.sos, outcome.controller.sos)
    assert all(row.hybrid_db[0] < row.feedback_db[0] and row.rise_db > 4 for row in rows)


def test_where_the_primary_path_was_not_measured_w_still_may_not_add_much(earphone):
    spectra = np.fft.rfft(earphone.outer.primaries) * ((BINS > 80) & (BINS < 3000))
    outer = replace(earphone.outer, primaries=np.fft.irfft(spectra))
    outcome = design(earphone, outer)
    assert outcome.verdict.passed, outcome.reason
    truth = rise_db(earphone.outer, outcome.controller)[:4]
    assert truth[:, :8].mean() < -6
    assert abs(predict_noise(FilterSet(earphone.k), outer).passive_db).max() < 60
