"""The widened set against paths that are stretched, scaled and turned one by one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import freqz
from toy_plants import make_plants

from ancpkg.core.plants import Plants
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.settings.design import UncertaintySettings
from ancpkg.settings.margins import NO_MARGINS, MarginSettings
from ancpkg.settings.models import MODELS
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.uncertainty.widening import SHARE_OF_SCATTER, Widening

FREQUENCIES = np.geomspace(50, 20_000, 200)
AMOUNTS = MarginSettings(
    stretch_percent=6, gain_spread_db=1, phase_spread_degrees=8, adapt_spread=False
)


def widened(name, plants):
    widening = Widening.of(plants, AMOUNTS)
    return UncertaintyModel.fit(name, plants, FREQUENCIES, UncertaintySettings(), widening)


def outside(model, plants, stretch, factor):
    """How far the changed paths lie outside the set at each frequency, relative to their size."""
    changed = [factor * freqz(p, worN=stretch * FREQUENCIES, fs=48e3)[1] for p in plants]
    return np.max([model.shape.clearance(g).distance.min(axis=1) / abs(g) for g in changed], axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_it_holds_every_path_stretched_and_then_louder_or_turned(name):
    plants = replace(make_plants(0), gain_tolerance_db=0.5)
    model, random = widened(name, plants), np.random.default_rng(0)
    for stretch in (1 / 1.06, 1.06, *random.uniform(0.95, 1.05, 3)):
        for factor in (10 ** (1.5 / 20), 10 ** (-1.5 / 20), *np.exp([0.139j, -0.139j])):
            assert outside(model, plants.impulse_responses, stretch, factor).max() < 0.015


def test_it_holds_little_more_than_that():
    plants = make_plants(0, count=1)
    model, paths = widened("convex_hull", plants), plants.impulse_responses
    at_resonance = np.searchsorted(FREQUENCIES, 3500)
    assert outside(model, paths, 1.15, 1)[at_resonance] > 0.01
    assert outside(model, paths, 1, 10 ** (3 / 20)).max() > 0.1
    assert outside(model.plain(plants), paths, 1, 1.02).min() > 0.015


def test_wearers_who_differ_more_raise_the_spreads_and_never_lower_them():
    random, path = np.random.default_rng(0), make_plants(0, count=1).impulse_responses
    gains = 1 + 0.3 * random.uniform(-1, 1, (30, 1))
    least = MarginSettings(gain_spread_db=0.1, phase_spread_degrees=3)
    found = Widening.of(Plants.from_arrays(gains * path, 48_000), least).at(FREQUENCIES)
    expected_db = SHARE_OF_SCATTER * 8.686 * np.std(gains, ddof=1) / np.mean(gains)
    assert found.gain_db == pytest.approx(expected_db, rel=0.05)
    assert found.phase_degrees == pytest.approx(3)

    narrow, wide = (Widening.of(make_plants(0, 18, spread), least) for spread in (0.1, 2))
    assert narrow.phase_degrees.max() < 3.5 and wide.phase_degrees.max() > 6
    assert Widening.of(make_plants(0), NO_MARGINS) is None


def test_the_amounts_come_back_from_the_models_file(tmp_path):
    plants = make_plants(0)
    model = widened("disk", plants)
    write_dataset(tmp_path / "model.nc", model.to_dataset())
    restored = UncertaintyModel.from_dataset(read_dataset(tmp_path / "model.nc"))
    np.testing.assert_array_equal(
        restored.refit(plants, FREQUENCIES).shape.area(), model.shape.area()
    )
