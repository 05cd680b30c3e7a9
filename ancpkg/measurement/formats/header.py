"""What every file format tells about a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, Self

from ancpkg.errors import InputError
from ancpkg.numerics.arrays import RealArray


@dataclass(frozen=True)
class Hints:
    """What the sheet adds to a file's own header.

    Attributes
    ----------
    variable
        The array to take, in a file with several.
    sampling_rate
        In Hz, or 0. A rate in the file takes precedence.
    """

    variable: str = ""
    sampling_rate: float = 0.0


NO_HINTS = Hints()


@dataclass(frozen=True)
class Header:
    """A file's contents, without the samples.

    Attributes
    ----------
    sampling_rate
        In Hz.
    length
        Samples in each channel.
    names, labels
        For each channel, its name and its fit; empty where the file gives none.
    secondary
        The channels, counted from 0, that are secondary paths unless the sheet chooses others.
    aliases
        For each channel, the names of its groups, such as "left". They replace its number.
    caveats
        Kinds and messages of findings about every path in the file.
    """

    sampling_rate: float
    length: int
    names: tuple[str, ...]
    labels: tuple[str, ...]
    secondary: tuple[int, ...]
    aliases: tuple[tuple[str, ...], ...] = ()
    caveats: tuple[tuple[str, str], ...] = ()

    @classmethod
    def unnamed(cls, sampling_rate: float, channels: int, length: int) -> Self:
        """Channels with neither names nor fits."""
        blank = ("",) * channels
        return cls(float(sampling_rate), length, blank, blank, tuple(range(channels)))


class Reader(Protocol):
    """A module that reads one format. It raises `InputError` for a damaged file."""

    def read_header(self, path: Path, hints: Hints) -> Header:
        """Describe the file."""
        ...

    def read_samples(self, path: Path, hints: Hints) -> RealArray:
        """The time signals, shape (channel, sample)."""
        ...


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Turn any exception that a library raises on a damaged file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} cannot be read as {kind} ({str(error)[:200] or type(error).__name__}); "
            "if it was cut short or damaged, copy or export it again"
        ) from error
