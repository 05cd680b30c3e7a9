"""A cascade from any file: one of the exports, or one tuned by hand elsewhere."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ancpkg.core.controllers import IirController
from ancpkg.errors import InputError
from ancpkg.exports.formats import FORMATS
from ancpkg.exports.formats.protocol import Cascade
from ancpkg.exports.manifest import Manifest, file_hash
from ancpkg.files.layout import MANIFEST
from ancpkg.files.storage import read_dataset
from ancpkg.files.user_files import read_text

_LIMIT_MB = 1
_MAX_SECTIONS = 512


def read_cascade(path: Path) -> tuple[str, Cascade]:
    """The name of the file's format, which its content decides, and its biquads.

    Raises
    ------
    InputError
        If the file is malformed, or could be of several formats.
    """
    if path.suffix == ".nc" and path.is_file():
        return "NetCDF", _read_netcdf(path)
    text = "\n".join(read_text(path, _LIMIT_MB).content.replace("\xa0", " ").splitlines())
    names = [name for name, form in FORMATS.items() if form.marker and re.search(form.marker, text)]
    if len(names) > 1:
        raise InputError(f"{path} looks like both {' and '.join(names)}; keep one cascade in it")
    name = names[0] if names else "sos"
    try:
        cascade = FORMATS[name].read(text)
    except InputError as error:
        raise InputError(f"{path}, read as {name}: {error}") from error
    if len(cascade.sos) > _MAX_SECTIONS:
        raise InputError(
            f"{path} has {len(cascade.sos)} biquads, and the limit is {_MAX_SECTIONS}; "
            "check that it is the right file"
        )
    return name, _with_sign_and_rate(cascade, path)


def _read_netcdf(path: Path) -> Cascade:
    dataset = read_dataset(path)
    if "sos" not in dataset or not dataset["sos"].size:
        raise InputError(f"{path} holds no biquads; give a filter from reduced/ or quantised/")
    controller = IirController.from_dataset(dataset)
    return Cascade(controller.sos, controller.sampling_rate, minus_sign=False)


def _with_sign_and_rate(cascade: Cascade, path: Path) -> Cascade:
    """For a format without comments, take the sign from the name and the rate from the manifest."""
    if cascade.minus_sign is None and (named := re.search("with(out)?_minus_sign", path.name)):
        cascade = replace(cascade, minus_sign=not named[1])
    if cascade.sampling_rate is None:
        with suppress(InputError):
            manifest = Manifest.read(path.with_name(MANIFEST))
            if file_hash(path) in {export.sha256 for export in manifest.exports.values()}:
                cascade = replace(cascade, sampling_rate=manifest.sampling_rate)
    return cascade
