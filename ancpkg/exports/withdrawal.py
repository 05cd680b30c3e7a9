"""Removes exports, and what recommends them, as soon as their verdict is in doubt."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from ancpkg.exports.formats import FILE_NAMES
from ancpkg.exports.manifest import MANIFEST
from ancpkg.settings.models import MODELS

_SHARED = {"recordings", "paths", "plants.nc"}
_FOR_EACH_MODEL = {"models", "controllers", "reduced", "quantised"}
_BEAR_ON_THE_ANSWER = {"study.nc", "findings.json"}


def withdraw(folder: Path) -> None:
    """Remove one model's exports, and last its manifest. A user's own files stay."""
    for name in [*FILE_NAMES, MANIFEST]:
        (folder / name).unlink(missing_ok=True)
    if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
        folder.rmdir()


def withdraw_stale(
    results: Path, models: Mapping[str, Collection[str]], renewed: Iterable[Path]
) -> None:
    """Withdraw what rests on a file about to be `renewed`, or is not among a device's `models`.

    Another study may share the folder, so an unknown device keeps what its manifests still back.
    """
    for folder in list(results.glob("*/deploy/*/")):
        if folder.name in MODELS and not (folder / MANIFEST).exists():
            withdraw(folder)
    changes = [file.relative_to(results).parts for file in renewed if file.is_relative_to(results)]
    for device, kept in models.items():
        stages = [parts[1:] for parts in changes if parts[0] == device and parts[1:]]
        everything = any(parts[0] in _SHARED for parts in stages)
        stale = {Path(parts[-1]).stem for parts in stages if parts[0] in _FOR_EACH_MODEL}
        for model in MODELS:
            if everything or model in stale or model not in kept:
                withdraw(results / device / "deploy" / model)
        if everything or stale:
            for suffix in ("csv", "json", "txt"):
                (results / device / f"summary.{suffix}").unlink(missing_ok=True)
        if everything or stale or any(parts[0] in _BEAR_ON_THE_ANSWER for parts in stages):
            (results / "report.html").unlink(missing_ok=True)
