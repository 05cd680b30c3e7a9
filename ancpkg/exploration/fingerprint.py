"""Identifies the data that a result was made from, for its stamp."""

import hashlib

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.design import WeightSettings


def data_fingerprint(plants: Plants, weight: WeightSettings) -> str:
    """A digest of the paths and of the weight, which may come from a recording."""
    stored = plants.to_dataset()
    digest = hashlib.sha256(repr(sorted(stored.attrs.items())).encode())
    for variable in stored.variables.values():
        values = variable.values
        digest.update(values.tobytes() if values.dtype == float else repr(values.tolist()).encode())
    # As text with few digits, because the last bit of a power may differ between a cluster's nodes.
    levels = weight_of(weight)(np.geomspace(10, 20_000, 200))
    digest.update(" ".join(f"{level:.5g}" for level in levels).encode())
    return digest.hexdigest()[:16]
