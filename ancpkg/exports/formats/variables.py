"""A matrix `sos` with its gain `g`, as MATLAB, NumPy and JSON write named values."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ancpkg.errors import InputError
from ancpkg.exports.formats.cascade import Cascade, Hints
from ancpkg.exports.formats.parsing import Reading
from ancpkg.exports.formats.protocol import Reader
from ancpkg.exports.formats.statements import number, shortened
from ancpkg.numerics.arrays import RealArray

_NAME = re.compile(r"""(?i)["']?\b(sos matrix|scale values|[a-z]\w{0,62})["']?[ \t]*[=:]""")
_SOS = re.compile(r"(?i)sos(?:[_ ]\w+)?|\w+_sos")
_COMMON_FACTOR = re.compile(r"\s*(1\.0e[-+]\d+) \*")


def parse(reading: Reading) -> RealArray:
    """Assignments in a script, what MATLAB prints, or the .fcf file of its Filter Designer."""
    code = re.sub(
        r"(?m)[%#].*|^(?:import|from) .*|\.\.\.[ \t]*\n|(?:np\.|numpy\.)?array", "", reading.text
    )
    before, *parts = _NAME.split(code)
    if re.search(r"\d", before):
        raise InputError(f'"{shortened(before)}" has no name; remove it, or name it like g = 0.5')
    values = [
        (name, _matrix(name, body)) for name, body in zip(parts[::2], parts[1::2], strict=True)
    ]
    return _cascade(reading, values)


def from_arrays(variables: Mapping[str, Any], hints: Hints) -> Cascade:
    """The same from the variables of a MAT file. Texts among them are left out."""
    values = []
    for name, value in variables.items():
        if not isinstance(value, str):
            if value.dtype.kind not in "fiu" or value.ndim > 2 or not np.isfinite(value).all():
                raise InputError(f"{name} is no matrix of finite real numbers; keep sos, g and fs")
            values.append((name.rpartition(".")[2], np.atleast_2d(value).astype(float)))
    reading = Reading("", hints)
    with np.errstate(all="ignore"):
        return reading.cascade(_cascade(reading, values))


def _matrix(name: str, body: str) -> RealArray:
    factor = _COMMON_FACTOR.match(body)
    lines = re.split(r"[;\n\]]", body[factor.end() :] if factor else body)
    if re.search(r"\[\s*\[", body):  # NumPy breaks long rows, so only its brackets end them.
        lines = body.split("]")
    rows = [row for line in lines if (row := re.findall(r"[^\s,;\[(){}]+", line))]
    try:
        values = [[number(cell) for cell in row] for row in rows]
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    if len({len(row) for row in values}) != 1:
        raise InputError(f"{name} is empty, or its rows differ in length; complete it")
    matrix = np.array(values)
    return matrix * number(factor[1]) if factor else matrix


def _cascade(reading: Reading, values: list[tuple[str, RealArray]]) -> RealArray:
    cascades = {}
    for name, matrix in values:
        if not _SOS.fullmatch(name):
            if matrix.size > 1024:
                raise InputError(f"{name} has {matrix.size} values; keep only sos, g and fs")
            reading.assign(name, [repr(value) for value in matrix.ravel().tolist()])
        elif name in cascades:
            raise InputError(f"{name} is given twice; keep one")
        elif matrix.shape[1] != 6:
            raise InputError(
                f"{name} has {matrix.shape[1]} columns; give b0, b1, b2, a0, a1, a2 in each row, "
                "with decimal points"
            )
        else:
            cascades[name] = reading.signed(matrix, "scipy", fixed=True)
    if not cascades:
        raise InputError("there is no variable named sos; give the biquads that name")
    return reading.choose(cascades)


READER = Reader(
    "sos matrix",
    r"""(?im)^(?:[^#%\n]{0,200}[ \t,;{"'])?(?:\w{1,40}_)?sos(?:_\w+| matrix)?["']?[ \t]*[=:]""",
    parse,
)
