"""Limits on input, far above real use. Past them a file is refused before it is read."""

from pathlib import Path

from ancpkg.errors import InputError

TEXT_RESPONSE_MB = 100
TEXT_LINES = 4_000_000
FILE_MB = 1000
# All channels and variables of one file, and all taps of one device.
VALUES = 100_000_000
# Each variable of a MAT file counts as this many values more, for its overhead.
VALUES_PER_VARIABLE = 1000
PATHS = 10_000
RESPONSE_S = 1.5
RATES_HZ = (8_000, 768_000)
# Faster measurements are brought down to this rate.
HIGHEST_RATE = 48_000.0


def check_paths(source: Path, count: int, taps: int = 0) -> None:
    """Refuse a device with too many paths, or too many taps in all."""
    if count > PATHS:
        raise InputError(
            f"{source} lists more than the limit of {PATHS:,} paths; split it into several devices"
        )
    if count * taps > VALUES:
        raise InputError(
            f"{source} lists {count:,} paths of up to {taps:,} taps, and the limit is {VALUES:,} "
            "taps in all; shorten the longest, or lower estimation.taps"
        )


def check_values(path: Path, count: int) -> None:
    """Refuse a file that declares more numbers than memory should hold."""
    if count > VALUES:
        raise InputError(
            f"{path} declares {count:,} values, and the limit is {VALUES:,}; "
            "save the measurement alone, or export it again if the file is damaged"
        )
