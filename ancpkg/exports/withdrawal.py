"""Removes exports, and what recommends them, as soon as their verdict is in doubt."""

from collections.abc import Collection, Mapping
from pathlib import Path

from ancpkg.exports.formats import COMPANION_FILES, FILE_NAMES
from ancpkg.files.layout import MANIFEST, DeviceFiles, StudyFiles
from ancpkg.settings.dependencies import sources_of
from ancpkg.settings.models import MODELS


def withdraw(folder: Path) -> None:
    """Remove one model's exports, and last its manifest. A user's own files stay."""
    for name in [*FILE_NAMES, MANIFEST]:
        (folder / name).unlink(missing_ok=True)
    for emptied in [*(folder / role for role in COMPANION_FILES), folder]:
        if emptied.is_dir() and not emptied.is_symlink() and not any(emptied.iterdir()):
            emptied.rmdir()


def withdraw_stale(
    study: StudyFiles,
    models: Mapping[str, Collection[str]],
    renewed: Collection[tuple[str, str, str | None]],
) -> None:
    """Withdraw what is made from a result about to be renewed, or has left a device's `models`.

    `renewed` has each such result's kind, its device, and its model if it has one. Another study
    may share the folder, so an unknown device keeps the exports that still have a manifest.
    """
    for files in map(DeviceFiles, study.folder.glob("*/")):
        for model in MODELS:
            dropped = model not in models.get(files.device, MODELS)
            if dropped or not files.manifest(model).exists():
                withdraw(files.exports(model))
    for kind, device, only in renewed:
        files = study.device(device)
        if kind in sources_of("exports"):
            for model in [only] if only else MODELS:
                withdraw(files.exports(model))
        if kind in sources_of("summary"):
            for table in files.tables("summary"):
                table.unlink(missing_ok=True)
        if kind in sources_of("report"):
            study.report.unlink(missing_ok=True)
