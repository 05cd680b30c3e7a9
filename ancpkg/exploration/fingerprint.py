"""What a named target's results were made from, so that the report can tell when they are stale."""

import hashlib

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.files.digests import PACKAGE, folder_digest
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.chip import WIRING
from ancpkg.settings.config import Settings
from ancpkg.settings.design import WeightSettings


def trial_settings(settings: Settings) -> str:
    """As JSON, the settings that lead from plants to a quantised controller."""
    sections = {"uncertainty", "design", "reduction", "chip"}
    return settings.model_dump_json(include=sections, exclude={"chip": WIRING})


def target_settings(settings: Settings, target: str) -> str:
    """As JSON, every setting that the results of "cross_validation" or "trade_offs" rest on."""
    sections = ["models", "uncertainty", "design", "reduction", "chip", target]
    return settings.model_dump_json(
        include={"report": {"band_hz"}, **dict.fromkeys(sections, True)},
        exclude={"chip": WIRING},
    )


def data_fingerprint(plants: Plants, weight: WeightSettings) -> str:
    """A digest of the paths and of the weight, which may come from a recording."""
    names = (plants.subjects, plants.labels, plants.sampling_rate, plants.gain_tolerance_db)
    digest = hashlib.sha256(repr((names, plants.origin)).encode())
    digest.update(plants.impulse_responses.tobytes())
    # As text with few digits, because the last bit of a power may differ between a cluster's nodes.
    levels = weight_of(weight)(np.geomspace(10, 20_000, 200))
    digest.update(" ".join(f"{level:.5g}" for level in levels).encode())
    return digest.hexdigest()[:16]


def fingerprint(data: str, settings: Settings, target: str) -> dict[str, str]:
    """Digests of all that a target's results rest on, given the `data_fingerprint`."""
    return {
        "measurements": data,
        "settings": hashlib.sha256(target_settings(settings, target).encode()).hexdigest()[:16],
        "software": folder_digest(PACKAGE),
    }
