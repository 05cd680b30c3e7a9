"""What each kind of result depends on, and the one rule for when it is stale.

A result is stale when its `stamp` has changed, or when a result that it is made from is stale,
newer or gone. Reruns, the withdrawal of exports, the manifest and the report all go by this.
"""

import hashlib
import json
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from ancpkg.files.digests import package_digest
from ancpkg.settings.chip import WIRING
from ancpkg.settings.config import Device, Settings
from ancpkg.settings.section import Section

_Model = TypeVar("_Model", bound=BaseModel)


class Needs(NamedTuple):
    """A result depends on these `settings`, and on all settings of what it is `made_from`.

    A setting is a section such as "design", or one key such as "design.taps".
    """

    made_from: list[str]
    settings: list[str]


_EVERYTHING = [*Device.model_fields, *(f"chip.{key}" for key in WIRING)]
_FOLDS = ["cross_validation.folds", "cross_validation.never_held_out"]

DEPENDENCIES = {
    "recordings": Needs([], ["simulation.sweep_duration_s"]),
    "paths": Needs(["recordings"], ["estimation"]),
    "outer_paths": Needs(["paths"], ["plants", "simulation"]),
    "findings": Needs(["paths", "outer_paths"], ["quality"]),
    "plants": Needs(["paths"], ["plants", "simulation"]),
    "model": Needs(
        ["plants"], ["uncertainty", "margins", "design.formulation", "design.taps", "design.bins"]
    ),
    "fir": Needs(["model"], ["design"]),
    "reduced": Needs(
        ["fir"],
        [
            "reduction",
            "chip.sampling_rate_hz",
            "chip.coefficient_fraction_bits",
            "chip.biquads_per_ear",
        ],
    ),
    "quantised": Needs(["reduced"], ["chip"]),
    "feedforward": Needs(["quantised", "outer_paths"], ["feedforward"]),
    "playback": Needs(["quantised"], ["playback"]),
    "exports": Needs(["quantised", "feedforward", "playback"], ["exports"]),
    "study": Needs(["quantised", "feedforward"], ["models", "study"]),
    "summary": Needs(["quantised"], ["models", "report"]),
    "figures": Needs(["study", "playback"], ["report"]),
    # A fold, or a point of a trade-off curve, repeats the stages that lead to "quantised".
    "redesign": Needs(["quantised"], []),
    "recommended_fold": Needs(["quantised"], ["models"]),
    "feedforward_fold": Needs(["recommended_fold", "outer_paths"], ["feedforward", *_FOLDS]),
    "hybrid": Needs(["study", "feedforward_fold"], []),
    "held_out": Needs(["recommended_fold"], ["report.band_hz", *_FOLDS]),
    "cross_validation": Needs(["redesign"], ["models", "report.band_hz", *_FOLDS]),
    "trade_offs": Needs(["redesign"], ["models", "report.band_hz", "trade_offs"]),
    "report": Needs(
        ["findings", "exports", "summary", "figures", "held_out", "hybrid"],
        _EVERYTHING,
    ),
}


def sources_of(kind: str) -> set[str]:
    """The kinds of result that `kind` is made from, directly or not."""
    direct = DEPENDENCIES[kind].made_from
    return set(direct).union(*map(sources_of, direct))


def settings_for(kind: str, settings: _Model) -> _Model:
    """A copy without the settings that `kind` does not depend on.

    Jobs get this copy. One that reads a setting which `DEPENDENCIES` lacks then fails with an
    AttributeError, where it would otherwise leave a stale result unnoticed.
    """
    keys = {key for each in (kind, *sources_of(kind)) for key in DEPENDENCIES[each].settings}
    return _only(settings, keys, "")


def sections_for(kind: str, settings: Settings) -> dict[str, Section]:
    """The sections that `kind` depends on, which its file records."""
    return {name: part for name, part in settings_for(kind, settings) if isinstance(part, Section)}


def values_for(kind: str, settings: Settings) -> dict[str, Any]:
    """The settings that `kind` depends on, as plain values."""
    return settings_for(kind, settings).model_dump(mode="json")


def stamp(kind: str, settings: Settings, measurements: Any) -> dict[str, str]:
    """Digests of what a result is made with. `measurements` are plain values that identify them."""
    return {
        "measurements": _digest(measurements),
        "settings": _digest(values_for(kind, settings)),
        "software": package_digest(),
    }


def _only(section: _Model, keys: set[str], prefix: str) -> _Model:
    copy = section.model_copy()
    for name, value in section:
        key = prefix + name
        # Where the chip is wired changes no result, so "chip" does not include it.
        whole_section = prefix[:-1] in keys and not (prefix == "chip." and name in WIRING)
        if not (whole_section or any(f"{other}.".startswith(f"{key}.") for other in keys)):
            del vars(copy)[name]
        elif isinstance(value, BaseModel) and not prefix:
            vars(copy)[name] = _only(value, keys, f"{key}.")
    return copy


def _digest(values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]
