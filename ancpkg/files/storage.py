"""Result files: written whole or not at all, and marked with their format's version."""

import errno
import logging
import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from ancpkg.errors import InputError
from ancpkg.files.version import __version__

if TYPE_CHECKING:
    import xarray as xr

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1

_PARTIAL = ".partial-"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block has ended without error.

    Raises
    ------
    OSError
        If the disk is full, whatever error the code in the block made of that.
    """
    partial = path.with_name(f"{_PARTIAL}{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except Exception as error:
        full = error if is_disk_full(error) else _try_to_extend(partial)
        if isinstance(full, OSError) and is_disk_full(full):
            raise OSError(
                f"{path} cannot be written ({full.strerror}); free some space and run again"
            ) from error
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def is_disk_full(error: BaseException) -> bool:
    """Whether the error is that of a full disk, a spent quota or a limit on a file's size."""
    return isinstance(error, OSError) and error.errno in _NO_ROOM


def _try_to_extend(path: Path) -> OSError | None:
    """Why a file cannot grow. NetCDF and libsndfile keep that to themselves."""
    try:
        with path.open("ab") as file:
            file.write(os.urandom(1 << 20))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        return error
    return None


def remove_partial_files(folder: Path) -> None:
    """Remove what `atomic` left below a folder when its process was killed."""
    for partial in list(folder.rglob(f"{_PARTIAL}{'[0-9a-f]' * 12}*")):
        if partial.is_file():
            partial.unlink()


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Hold a lock that ends with its process at the latest. Yields False where there are no locks.

    Raises
    ------
    BlockingIOError
        If another process holds the lock, and `wait` is false.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        yield _lock(file.fileno(), wait)


def _lock(descriptor: int, wait: bool) -> bool:
    if sys.platform == "win32":
        import msvcrt

        os.lseek(descriptor, 0, os.SEEK_SET)
        while True:  # The mode that waits gives up after ten seconds.
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
                return True
            except PermissionError as error:
                if not wait:
                    raise BlockingIOError from error
                time.sleep(0.05)
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            return False
        raise
    return True


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def write_dataset(path: Path, dataset: "xr.Dataset") -> None:
    """Write NetCDF atomically. A complex variable `x` is stored as `x_real` and `x_imag`."""
    stored = dataset.assign_attrs(format_version=FORMAT_VERSION, ancpkg_version=__version__)
    for name, variable in dataset.data_vars.items():
        if variable.dtype.kind == "c":
            parts = {f"{name}_real": variable.real, f"{name}_imag": variable.imag}
            stored = stored.drop_vars([name]).assign(parts)
    with atomic(path) as partial:
        stored.to_netcdf(partial, engine="netcdf4")


def read_dataset(path: Path) -> "xr.Dataset":
    """Load what `write_dataset` wrote, with complex variables joined again."""
    import xarray as xr

    logger.debug("Reading %s", path)
    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} cannot be read as NetCDF ({error}); delete it and run the study again"
        ) from error
    version = dataset.attrs.get("format_version")
    if not isinstance(version, Real):
        raise InputError(f"{path} has no format_version; give a file that ancpkg wrote")
    if float(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, and this ancpkg reads up to {FORMAT_VERSION}; "
            "upgrade ancpkg"
        )
    for name in [str(key)[:-5] for key in dataset.data_vars if str(key).endswith("_real")]:
        real, imaginary = dataset[f"{name}_real"], dataset[f"{name}_imag"]
        joined = real.copy(data=real.values + 1j * imaginary.values)
        dataset = dataset.drop_vars([real.name, imaginary.name]).assign({name: joined})
    return dataset
