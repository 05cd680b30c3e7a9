"""Writes C headers, and finds the arrays and the named numbers in C source."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ancpkg.errors import InputError
from ancpkg.exports.formats.statements import number, shortened
from ancpkg.numerics.arrays import RealArray

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.S)
_DIRECTIVE = re.compile(r"^[ \t]*#(?:\\\n|.)*", re.M)
_ATTRIBUTE = re.compile(r"__attribute__ ?\(\(.{0,80}?\)\)+|(?:alignas|__ALIGNED) ?\(\w+\)")
_NUMBER = re.compile(r"(?<!\w)\d")
_INCLUDE_GUARD = re.compile(r"(?:ifndef |if ?! ?defined ?\(?)(\w+_H_*)\)?\ndefine \1(?: 1)?")
_CHANGES_THE_GAIN = re.compile(r"(?i)gain|scale|invert|polarity")
# CMSIS-DSP's instance, or the call that fills it: the stages, two arrays, and for Q31 a postShift.
_CMSIS_INSTANCE = re.compile(
    r"\barm_biquad\w{1,40}(?:\s+\w+\s*=\s*\{|init\w{1,9}\s*\([^,]{1,80},)\s*(\w+)\s*,"
    r"[^,]{1,80},[^,]{1,80}?(?:,\s*(\w+))?\s*[)}]\s*$"
)

ENTRY = re.compile(r"[^\s,{}](?:[^,{}]*[^\s,{}])?")


def comment(notes: Iterable[str]) -> list[str]:
    """The lines of a block comment."""
    return ["/*", *(f" * {note}" for note in notes), " */"]


def header(
    prefix: str,
    notes: Iterable[str],
    macros: Mapping[str, object],
    arrays: Mapping[str, Iterable[str]],
) -> str:
    """A guarded header. Each macro's name gets the `prefix`; `arrays` are rows by declaration."""
    lines = comment(notes)
    lines += [f"#ifndef {prefix}_H", f"#define {prefix}_H", "", "#include <stdint.h>"]
    lines += [""] * bool(macros)
    lines += [f"#define {prefix}_{name} {value}" for name, value in macros.items()]
    for declaration, rows in arrays.items():
        lines += ["", f"static const {declaration} = {{", *(f"    {row}," for row in rows), "};"]
    return "\n".join([*lines, "", "#endif", ""])


def without_comments(text: str) -> str:
    """The text with spaces in place of its comments, so that all else keeps its position."""
    return _COMMENT.sub(_blank, text)


def word(literal: str) -> int:
    """A 32-bit integer with a sign. From 0x80000000 on, C's conversion makes it negative."""
    try:
        value = int(literal.rstrip("uUlL"), 0)
    except ValueError:
        value = 2**32
    if not -(2**31) <= value < 2**32:
        raise InputError(
            f'"{shortened(literal)}" is not a 32-bit integer; write it in decimal or with 0x'
        )
    return (value + 2**31) % 2**32 - 2**31


def real(literal: str) -> float:
    """A constant as the compiler reads it. The suffix f rounds it to 32 bits."""
    if re.fullmatch(r"[-+]?0\d+", literal):
        raise InputError(f"C reads {shortened(literal)} as octal; write it with a decimal point")
    value = number(literal.rstrip("fFlL"))
    return float(np.float32(value)) if literal[-1] in "fF" else value


