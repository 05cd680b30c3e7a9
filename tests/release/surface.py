"""What a program may rely on, as one line for each name. As a script, prints released.txt."""

import csv
import dataclasses
import inspect
import json
import re
import tempfile
from pathlib import Path

import xarray as xr
import yaml
from release.stored_study import MODELS, command, files_in, rerun, unpack

import ancpkg

SETTINGS_PAGE = Path(ancpkg.__file__).parents[1] / "docs" / "settings.md"


def commands(folder):
    """The commands, with their flags, choices and positional arguments, from `--help`."""
    names = re.findall(r"^    (\w[\w-]*)(?:  |$)", command(folder, "--help")[1], re.M)
    for words in [[], *([name] for name in names)]:
        title = " ".join(["ancpkg", *words])
        text = command(folder, *words, "--help")[1]
        yield title
        for flag, choices in re.findall(r"^  (?:-\w, )?(--[\w-]+)(?: \{(.*?)\})?", text, re.M):
            yield f"{title} {flag}"
            yield from (f"{title} {flag} {choice}" for choice in choices.split(",") if choice)
        for position, name in enumerate(re.findall(r"^  ([A-Z]+)(?:  |$)", text, re.M), 1):
            yield f"{title} argument {position} {name}"


def settings(folder):
    """Each key with its default and its choices, from the generated reference.

    Where the manifest records a key that the config leaves out, its value counts as the default,
    so that a default may change if the upgrade steps bring the old one back.
    """
    defaults, section = {}, ""
    for line in SETTINGS_PAGE.read_text(encoding="utf-8").splitlines():
        if heading := re.fullmatch(r"#+ `(.*)`", line):
            section = heading[1] + "."
        elif row := re.match(r"\| `(\w+)` \|(.*?)\|(.*?)\|", line):
            defaults[section + row[1]] = yaml.safe_load(row[2].strip(" `"))
            yield from (f"{section}{row[1]} may be {x}" for x in re.findall("`(.*?)`", row[3]))
    manifest = json.loads((folder / "results/simulated/deploy/disk/manifest.json").read_bytes())
    given = dict(_leaves(yaml.safe_load((folder / "config.yaml").read_bytes())))
    for key, value in _leaves(manifest["settings"]):
        if key in defaults and key not in given:
            defaults[key] = value
    for key, value in defaults.items():
        yield f"{key} = " + re.sub(r"\.0\b", "", json.dumps(value))


def files(folder):
    """The names of the results."""
    return (file.relative_to(folder).as_posix() for file in _public_results(folder))


def contents(folder):
    """NetCDF variables and attributes, JSON keys and table columns."""
    for file in _public_results(folder):
        name = file.relative_to(folder / "results").as_posix()
        if file.parent.name != "models":
            name = re.sub(rf"\b({'|'.join(MODELS)})\b", "<model>", name)
        name = re.sub(r"(?<=fold_)\d+|(?<=paths/)\w+", "*", name)
        yield from (f"{name} {item}" for item in _items_of(file))
    export = "results/simulated/deploy/disk/sos.csv"
    verdict = json.loads(command(folder, "check", export, "--json")[1])
    yield from (f"ancpkg check --json key {key}" for key in _keys(verdict))


def python(_folder):
    """The names in `ancpkg.__all__`, with their parameters, fields and base classes."""
    for name in ancpkg.__all__:
        value = getattr(ancpkg, name)
        yield name
        if inspect.isfunction(value):
            yield from _parameters(name, value)
        elif isinstance(value, type) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
        elif isinstance(value, type):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in {*dir(value), *(field.name for field in fields)}:
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isroutine(method := getattr(value, member, None)):
                        yield from _parameters(f"{name}.{member}", method)


KINDS = {kind.__name__: kind for kind in (commands, settings, files, contents, python)}


def released(kind):
    """The lines of one kind in released.txt."""
    lines = Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()
    return {line.partition(": ")[2] for line in lines if line.startswith(f"{kind}: ")}


def _public_results(folder):
    internal = {"logs", "page", ".snakemake_timestamp"}
    results = files_in(folder / "results")
    return [file for file in results if internal.isdisjoint(file.relative_to(folder).parts)]


def _items_of(file):
    if file.suffix == ".nc":
        dataset = xr.load_dataset(file)
        for name, variable in dataset.variables.items():
            yield f"variable {name}({', '.join(variable.dims)})"
        for name, value in dataset.attrs.items():
            yield f"attribute {name}"
            if name == "verdict":
                yield from (f"attribute {key}" for key in _keys(json.loads(value), "verdict."))
    elif file.suffix == ".json":
        yield from (f"key {key}" for key in _keys(json.loads(file.read_bytes())))
    elif file.suffix == ".csv" and file.name != "sos.csv":
        header = next(csv.reader(file.read_text(encoding="utf-8").splitlines()))
        yield from (f"column {name}" for name in header)


def _keys(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from _keys(item, f"{prefix}{key}.")


def _leaves(mapping, prefix=""):
    for key, value in mapping.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _parameters(name, function):
    """A new parameter adds a line. One that is required also changes the last line."""
    required = 0
    for position, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if each.kind is each.VAR_KEYWORD:
            yield f"{name} takes any keyword"
            continue
        yield f"{name} takes {each.name}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {each.name} at {position}"
        if each.default is each.empty:
            required += 1
        else:
            yield f"{name} takes {each.name} = {each.default!r}"
    yield f"{name} requires {required}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        study = unpack(Path(temporary))
        rerun(study)
        for title, describe in KINDS.items():
            print(*(f"{title}: {line}" for line in sorted(set(describe(study)))), sep="\n")
