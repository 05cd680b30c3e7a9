"""Where the Snakefile, its rules and the example studies lie."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
"""The copy inside an installed package, or the checkout for an editable installation."""


def examples() -> dict[str, Path]:
    """The example config files, by name."""
    others = sorted((ROOT / "workflow" / "examples").glob("*.yaml"))
    return {"default": ROOT / "config.yaml"} | {file.stem: file for file in others}


def profiles() -> dict[str, Path]:
    """The folders of the Snakemake profiles, by name."""
    files = sorted((ROOT / "workflow" / "profiles").glob("*/config.yaml"))
    return {file.parent.name: file.parent for file in files}
