"""Read `config.yaml`, and say what is wrong with it in the user's terms."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ancpkg.errors import InputError
from ancpkg.files.user_files import locate, read_text
from ancpkg.settings.config import Device, DeviceSettings, Settings

DEVICE_NAME = re.compile(r"\w[\w-]{0,63}")

_FILE_KEYS = ("measurements", "noise_recording", "recordings", "program", "adau1860_table")
_LIMIT_MB = 1
_MOST_VALUES = 100_000

# For the errors of pydantic whose own words do not say what to write.
_CURES = {
    "model_type": "put indented lines of `key: value` under it",
    "float_parsing": "write a number, with a decimal point and without a unit",
    "int_parsing": "write a whole number, without a unit",
    "bool_parsing": "write true or false",
}

_Model = TypeVar("_Model", bound=BaseModel)


def load_devices(
    files: Sequence[Path], overrides: Mapping[str, Any] | None = None
) -> dict[str, Device]:
    """The devices of a study. Later files, and then `overrides`, change what came before.

    Raises
    ------
    InputError
        If a file is missing or malformed, or a key or value is not allowed.
    """
    config: dict[str, Any] = {}
    for layer in [*map(read_config, files), overrides or {}]:
        config = _merged(config, layer)
    source = " with ".join([*map(str, files), *(["--config"] if overrides else [])])
    entries = config.pop("devices", None)
    validated(Settings, config, source, ())
    if not isinstance(entries, dict) or not entries:
        raise InputError(
            f"{source} names no device; add one like this:\n"
            "devices:\n  my_headphone:\n    measurements: sheet.csv"
        )
    devices: dict[str, Device] = {}
    for name, entry in entries.items():
        if not DEVICE_NAME.fullmatch(name) or name.casefold() in map(str.casefold, devices):
            raise InputError(
                f'{source}: the device name "{name}" cannot name a folder; use letters, digits, '
                "- and _, and make names differ in more than case"
            )
        entry = _merged(config, entry or {}) if isinstance(entry, dict | None) else entry
        values, keys = _located(entry), ("devices", name)
        settings = validated(DeviceSettings, values, source, keys)
        if settings.chip.program is not None:
            values["chip"] = settings.chip.with_exported_places()
            settings = validated(DeviceSettings, values, source, keys)
        for key, file in [
            ("design.weight.noise_recording", settings.design.weight.noise_recording),
            ("exports.adau1860_table", settings.exports.adau1860_table),
        ]:
            if file is not None and not file.is_file():
                raise InputError(
                    f'{source}: {key} "{file}" does not exist; '
                    "give its path from the study's folder"
                )
        devices[name] = Device(name=name, **dict(settings))
    return devices


class _TextLoader(yaml.SafeLoader):
    """Leaves values as text for the settings to convert: YAML misreads `007`, `no` and `1e-3`."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [entry for entry in entries if entry[0].endswith((":null", ":merge"))]
        for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for position, (key, _) in enumerate(node.value):
            if key.value in keys[:position]:
                problem = f'"{key.value}" stands twice; join the two'
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}


def read_config(path: Path) -> dict[str, Any]:
    """One config file's content, unchecked and with its values as text."""
    if not path.is_file():
        raise InputError(
            f"{path.absolute()} does not exist; run in a study's folder, "
            "or make one with `ancpkg init DIR`"
        )
    text = read_text(path, _LIMIT_MB)
    try:
        content = yaml.load(_with_plain_spaces(text.content), _TextLoader)
        keys = list(islice(_keys(content), _MOST_VALUES))
    except RecursionError as error:
        raise InputError(f"{path} nests without end; write its settings out") from error
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{path}{line}: {error.problem}. In YAML, indent with spaces, put a space after each "
            "colon, and write paths without double quotes"
        ) from error
    except yaml.YAMLError as error:
        raise InputError(
            f"{path} holds control characters; save it as plain text in UTF-8"
        ) from error
    if not isinstance(content, dict | None):
        raise InputError(f"{path} holds no settings; write lines of the form `key: value`")
    if len(keys) == _MOST_VALUES:
        raise InputError(f"{path} holds {_MOST_VALUES:,} values or more; check its aliases")
    # A file's name shows whether the code page was guessed right. A device's name would not.
    if text.guessed and (unsure := [key for key in keys if not key.isascii()]):
        raise InputError(
            f'{path} is not UTF-8, so the letters of "{unsure[0]}" are uncertain; save it as UTF-8'
        )
    return content or {}


