"""Cascades in C arrays: flat, one row a biquad, or numerators and denominators apart."""

import re

import numpy as np

from ancpkg.errors import InputError
from ancpkg.exports.formats.c_source import ENTRY, Array, Declarations, real, word
from ancpkg.exports.formats.cascade import COMPANIONS
from ancpkg.exports.formats.parsing import Reading
from ancpkg.exports.formats.statements import GAIN, RATE, shortened
from ancpkg.numerics.arrays import RealArray

_POST_SHIFT = re.compile(r"(?i)post_?shift")
_STAGES = re.compile(r"(?i)(?:stages|sections|biquads|nsec|n_?sos)$")
_WITHOUT_EFFECT = re.compile(
    r"(?i)(?:block_?size|version|(?:num|n)_?coef[a-z]*)$|"
    r"^ANC_\w+_(?:EARS|HEADROOM_BITS|FIRST_INSTRUCTIONS|ADDRESS\(bank,)$"
)


def parse_floats(reading: Reading) -> RealArray:
    """Arrays of `float` or `double`. Rows of five are CMSIS-DSP's, and rows of six SciPy's."""
    found = _declarations(reading)
    if any(_POST_SHIFT.search(name) and value != "0" for name, value in found.scalars):
        raise InputError("it has floats and a postShift; multiply them by it, and remove it")
    arrays = [array for array in found.arrays if not array.is_zero]
    gains = [array for array in arrays if _is_gain(array, arrays)]
    for array in gains:
        reading.assign(array.name, [repr(value) for value in array.values().ravel().tolist()])
    arrays = [array for array in arrays if array not in gains]
    named_cmsis = bool(re.search(r"arm_biquad|arm_math|float(32|64)_t", reading.text))
    cascades = {
        name: reading.signed(
            rows,
            "negated" if rows.shape[1] == 5 else "scipy",
            fixed=named_cmsis and rows.shape[1] == 5,
        )
        for name, rows in (_fractions(arrays) or _tables(arrays, found, reading)).items()
    }
    return _accounted(cascades, found, reading, gains_allowed=True)


def parse_words(reading: Reading, fraction_bits: int | None = None) -> RealArray:
    """Rows of five 32-bit words. Without `fraction_bits`, they are Q31 with a postShift."""
    found = _declarations(reading)
    shifts = {word(value) for name, value in found.scalars if _POST_SHIFT.search(name)}
    if fraction_bits is None and len(shifts) == 1 and 0 <= min(shifts) <= 31:
        fraction_bits = 31 - shifts.pop()
    elif fraction_bits is None:
        raise InputError("its postShift is unclear; give it once, like #define POST_SHIFT 1")
    elif shifts:
        raise InputError("it has a postShift, which this chip does not apply; remove it")
    tables = _tables([array for array in found.arrays if not array.is_zero], found, reading)
    if any(rows.shape[1] != 5 for rows in tables.values()):
        raise InputError("its rows have six integers; give b0, b1, b2, a1, a2 for each biquad")
    cascades = {
        name: reading.signed(rows / 2.0**fraction_bits, "negated", fixed=True)
        for name, rows in tables.items()
    }
    for role in COMPANIONS:
        if len(cascades) > 1 and (name := f"anc_adau1787_{role}_words") in cascades:
            reading.companions[role] = cascades.pop(name)
    # Beside integers, a scale may be their divisor as well as a factor.
    return _accounted(cascades, found, reading, gains_allowed=False)


def _declarations(reading: Reading) -> Declarations:
    found = Declarations.of(reading.text)
    if found.others:
        raise InputError(
            f'"{shortened(found.others[0])}" may change the filter, and cannot be '
            "applied; keep only the coefficients, their gain and their rate"
        )
    return found


def _is_gain(array: Array, arrays: list[Array]) -> bool:
    """K is a name for the controller as well as for a gain."""
    return len(arrays) > 1 and array.name.lower() != "k" and bool(GAIN.fullmatch(array.name))


