"""A cascade from any file: one of the exports, or one tuned elsewhere."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ancpkg.errors import InputError
from ancpkg.exports.formats import READERS, adau1860, c_source, sos_csv, variables
from ancpkg.exports.formats.cascade import COMPANIONS, Cascade, Hints
from ancpkg.exports.formats.parsing import Reading
from ancpkg.exports.formats.statements import rate_in_hz
from ancpkg.exports.manifest import Manifest, file_hash
from ancpkg.files.layout import MANIFEST
from ancpkg.files.storage import read_dataset
from ancpkg.files.user_files import read_text
from ancpkg.measurement.formats.matlab import read_variables

KINDS = (
    "a table with a row of b0, b1, b2, a0, a1, a2 for each biquad; MATLAB's sos and g, as text or "
    ".mat; parametric-EQ text; a C array of float, double or Q31; miniDSP text; a CamillaDSP "
    "configuration; an ADAU1787 image or header; an ADAU1860 bank table; or a study's .nc file"
)

_LIMIT_MB = 1
_UNREAD_SUFFIXES = (".npy", ".npz", ".xlsx", ".xls", ".ods", ".wav", ".flac")


def read_cascade(path: Path, hints: Hints | None = None) -> tuple[str, Cascade]:
    """The title of the file's format, and its biquads. The content of a text decides its format.

    Raises
    ------
    InputError
        If the file is malformed, could be of several formats, or holds a number that cannot be
        applied.
    """
    hints = hints or Hints()
    if path.name == MANIFEST:
        raise InputError(f"{path} only lists the exports; give one of them, such as sos.csv")
    if path.suffix.lower() in _UNREAD_SUFFIXES:
        raise InputError(
            f"a filter is not read from a {path.suffix} file like {path}; give {KINDS}"
        )
    binary = {".nc": ("NetCDF", _read_netcdf), ".mat": ("MAT file", _read_mat)}
    if path.suffix.lower() in binary and path.is_file():
        title, read = binary[path.suffix.lower()]
    else:
        text = "\n".join(read_text(path, _LIMIT_MB).content.replace("\xa0", " ").splitlines())
        code = c_source.without_comments(text)
        readers = [reader for reader in READERS if reader.marker and re.search(reader.marker, code)]
        if len(readers) > 1:
            titles = " and ".join(reader.title for reader in readers)
            raise InputError(f"{path} looks like both {titles}; keep one cascade in it")
        reader = readers[0] if readers else sos_csv.FORMAT.reader
        title, read = reader.title, lambda path, hints: reader.read(text, hints)
    if hints.columns and title != adau1860.READER.title:
        raise InputError(f"{path} is no {adau1860.READER.title}; leave out --columns")
    try:
        return title, _with_sign_and_rate(read(path, hints), path)
    except sos_csv.NotATableError as error:
        raise InputError(
            f"{path} is in no format that can be read: {error}. Give {KINDS}"
        ) from error
    except InputError as error:
        raise InputError(f"{path}, read as {title}: {error}") from error


def manifest_listing(path: Path) -> Manifest | None:
    """The manifest beside the file, if the file is one of its exports, unchanged."""
    with suppress(InputError):
        manifest = Manifest.read(path.with_name(MANIFEST))
        if file_hash(path) in {export.sha256 for export in manifest.exports.values()}:
            return manifest
    return None


def _read_netcdf(path: Path, hints: Hints) -> Cascade:
    dataset = read_dataset(path)
    if "sos" not in dataset or not dataset["sos"].size:
        raise InputError("it holds no biquads; give a filter from reduced/ or quantised/")
    sos = dataset["sos"].values
    if sos.dtype.kind not in "fiu" or sos.shape[1:] != (6,):
        raise InputError("its sos is no table of real numbers; give six for each biquad")
    reading = Reading("", hints)
    reading.set_rate(rate_in_hz(str(dataset.attrs.get("sampling_rate"))))
    reading.minus_sign = False
    names = path.resolve().parent.name, path.stem
    reading.role = next((role for role in COMPANIONS if role in names), None)
    return reading.cascade(reading.signed(sos.astype(float), "scipy", fixed=True))


def _read_mat(path: Path, hints: Hints) -> Cascade:
    return variables.from_arrays(read_variables(path, "a MAT file"), hints)


def _with_sign_and_rate(cascade: Cascade, path: Path) -> Cascade:
    """For a format without comments, take the sign from the name and the rate from the manifest."""
    if cascade.minus_sign is None and (named := re.search("with(out)?_minus_sign", path.name)):
        cascade = replace(cascade, minus_sign=not named[1])
    if cascade.sampling_rate is None and (manifest := manifest_listing(path)):
        cascade = replace(cascade, sampling_rate=manifest.sampling_rate)
    return cascade
