from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from ancpkg.core.hybrid import FilterSet
from ancpkg.core.outcome import Outcome
from ancpkg.settings.config import Settings
from ancpkg.stages import design_playback
from ancpkg.verification.filter_set import verify_playback
from ancpkg.verification.hybrid_prediction import predict_music

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def playback(earphone):
    outcome = design_playback(earphone.feedback, earphone.plants, Settings())
    assert outcome.verdict.passed, outcome.reason
    return outcome.controller


def test_the_music_keeps_its_bass(earphone, playback):
    music = predict_music(FilterSet(earphone.k, playback=playback), earphone.plants)
    k, m = (
        signal.sosfreqz(f.sos, music.frequencies, fs=192_000)[1] for f in (earphone.k, playback)
    )
    for row, path in enumerate(earphone.plants.impulse_responses[:3]):
        g = signal.freqz(path, worN=music.frequencies, fs=48_000)[1]
        # The loudspeaker's signal solves u = 1 - K (G u - M).
        u = 10 ** (music.with_db[row] / 20)
        np.testing.assert_allclose(u * abs(1 + k * g), abs(1 + k * m), rtol=1e-6)
    assert len(playback.sos) == 8
    assert music.without_db.mean(axis=0).min() < -10
    assert abs(music.with_db.mean(axis=0)).max() < 0.3


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ([0.3, 0.3, 0.3, 1, 1, 1], "change of the music"),
        ([9, 9, 9, 1, 1, 1], "gain of M"),
        ([1, 1, 1, 1, 3, 9], "not stable"),
        ([np.nan, 1, 1, 1, 1, 1], "not stable"),
    ],
)
def test_a_wrong_playback_filter_fails(earphone, playback, factors, words):
    sos = playback.sos.copy()
    sos[0] *= factors
    verdict = verify_playback(earphone.k, replace(playback, sos=sos), earphone.plants, Settings())
    assert not verdict.passed
    assert words in " ".join(verdict.reasons)


def test_a_set_holds_only_what_passed(earphone, playback):
    passed, failed = earphone.feedback, Outcome.without_filter("It failed.")
    refused = replace(failed, controller=playback)
    filters = FilterSet.of(passed, failed, refused)
    assert (filters.feedback, filters.feedforward, filters.playback) == (earphone.k, None, None)
    assert FilterSet.of(refused, passed, passed) is None


def test_coarse_arithmetic_fails_it_and_without_margins_only_warns(earphone):
    for margins, passes in (({}, False), ("none", True)):
        settings = Settings(
            chip={"max_round_off_dbfs": -160},
            margins=margins,
            playback={"order": 2, "deviation_limit_db": 20},
            reduction={"lowest_resonance_hz": 200},
        )
        verdict = design_playback(earphone.feedback, earphone.plants, settings).verdict
        assert verdict.passed == passes
        assert "simulated round-off noise" in (verdict.reasons + verdict.warnings)[0]
