"""Write a study folder with an example config.yaml. No file is ever overwritten."""

import argparse
import shlex
import sys
from pathlib import Path

import yaml

from ancpkg.engine.bundle import examples
from ancpkg.errors import InputError


def main(arguments: list[str]) -> int:
    """`ancpkg init DIR`."""
    parser = argparse.ArgumentParser(prog="ancpkg init", description=__doc__)
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    parser.add_argument(
        "--example",
        choices=list(examples()),
        default="default",
        help="default: one small simulated series; paper_size: two at the paper's size; "
        "pandar: the measured PANDAR database, which you download; "
        "laboratory: your own headphone, for `ancpkg measure`",
    )
    options = parser.parse_args(arguments)
    folder = options.folder
    text = examples()[options.example].read_text(encoding="utf-8")
    print(f"Wrote {_write_config(folder, text)}")
    name = f'"{folder}"' if sys.platform == "win32" else shlex.quote(str(folder))
    enter = f"cd {name}"
    for device in yaml.safe_load(text)["devices"].values():
        if "measurements" not in device or (source := folder / device["measurements"]).exists():
            continue
        if source.suffix == ".csv":
            print(f"Measure a wearer with: {enter} && ancpkg measure SUBJECT --sound-card NAME")
        else:
            print(f"Add {source}; config.yaml says where to get it.")
    print(f"Run the study with: {enter} && ancpkg run")
    return 0


def _write_config(folder: Path, text: str) -> Path:
    config = folder / "config.yaml"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"the folder {folder} cannot be made ({error.strerror}); choose another"
        ) from error
    try:
        with config.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        raise InputError(
            f"{config} exists already, and is left as it is; choose another folder"
        ) from error
    return config
