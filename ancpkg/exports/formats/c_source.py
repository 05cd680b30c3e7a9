"""Headers in C that hold one array of coefficients."""

import re
from collections.abc import Iterable, Mapping

from ancpkg.errors import InputError


def header(
    prefix: str,
    notes: Iterable[str],
    macros: Mapping[str, object],
    declaration: str,
    rows: Iterable[str],
) -> str:
    """A guarded header. Each macro's name gets the `prefix`."""
    lines = ["/*", *(f" * {note}" for note in notes), " */"]
    lines += [f"#ifndef {prefix}_H", f"#define {prefix}_H", "", "#include <stdint.h>", ""]
    lines += [f"#define {prefix}_{name} {value}" for name, value in macros.items()]
    lines += ["", f"static const {declaration} = {{", *(f"    {row}," for row in rows), "};"]
    return "\n".join([*lines, "", "#endif", ""])


def code(text: str) -> str:
    """The text without its comments."""
    return re.sub(r"/\*.*?\*/|//[^\n]*", " ", text, flags=re.S)


def literals(text: str) -> list[str]:
    """The entries of the file's one initialised array."""
    arrays = re.findall(r"\]\s*=\s*\{([^;]*)\}\s*;", code(text))
    arrays = [array for array in arrays if array.strip() not in ("", "0")]
    if len(arrays) != 1:
        raise InputError(f"there are {len(arrays)} arrays; keep only that of the coefficients")
    if "#" in arrays[0]:
        raise InputError("the array holds a preprocessor line; keep only the rows that count")
    entries = [entry.strip() for entry in re.sub(r"[{}]", " ", arrays[0]).split(",")]
    return [entry for entry in entries if entry]


def word(literal: str) -> int:
    """A 32-bit integer with a sign. From 0x80000000 on, C's conversion makes it negative."""
    try:
        value = int(literal.rstrip("uUlL"), 0)
    except ValueError:
        value = 2**32
    if not -(2**31) <= value < 2**32:
        raise InputError(f'"{literal}" is not a 32-bit integer; write it in decimal or with 0x')
    return (value + 2**31) % 2**32 - 2**31
