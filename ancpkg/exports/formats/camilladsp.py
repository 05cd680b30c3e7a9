"""`camilladsp.yml`: the filters and the pipeline of a CamillaDSP configuration."""

from dataclasses import replace
from typing import Any

import numpy as np
import yaml

from ancpkg.errors import InputError
from ancpkg.exports.formats import cookbook
from ancpkg.exports.formats.protocol import COEFFICIENTS, Cascade, Format, Source, number

_Chain = list[list[float]]


def write(source: Source) -> str:
    """One channel for each ear. The user adds the sound cards under `devices`."""
    filters = {
        f"anc_{section:02}": {
            "type": "Biquad",
            "parameters": {"type": "Free", **dict(zip(COEFFICIENTS, row, strict=True))},
        }
        for section, row in enumerate(np.delete(source.sos, 3, axis=1).tolist(), start=1)
    }
    channels = list(range(len(source.chip.first_instructions)))
    content = {
        "devices": {"samplerate": round(source.controller.sampling_rate)},
        "filters": filters,
        "pipeline": [{"type": "Filter", "channels": channels, "names": list(filters)}],
    }
    notes = [
        *source.notes(),
        "Add chunksize, capture and playback under devices. The verdict holds only if the paths",
        "include the delay of those buffers.",
    ]
    return "".join(f"# {note}\n" for note in notes) + yaml.safe_dump(content, sort_keys=False)


def read(text: str) -> Cascade:
    """The pipeline's biquads and gains, which must be the same on each channel that has any."""
    try:
        content = yaml.safe_load(text)
        stated = Cascade.stated_in(text, np.empty((0, 6)))
        rate = (content.get("devices") or {}).get("samplerate")
        rate = stated.sampling_rate if rate is None else number(str(rate))
        return replace(stated, sos=np.array(_chain(content, rate)), sampling_rate=rate)
    except (yaml.YAMLError, AttributeError, KeyError, TypeError, OverflowError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"it is no CamillaDSP configuration ({' '.join(str(problem).split())}); give one with "
            "`filters` and a `pipeline`"
        ) from error


def _chain(content: dict[str, Any], rate: float | None) -> _Chain:
    steps: list[tuple[list[int] | None, _Chain]] = []
    for step in content["pipeline"]:
        if _is_set(step, "bypassed"):
            continue
        if step["type"] != "Filter":
            raise InputError(f"the pipeline has a {step['type']}; keep only its Filter steps")
        channels = [step["channel"]] if "channel" in step else step.get("channels")
        steps.append((channels, [_row(n, content["filters"][n], rate) for n in step["names"]]))
    named = {channel for channels, _ in steps for channel in channels or []}
    # A step without channels acts on all, also on any that no step names.
    chains = [
        [row for channels, rows in steps if channels is None or channel in channels for row in rows]
        for channel in [*named, None]
    ]
    chains = [chain for chain in chains if chain]
    if not chains or any(chain != chains[0] for chain in chains):
        raise InputError("its channels have different filters, or none; keep one channel's steps")
    return chains[0]


def _row(name: str, definition: dict[str, Any], rate: float | None) -> list[float]:
    given = {key: value for key, value in definition["parameters"].items() if value is not None}
    try:
        if definition["type"] == "Gain":
            gain = number(str(given["gain"]))
            factor = gain if given.get("scale") == "linear" else 10 ** (gain / 20)
            factor *= 0 if _is_set(given, "mute") else -1 if _is_set(given, "inverted") else 1
            return [factor, 0, 0, 1, 0, 0]
        if definition["type"] != "Biquad":
            raise InputError(f"the type {definition['type']} cannot be read; use Biquad or Gain")
        kind = given.pop("type")
        values = {key: number(str(value)) for key, value in given.items()}
        if kind == "Free":
            return [values["b0"], values["b1"], values["b2"], 1, values["a1"], values["a2"]]
        if rate is None:
            raise InputError("it depends on the rate; add samplerate under devices")
        return cookbook.section(kind, values, rate)
    except InputError as error:
        raise InputError(f"filter {name}: {error}") from error


def _is_set(entries: dict[str, Any], key: str) -> bool:
    if not isinstance(entries.get(key), bool | None):
        raise InputError(f'{key} is "{entries[key]}"; write true or false')
    return bool(entries.get(key))


FORMAT = Format("camilladsp.yml", "float64", r"""(?m)^\W*filters["']?\s*:""", write, read)
