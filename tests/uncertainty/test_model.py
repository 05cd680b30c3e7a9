"""Models fitted to impulse responses, and their files."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import freqz
from toy_plants import make_plants

from ancpkg.core.plants import Plants
from ancpkg.files.storage import read_dataset, write_dataset
from ancpkg.numerics.spectra import uniform_frequencies
from ancpkg.settings.design import UncertaintySettings
from ancpkg.settings.models import MODELS
from ancpkg.uncertainty import UncertaintyModel

RATE = 48_000.0
GRID = uniform_frequencies(16, RATE)
SETTINGS = UncertaintySettings(disks=4)
pytestmark = pytest.mark.parametrize("name", MODELS)


def random_plants(count=9):
    responses = np.random.default_rng(0).standard_normal((count, 50))
    return Plants.from_arrays(responses, RATE, (("normal", "loose", "tight") * 3)[:count])


def distance(model, points):
    return model.shape.clearance(points).distance.min(axis=1)


@pytest.mark.parametrize("count", [1, 2, 9])
@pytest.mark.parametrize("frequencies", [GRID, np.array([0, 31.4, 997, RATE / 2])])
def test_every_path_is_held_at_both_ends_of_its_gain_tolerance(name, count, frequencies):
    plants = replace(random_plants(count), gain_tolerance_db=2.0)
    model = UncertaintyModel.fit(name, plants, frequencies, SETTINGS)
    for path in plants.impulse_responses:
        response = freqz(path, worN=frequencies, fs=RATE)[1]
        for gain in 10 ** (-2 / 20), 10 ** (2 / 20):
            assert distance(model, gain * response).max() < 1e-9


def test_the_real_bins_end_at_the_outermost_paths(name):
    plants = random_plants()
    model = UncertaintyModel.fit(name, plants, GRID, SETTINGS)
    values = plants.impulse_responses @ np.power([1.0, -1.0], np.arange(50)[:, None])
    far = np.full(len(GRID), 100 + 0j)
    np.testing.assert_allclose(distance(model, far)[[0, -1]], 100 - values.max(axis=0))
    np.testing.assert_allclose(distance(model, -far)[[0, -1]], 100 + values.min(axis=0))


def test_a_model_comes_back_from_its_file(name, tmp_path):
    model = UncertaintyModel.fit(name, random_plants(), GRID, SETTINGS)
    write_dataset(tmp_path / "model.nc", model.to_dataset())
    dataset = read_dataset(tmp_path / "model.nc")
    restored = UncertaintyModel.from_dataset(dataset)

    assert (restored.name, restored.settings) == (name, SETTINGS)
    assert dataset["area"].dims == ("frequency",)
    np.testing.assert_array_equal(dataset["area"], model.shape.area())
    np.testing.assert_array_equal(restored.frequencies, GRID)
    points = 30 * np.exp(1j * np.arange(len(GRID)))
    np.testing.assert_array_equal(restored.shape.clearance(points), model.shape.clearance(points))


def test_a_fit_in_blocks_holds_every_observation_as_tightly(name, monkeypatch):
    plants, frequencies = make_plants(0, 30), np.linspace(0, 24_000, 257)
    whole = UncertaintyModel.fit(name, plants, frequencies, UncertaintySettings()).shape
    monkeypatch.setattr("ancpkg.uncertainty.model.BLOCK_VALUES", 1000)
    shape = UncertaintyModel.fit(name, plants, frequencies, UncertaintySettings()).shape
    assert shape.area().sum() == pytest.approx(whole.area().sum(), rel=0.02)
    for path in np.fft.rfft(plants.impulse_responses, 512):
        assert shape.clearance(path).distance.min(axis=1).max() < 1e-9