def _accounted(
    cascades: dict[str, RealArray], found: Declarations, reading: Reading, *, gains_allowed: bool
) -> RealArray:
    """The chosen cascade, once each macro and variable is applied or known to have no effect."""
    sos = reading.choose(cascades)
    for name, value in found.scalars:
        if _STAGES.search(name):
            if word(value) != len(sos):
                raise InputError(f"{name} is {value}, and there are {len(sos)} biquads; correct it")
        elif RATE.fullmatch(name):
            reading.assign(name, [value.rstrip("fFuUlL")])
        elif GAIN.fullmatch(name) and gains_allowed:
            reading.assign(name, [repr(real(value))])
        elif not (name in found.sizes or _POST_SHIFT.search(name) or _WITHOUT_EFFECT.search(name)):
            raise InputError(
                f"the meaning of {shortened(f'{name} = {value}')} is unclear; remove it, after "
                "multiplying it into the coefficients if it changes the filter"
            )
    return sos


def _fractions(arrays: list[Array]) -> dict[str, RealArray]:
    """From `b` and `a`, or from `NUM` and `DEN` with their lengths, as MATLAB writes them."""
    by_name = {array.name.lower(): array for array in arrays}
    for names, lengths in [(("b", "a"), ()), (("num", "den"), ("nl", "dl"))]:
        if len(by_name) == len(arrays) and by_name.keys() - set(lengths) == set(names):
            b, a = (np.atleast_2d(by_name[name].values()) for name in names)
            if b.shape != a.shape or b.shape[1:] != (3,):
                raise InputError(f"give {' and '.join(names)} three values for each biquad")
            for name, rows in zip(lengths, (b, a), strict=False):
                used = by_name[name].values().ravel() if name in by_name else np.full(len(b), 3)
                if len(used) != len(b) or rows[np.arange(3) >= used[:, None]].any():
                    raise InputError(f"{name.upper()} does not match the coefficients; correct it")
            return {"": np.hstack([b, a])}
    return {}


def _tables(arrays: list[Array], found: Declarations, reading: Reading) -> dict[str, RealArray]:
    """Each cascade's rows of five or six, by the array's name and any first index."""
    tables: dict[str, RealArray] = {}
    for array in arrays:
        values = array.values()
        if values.ndim == 1:
            values = values.reshape(-1, _flat_width(array, values, found))
        elif values.ndim == 2 and values.shape[1] > 6:
            values = values.reshape(len(values), -1, _flat_width(array, values[0], found))
        if values.shape[-1] not in (5, 6):
            raise InputError(
                f"{array.name} has rows of {values.shape[-1]}; give b0, b1, b2, a1, a2 in each, or "
                "those with a0"
            )
        if array.name in tables:
            raise InputError(f"{array.name} is given twice; keep one")
        parts = {array.name: values}
        if values.ndim == 3:
            parts = {f"{array.name}[{index}]": rows for index, rows in enumerate(values)}
        tables |= {name: reading.ordered(rows) for name, rows in parts.items()}
    if not tables:
        raise InputError("no array has coefficients; give one with five or six for each biquad")
    return tables


def _flat_width(array: Array, values: RealArray, found: Declarations) -> int:
    """Five or six: by the count, the number of stages, the lines, or a0 = 1 in every row."""
    count = len(values)
    widths = {width for width in (5, 6) if count % width == 0}
    if not widths:
        raise InputError(
            f"{array.name} has {count} coefficients; give five for each biquad, or six with a0"
        )
    stages = {word(value) for name, value in found.scalars if _STAGES.search(name)}
    lines = {len(ENTRY.findall(line)) for line in array.body.split("\n")} - {0}
    with_a0 = 6 in widths and bool((values[3::6] == 1).all())
    if stated := {width for width in widths if count // width in stages}:
        return stated.pop()
    if lines == {6} and (with_a0 or widths == {6}):
        return 6
    if 5 in widths and (lines == {5} or widths == {5} or not (with_a0 or lines == {6})):
        return 5
    if with_a0 and widths == {6}:
        return 6
    raise InputError(
        f"it is unclear how the {count} coefficients of {array.name} form biquads; declare it "
        f"as {array.name}[][5], or as {array.name}[][6] with a0"
    )