@dataclass(frozen=True)
class Array:
    """An initialised array.

    Attributes
    ----------
    sizes
        One for each pair of brackets; None where the file does not give it.
    body, start
        The initialiser, and its position in the text.
    """

    name: str
    types: frozenset[str]
    sizes: tuple[int | None, ...]
    body: str
    start: int

    @property
    def is_zero(self) -> bool:
        """Whether it is only cleared, as a filter's state is."""
        return self.body.replace("{", "").replace("}", "").strip() in ("", "0", "0.0", "0.0f")

    def values(self) -> RealArray:
        """The entries as the array's type holds them, in the array's shape."""
        if "#" in self.body:
            raise InputError(
                f"{self.name} holds a preprocessor line; keep only the rows that count"
            )
        literals = ENTRY.findall(self.body)
        if self.types & {"float", "float32_t", "real32_T"}:
            values = np.array(list(map(real, literals)), np.float32).astype(float)
        elif self.types & {"double", "float64_t", "real64_T", "real_T"}:
            values = np.array(list(map(real, literals)))
        else:
            values = np.array(list(map(word, literals)), float)
        return values.reshape(self._shape(len(values)))

    def _shape(self, count: int) -> list[int]:
        """C fills a short row with zeros, which is never what a filter's author meant."""
        rows = {len(ENTRY.findall(row)) for row in re.findall(r"\{([^{}]*)\}", self.body)}
        sizes = list(self.sizes)
        braced = len(sizes) > 1 and self.body.count("{") > 1
        if braced and sizes[-1] is None and rows:
            sizes[-1] = max(rows)
        inner = [size or 0 for size in sizes[1:]]
        step = math.prod(inner)
        fits = count and step and count % step == 0 and sizes[0] in (None, count // step)
        if not fits or len(sizes) > 3 or (braced and rows != {sizes[-1]}):
            declared = "".join(f"[{size or ''}]" for size in self.sizes)
            raise InputError(
                f"{self.name}{shortened(declared)} has {count} values, which do not fill it row "
                "by row; correct its sizes or its values"
            )
        return [count // step, *inner]


@dataclass
class Declarations:
    """Everything in a C file that holds a number.

    Attributes
    ----------
    scalars
        Macros and variables with a value.
    sizes
        The names that stand in an array's brackets.
    others
        What is not understood: statements with a number, conditions of the preprocessor, and
        gains that are no plain number.
    """

    arrays: list[Array] = field(default_factory=list)
    scalars: list[tuple[str, str]] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    sizes: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, text: str) -> Self:
        """Read the macros and the statements."""
        found, code = cls(), without_comments(text)
        directives = [line.replace("\\\n", " ").strip("# \t") for line in _DIRECTIVE.findall(code)]
        if _INCLUDE_GUARD.fullmatch("\n".join(directives[:2])):
            del directives[:2]
        for directive, following in zip(directives, [*directives[1:], ""], strict=False):
            found._add_directive(directive, following)
        code = _DIRECTIVE.sub(lambda match: "#".ljust(len(match[0])), code)
        for statement in re.finditer(r"[^;]+", _ATTRIBUTE.sub(_blank, code)):
            found._add_statement(statement[0], statement.start())
        return found

    def _add_directive(self, directive: str, following: str) -> None:
        match directive.split(maxsplit=2):
            case ["define", name, value] if _NUMBER.search(value):
                self.scalars.append((name, value.strip("() \t")))
            case ["define", name, _] if _CHANGES_THE_GAIN.search(name):
                self.others.append(f"#{directive}")
            case ["ifndef", name] if following.split() == ["define", name]:
                pass
            case ["ifdef", "__cplusplus"]:
                pass
            case [keyword, *_] if keyword.startswith(("if", "el", "undef")):
                self.others.append(f"#{directive}")

    def _add_statement(self, statement: str, start: int) -> None:
        if instance := _CMSIS_INSTANCE.search(statement):
            named = zip(("numStages", "postShift"), instance.groups(""), strict=True)
            self.scalars += [(name, value) for name, value in named if _NUMBER.match(value)]
            statement = statement[: instance.start()]
        left, _, body = statement.partition("=")
        declaration, bracket, sizes = left.partition("[")
        *types, name = re.findall(r"\w+", declaration) or [""]
        expressions = re.findall(r"\[([^\[\]]*)\]", bracket + sizes)
        self.sizes.update(re.findall(r"\w+", sizes))
        if _NUMBER.search(declaration + re.sub(r"\[[^\[\]]*\]", "", bracket + sizes)):
            self.others.append(statement.replace("#", ""))
        elif expressions and types and body.strip().startswith("{") and "=" not in body:
            shape = tuple(map(self._size, expressions))
            self.arrays.append(Array(name, frozenset(types), shape, body, start + len(left) + 1))
        elif types and not bracket and re.fullmatch(r"[-+]?\.?\d[-+.\w]*", body.strip()):
            self.scalars.append((name, body.strip()))
        elif _NUMBER.search(body) or (body and _CHANGES_THE_GAIN.search(name)):
            self.others.append(statement.replace("#", ""))

    def _size(self, expression: str) -> int | None:
        known = dict(self.scalars)
        factors = [factor.strip("() \t") for factor in expression.split("*")]
        digits = [known.get(factor, factor).rstrip("uU") for factor in factors]
        if len(digits) > 4 or not all(re.fullmatch(r"[0-9]{1,6}", factor) for factor in digits):
            return None
        return math.prod(map(int, digits))


def _blank(match: re.Match[str]) -> str:
    return re.sub(r"[^\n]", " ", match[0])
