import numpy as np
import pytest

from ancpkg.core.plants import Plants


@pytest.fixture(scope="session")
def short_plants():
    """Six seeded variations of a delayed decay, at a rate at which few bins resolve the weight."""
    decay = np.r_[0, 0.7 ** np.arange(15)]
    return Plants.from_arrays(decay * np.random.default_rng(0).normal(1, 0.6, (6, 16)), 8000)
