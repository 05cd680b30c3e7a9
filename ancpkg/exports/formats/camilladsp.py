"""`camilladsp.yml`: the filters and the pipeline of a CamillaDSP configuration."""

from typing import Any

import numpy as np
import yaml

from ancpkg.errors import InputError
from ancpkg.exports.formats import cookbook, obstacles
from ancpkg.exports.formats.parsing import COEFFICIENTS, MAX_SECTIONS, Reading, from_db
from ancpkg.exports.formats.protocol import Format, Reader, Source
from ancpkg.exports.formats.statements import number, rate_in_hz, shortened
from ancpkg.numerics.arrays import RealArray

_SECTIONS = ("title", "description", "devices", "filters", "mixers", "processors", "pipeline")
_STEP_KEYS = ("type", "channel", "channels", "names", "bypassed", "description")


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would keep only the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value if isinstance(key, yaml.ScalarNode)]
        if len(set(keys)) < len(keys):
            raise InputError(f"a key is repeated below line {node.start_mark.line}; keep one")
        return super().construct_mapping(node, deep)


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


def parse(reading: Reading) -> RealArray:
    """The pipeline's biquads and gains, as one cascade for each channel that has any."""
    try:
        content = yaml.load(reading.text, _Loader)
        _refuse_other_keys(content, _SECTIONS)
        devices = content.get("devices") or {}
        if devices.get("samplerate") is not None:
            reading.set_rate(rate_in_hz(_text(devices["samplerate"])))
        if devices.get("chunksize"):
            reading.notes.append("The delay of chunksize counts only if the paths include it.")
        return reading.choose(_channels(content, reading))
    except InputError:
        raise
    except (
        yaml.YAMLError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        RecursionError,
    ) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"it is no CamillaDSP configuration ({' '.join(str(problem).split())}); give one with "
            "`filters` and a `pipeline`"
        ) from error


def _channels(content: dict[str, Any], reading: Reading) -> dict[str, RealArray]:
    steps: list[tuple[set[str] | None, list[float]]] = []
    unused = set(content["filters"] or ())
    for step in content["pipeline"]:
        if _is_set(step, "bypassed"):
            continue
        if step["type"] != "Filter":
            raise InputError(
                f"the pipeline has a {_text(step['type'])}; keep only its Filter steps"
            )
        _refuse_other_keys(step, _STEP_KEYS)
        listed = [step["channel"]] if "channel" in step else step.get("channels")
        channels = None if listed is None else set(map(_text, listed))
        steps += [(channels, _row(n, content["filters"][n], reading)) for n in step["names"]]
        unused -= set(step["names"])
        if len(steps) > 8 * MAX_SECTIONS:
            raise InputError(f"the pipeline has over {8 * MAX_SECTIONS} filters; keep one ear's")
    if unused:
        names = shortened(", ".join(sorted(map(str, unused))))
        reading.notes.append(f"The pipeline does not run {names}, so that is not judged.")
    named = sorted({channel for channels, _ in steps for channel in channels or ()})
    # A step without channels acts on all, also on any that no step names.
    chains = {
        channel: [row for channels, row in steps if channels is None or channel in channels]
        for channel in [*named, "others"]
    }
    if not any(chains.values()):
        raise InputError("its pipeline runs no filter; name one in a Filter step")
    return {channel: np.array(rows, float) for channel, rows in chains.items() if rows}


def _row(name: str, definition: dict[str, Any], reading: Reading) -> list[float]:
    given = {key: value for key, value in definition["parameters"].items() if value is not None}
    try:
        _refuse_other_keys(definition, ("type", "parameters", "description"))
        if definition["type"] == "Gain":
            _refuse_other_keys(given, ("gain", "scale", "mute", "inverted"))
            gain, scale = number(_text(given["gain"])), _text(given.get("scale", "dB"))
            if scale not in ("dB", "linear"):
                raise InputError(f'scale is "{scale}"; write dB or linear')
            factor = gain if scale == "linear" else from_db(gain)
            factor *= 0 if _is_set(given, "mute") else -1 if _is_set(given, "inverted") else 1
            return [factor, 0, 0, 1, 0, 0]
        if definition["type"] != "Biquad":
            kind = _text(definition["type"])
            raise InputError(f"the type {kind} cannot be read; use Biquad or Gain")
        kind = _text(given.pop("type"))
        values = {key: number(_text(value)) for key, value in given.items()}
        if kind != "Free":
            return cookbook.section(kind, values, reading.needed_rate())
        _refuse_other_keys(values, COEFFICIENTS)
        row = np.array([[values[name] for name in COEFFICIENTS]])
        return reading.signed(row, "scipy", fixed=True)[0].tolist()
    except InputError as error:
        raise InputError(f"filter {name}: {error}") from error


def _text(value: object) -> str:
    if isinstance(value, list | dict):
        raise InputError("a list or a mapping stands where one value belongs; give one value")
    return str(value)


def _refuse_other_keys(entries: dict[str, Any], known: tuple[str, ...]) -> None:
    if others := sorted(map(str, entries.keys() - set(known))):
        raise InputError(f'"{shortened(others[0])}" cannot be applied; use only {", ".join(known)}')


def _is_set(entries: dict[str, Any], key: str) -> bool:
    if not isinstance(entries.get(key), bool | None):
        raise InputError(f'{key} is "{_text(entries[key])}"; write true or false')
    return bool(entries.get(key))


READER = Reader("CamillaDSP configuration", r"""(?m)^[ \t{"']*filters["']?[ \t]*:""", parse)
FORMAT = Format("camilladsp.yml", "float64", write, READER, obstacles.of_camilladsp)
