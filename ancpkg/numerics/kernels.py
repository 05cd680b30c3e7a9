"""Numba's cache of machine code, made safe for jobs that start together or are killed.

Left to itself, Numba keeps code whose callees in other files have changed, lets two processes
store different signatures under one name, and fails where it finds no folder to write to.
"""

import hashlib
import inspect
import os
import pickle
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from ancpkg.files.storage import locked

_config: Any = numba.config  # Its attributes are made at run time.


def cached_kernel(function: Callable[..., object], **options: Any) -> Any:
    """`numba.njit(function, **options)`, compiled by one process and loaded by all others."""
    kernel = numba.njit(**options)(function)
    folder = _cache_folder(Path(inspect.getfile(function)), function.__module__.partition(".")[0])
    if folder is None or kernel is function:  # The latter under NUMBA_DISABLE_JIT.
        return kernel
    usual, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
    try:
        kernel.enable_caching()
    finally:
        _config.CACHE_DIR = usual
    load_or_compile = kernel.compile
    busy = False

    def compile_in_turn(signature: Any) -> Any:
        nonlocal busy
        with global_compiler_lock:
            if busy:  # A recursive kernel must not wait for itself.
                return load_or_compile(signature)
            with locked(folder / f"{function.__name__}.lock"):
                busy = True
                try:
                    return load_or_compile(signature)
                except (EOFError, pickle.UnpicklingError):  # A power cut has emptied a file.
                    for file in list(folder.glob(f"*/*.{function.__name__}-*")):
                        file.unlink()
                    return load_or_compile(signature)
                finally:
                    busy = False

    kernel.compile = compile_in_turn
    return kernel


@cache
def _cache_folder(source: Path, package: str) -> Path | None:
    """A writable folder that is named after everything the module's machine code depends on."""
    digest = hashlib.sha256(numba.__version__.encode())
    for file in sorted(_with_imports(source, package)):
        digest.update(file.read_bytes())
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    for place in filter(None, [_config.CACHE_DIR, source.parent / "__pycache__", home]):
        folder = Path(place, "ancpkg-kernels", f"{source.stem}-{digest.hexdigest()[:16]}")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _with_imports(source: Path, package: str) -> set[Path]:
    """A module's file, and those that it takes kernels or constants from, directly or not."""
    root = next((folder for folder in source.parents if folder.name == package), source).parent
    statement = re.compile(rf"^(?:from|import) ({package}[\w.]*)(?: import (\([^)]*|.*))?", re.M)
    found, waiting = {source}, [source]
    while waiting:
        for module, names in statement.findall(waiting.pop().read_text(encoding="utf-8")):
            base = root.joinpath(*module.split("."))
            members = [base / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names)]]
            for file in (base.with_suffix(".py"), *members):
                if file in found or not file.is_file():
                    continue
                if re.search(r"\b[A-Z_]{2,}\b", names) or b"compiled" in file.read_bytes():
                    found.add(file)
                    waiting.append(file)
    return found
