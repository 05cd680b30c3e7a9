"""A part of an array, named as in MATLAB, `ir(2,:,:)`, or as in Python, `ir[1]`."""

import re

from ancpkg.errors import InputError

SUBSCRIPT = re.compile(r"(.*?)(\([^()]*\)|\[[^\[\]]*\])")
"""A variable's name, and the subscript at its end."""


def selected(subscript: str, shape: tuple[int, ...]) -> list[range]:
    """For each axis, the indices from 0 that a subscript selects.

    In round brackets indices count from 1, and a range includes its end. In square brackets they
    count from 0, and axes at the end may be left out.
    """
    matlab, parts = subscript.startswith("("), subscript[1:-1].split(",")
    if not matlab:
        parts += [":"] * (len(shape) - len(parts))
    read = _matlab_range if matlab else _python_range
    ranges = [read(part, size) for part, size in zip(parts, shape, strict=False)]
    if len(parts) != len(shape) or not all(ranges):
        example = ",".join(":" if size == max(shape) else "1" if matlab else "0" for size in shape)
        raise InputError(
            f"{subscript} is no part of an array of shape {shape}; write one such as "
            f"{subscript[0]}{example}{subscript[-1]}, which counts from {int(matlab)}"
        )
    return ranges


def _matlab_range(part: str, size: int) -> range:
    bounds = re.fullmatch(r"(\d{1,9})(?::(\d{1,9}))?", part.replace("end", str(size)))
    if not bounds:
        return range(size if part == ":" else 0)
    first, last = int(bounds[1]), int(bounds[2] or bounds[1])
    return range(first - 1, last) if 1 <= first <= last <= size else range(0)


def _python_range(part: str, size: int) -> range:
    if re.fullmatch(r"-?\d{1,9}", part) and -size <= int(part) < size:
        return range(size)[int(part) :][:1]
    bounds = re.fullmatch(r"(-?\d{1,9})?:(-?\d{1,9})?", part)
    return range(size)[int(bounds[1] or 0) : int(bounds[2] or size)] if bounds else range(0)