def _keys(content: Any) -> Iterator[str]:
    """The key of every value at every depth, with aliases followed. A list's have none."""
    if isinstance(content, dict | list):
        pairs = content.items() if isinstance(content, dict) else (("", item) for item in content)
        for key, value in pairs:
            yield key
            yield from _keys(value)


def _with_plain_spaces(text: str) -> str:
    """Text copied from a web page has no-break spaces, which YAML takes for letters.

    Those inside a value stay, since they may be part of a file's name.
    """
    around = r"^[ \xa0]+|(?<=:)[ \xa0]+|[ \xa0]+(?=:|#|\r?$)"
    return re.sub(around, lambda spaces: " " * len(spaces[0]), text, flags=re.MULTILINE)


def _located(values: Any) -> Any:
    """Settings with their file names as this system spells them, such as `data\\Sheet.csv`."""
    if not isinstance(values, dict):
        return values
    return {
        key: str(locate(Path(), os.path.expanduser(value)))  # noqa: PTH111, which never raises
        if key in _FILE_KEYS and isinstance(value, str) and value
        else _located(value)
        for key, value in values.items()
    }


def _merged(base: Mapping[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    """`base`, changed by `layer` at every depth. A key with nothing under it changes nothing."""
    result = dict(base)
    for key, value in layer.items():
        if isinstance(value, Mapping):
            below = result.get(key)
            result[key] = _merged(below if isinstance(below, Mapping) else {}, value)
        elif value is not None or key not in result:
            result[key] = value
    return result


def validated(model: type[_Model], values: Any, source: str, prefix: tuple[str, ...]) -> _Model:
    """`values` as settings. An error names their `source`, and its keys start with `prefix`."""
    try:
        return model.model_validate(_without_empty_keys(model, values))
    except ValidationError as error:
        problems: dict[str, str] = {}
        for details in error.errors():
            keys, parent = _locate(model, details)
            key = ".".join([*prefix, *keys])
            problems.setdefault(key, f"{source}: {_explain(key, details, parent)}")
        raise InputError("\n".join(problems.values())) from None


def _without_empty_keys(model: type[BaseModel] | None, values: Any) -> Any:
    """Known keys with no value take their defaults. Unknown ones stay, to be refused."""
    if model is None or not isinstance(values, dict):
        return values
    return {
        key: _without_empty_keys(section_of(model, key), value)
        for key, value in values.items()
        if value is not None or key not in model.model_fields
    }


def section_of(model: type[BaseModel], key: str) -> type[BaseModel] | None:
    """The group of settings under a key, if it has one."""
    annotation = model.model_fields[key].annotation if key in model.model_fields else None
    kinds = [kind for kind in (annotation, *get_args(annotation)) if isinstance(kind, type)]
    return next((kind for kind in kinds if issubclass(kind, BaseModel)), None)


def _locate(model: type[BaseModel], details: ErrorDetails) -> tuple[list[str], type[BaseModel]]:
    """The keys that lead to a problem, and the innermost group of settings on the way."""
    keys: list[str] = []
    for key in map(str, details["loc"]):
        keys.append(key)
        section = section_of(model, key)
        if section is None:
            break
        model = section
    return keys, model


def _explain(key: str, details: ErrorDetails, section: type[BaseModel]) -> str:
    allowed = list(section.model_fields)
    if details["type"] == "extra_forbidden":
        close = get_close_matches(str(details["loc"][-1]).lower(), [*allowed, "devices"], n=1)
        guess = f'did you mean "{close[0]}"? ' if close else ""
        if ":" in key:
            guess = "put a space after the colon; "
        return f'the key "{key}" is unknown; {guess}allowed there: {", ".join(allowed)}'
    if details["type"] == "model_type" and "enabled" in allowed:
        return f"{key} is {details['input']!r}; write `enabled: false` or `enabled: true` under it"
    if details["type"] in _CURES:
        return f"{key} is {details['input']!r}; {_CURES[details['type']]}"
    if details["type"] == "tuple_type" and isinstance(details["input"], str):
        return f"{key} is {details['input']!r}; write a list, such as [{details['input']}]"
    message = details["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(details["input"], dict):
        return f"{key}: {message}"
    return f"{key} is {details['input']!r}; {message}"
