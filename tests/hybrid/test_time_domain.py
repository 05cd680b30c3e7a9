from dataclasses import replace

import numpy as np
import pytest

from ancpkg.core.hybrid import FilterSet
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.settings.study import StudySettings
from ancpkg.subject_study.results import StudyResult
from ancpkg.subject_study.simulated import simulate_study, study_takes
from ancpkg.verification.hybrid_prediction import hybrid_at_gains_db, predict_noise

pytestmark = pytest.mark.slow


def test_the_simulated_study_agrees_with_the_prediction(earphone, outer_paths_of, tmp_path):
    simulation = SimulationSettings(headphone="in_ear")
    settings = StudySettings(simulated_wearers=1, duration_s=1)
    howling = replace(earphone.w, sos=np.array([[3000.0, 0, 0, 1, 0, 0]]))
    feedforward = {"disk": earphone.w, "ellipse": howling}
    result = simulate_study(
        dict.fromkeys(feedforward, earphone.k), simulation, settings, 0, feedforward
    )
    assert not result.howled.any()
    assert result.hybrid.howled.tolist() == [[False] * 4, [True] * 4]
    assert result.notes[0].startswith("With its feedforward filter: The ellipse controller HOWLED")

    outer = outer_paths_of(study_takes(simulation, settings))
    noise = predict_noise(FilterSet(earphone.k, earphone.w), outer)
    assert noise.band_db(noise.hybrid_db[0] - noise.feedback_db[0], (100, 500)) > 6
    # Two of the study's sixths of an octave make a third.
    centres = noise.frequencies[7:24]
    halves = [
        np.searchsorted(result.frequencies, centres * 2 ** (side / 12) - 1e-6) for side in (-1, 1)
    ]
    for simulated, predicted in ((result, noise.feedback_db), (result.hybrid, noise.hybrid_db)):
        power = np.mean([10 ** (simulated.response_db[0][:, half] / 10) for half in halves], axis=0)
        assert abs(10 * np.log10(power) + predicted[:, 7:24]).max() < 1

    write_dataset(tmp_path / "study.nc", result.to_dataset())
    stored = StudyResult.from_dataset(read_dataset(tmp_path / "study.nc"))
    np.testing.assert_array_equal(stored.response_db, result.response_db)
    np.testing.assert_array_equal(stored.hybrid.response_db, result.hybrid.response_db)
    assert stored.hybrid.models == ("disk", "ellipse") and stored.hybrid.hybrid is None


def test_a_gain_error_of_the_outer_microphone_scales_w(earphone):
    louder = replace(earphone.w, sos=np.vstack([earphone.w.sos, [10**0.1, 0, 0, 1, 0, 0]]))
    np.testing.assert_allclose(
        hybrid_at_gains_db(FilterSet(earphone.k, earphone.w), earphone.outer, np.array([2]))[0],
        predict_noise(FilterSet(earphone.k, louder), earphone.outer).hybrid_db,
    )
