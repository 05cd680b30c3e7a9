"""From a caller's keywords to settings, with a warning for each one that the call ignores."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from ancpkg.errors import InputError
from ancpkg.settings.config import Settings
from ancpkg.settings.reading import validated

SECTIONS = (
    *("quality", "plants", "uncertainty", "design", "margins", "reduction", "chip"),
    *("feedforward", "playback"),
)

Ignored = dict[str, list[str]]
"""For each reason, the sections and keys that it makes irrelevant."""

_WIDENING = ["stretch_percent", "gain_spread_db", "phase_spread_degrees", "adapt_spread"]
_SOLVER = ["taps", "bins", "gain_limit_db", "weight", "tolerance", "max_iterations"]
_EDGES = {
    "loop_gain_db": "loop_gain_from_hz",
    "treble_gain_db": "treble_from_hz",
    "infrasound_gain_db": "infrasound_below_hz",
}
_LOADER = ["include_minus_sign", "feedback_signs", "waived_checks", "i2c_bus", "i2c_address"]


def settings_of(keywords: Mapping[str, Any]) -> Settings:
    """The settings, with defaults for all that is not given."""
    for name in keywords.keys() - SECTIONS:
        raise InputError(f'the argument "{name}" is unknown; settings go in {", ".join(SECTIONS)}')
    return validated(Settings, keywords, "settings", ())


def ignored_by_design(settings: Settings, model: str, has_primaries: bool) -> Ignored:
    """What has no effect on `design_controller`."""
    ignored = {"nothing is exported or loaded": [f"chip.{key}" for key in _LOADER]}
    if model != "multi_disk":
        ignored[f"the model is {model}"] = ["uncertainty.disks"]
    if settings.reduction.order != "auto":
        ignored["reduction.order is not auto"] = ["reduction.loss_db"]
    if settings.reduction.method == "truncation":
        ignored["nothing is refined"] = ["reduction.lowest_resonance_hz"]
    if settings.design.weight.noise_recording:
        band_pass = ["low_crossover_hz", "high_crossover_hz", "order"]
        ignored["a recording gives the weight"] = [f"design.weight.{key}" for key in band_pass]
    if settings.design.formulation == "paper":
        keys = [
            "margins",
            "design.gain_limit_db",
            "reduction.method",
            "reduction.lowest_resonance_hz",
        ]
        ignored["design.formulation is paper"] = keys
    if not has_primaries:
        ignored["no primary_paths are given"] = ["feedforward"]
    for name, section in ("feedforward", settings.feedforward), ("playback", settings.playback):
        if not section.enabled:
            others = type(section).model_fields.keys() - {"enabled"}
            ignored[f"{name}.enabled is false"] = [f"{name}.{key}" for key in others]
    return ignored | _without_ceiling(settings)


def ignored_by_check(settings: Settings, has_feedforward: bool, has_playback: bool) -> Ignored:
    """What has no effect on `check_controller`."""
    ignored = {
        "a check designs nothing": [
            *("uncertainty", "reduction", "chip"),
            *(f"design.{key}" for key in _SOLVER),
            *(f"margins.{key}" for key in _WIDENING),
            *(
                f"{name}.{key}"
                for name in ("feedforward", "playback")
                for key in ("enabled", "order")
            ),
        ]
    }
    if settings.design.formulation == "paper":
        ignored["design.formulation is paper"] = ["margins"]
    for name, given in ("feedforward", has_feedforward), ("playback", has_playback):
        if not given:
            ignored[f"no {name}_sos is given"] = [name]
    return ignored | _without_ceiling(settings)


def _without_ceiling(settings: Settings) -> Ignored:
    return {
        f"margins.{ceiling} is none": [f"margins.{edge}"]
        for ceiling, edge in _EDGES.items()
        if getattr(settings.margins, ceiling) == "none"
    }


def warn_of(ignored: Ignored, keywords: Mapping[str, Any]) -> None:
    """Warn the caller of the public function of each of its `keywords` that is `ignored`."""
    for key in _dotted(keywords):
        for reason, keys in ignored.items():
            if any(f"{key}.".startswith(f"{other}.") for other in keys):
                warnings.warn(f"{key} has no effect here, since {reason}", stacklevel=3)
                break


def _dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name
