"""The frequency responses in a table of text, in the units that its titles state."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ancpkg.errors import InputError
from ancpkg.measurement.formats.columns import Column, Quantity
from ancpkg.measurement.formats.listing import Listing
from ancpkg.numerics.arrays import ComplexArray, RealArray

_MIN_POINTS = 50
_LARGEST_DB = 300.0
# Positive magnitudes without a unit are taken for dB only within the range of sound levels.
_SOUND_LEVELS_DB = (20.0, 150.0)
# A headphone's phase turns by more than this. In radians, it seldom reaches this number.
_MIN_TURN_DEGREES = 90.0
_TITLE_ADVICE = 'put titles with units above the numbers, such as "Hz, dB, deg" or "Hz, V/V, rad"'


@dataclass(frozen=True, eq=False)
class Spectra:
    """Frequency responses at common frequencies.

    Attributes
    ----------
    frequencies
        In Hz, rising.
    values
        Shape (channel, frequency).
    names
        For each channel, what its title has besides the quantity and the unit.
    units_stated
        False if dB or degrees were assumed.
    coherence
        The least of the file's columns of coherence, or ones.
    """

    frequencies: RealArray
    values: ComplexArray
    names: tuple[str, ...]
    units_stated: bool
    coherence: RealArray


def spectra_of(listing: Listing) -> Spectra:
    """Every response in the table: magnitude and phase, real and imaginary part, or complex."""
    listing = replace(listing, columns=_with_defaults(listing))
    columns = listing.columns
    frequencies = _frequencies(listing)
    stated = True
    if pairs := _pairs(columns, Quantity.MAGNITUDE, Quantity.PHASE):
        with np.errstate(invalid="ignore"):
            responses = {
                m: _gains(listing, m) * np.exp(1j * _radians(listing, p)) for m, p in pairs
            }
        stated = all((columns[m].in_db or columns[m].scale) and columns[p].scale for m, p in pairs)
    elif pairs := _pairs(columns, Quantity.REAL, Quantity.IMAGINARY):
        responses = {r: _linear(listing, r) + 1j * _linear(listing, i) for r, i in pairs}
    else:
        responses = {
            index: values * (column.scale or 1)
            for index, (column, values) in enumerate(zip(columns, listing.values.T, strict=True))
            if values.imag.any() and column.quantity is not Quantity.OTHER and not column.in_db
        }
    if not responses:
        raise _no_response(listing)
    values = np.array(list(responses.values()), dtype=complex)
    wrong = ~(abs(values) <= 10 ** (_LARGEST_DB / 20)).all(axis=0)
    # A quotient of spectra is often 0 / 0 at 0 Hz.
    listing.refuse_rows(
        wrong & (frequencies > 0), "holds NaN, text or an absurd value; export it again"
    )
    if not values[:, ~wrong].imag.any(axis=1).all():
        raise _magnitude_only(listing, "its phase is 0 throughout")
    kept = np.flatnonzero(~wrong)[:: 1 if frequencies[0] < frequencies[-1] else -1]
    if len(kept) < _MIN_POINTS:
        raise InputError(
            f"{listing.path} has {len(kept)} frequencies, too few to follow the phase; "
            "export at least 24 for each octave"
        )
    coherences = [listing.real(index) for index in _indices(columns, Quantity.COHERENCE)]
    coherence = np.fmin.reduce([np.ones(len(frequencies)), *coherences])
    names = tuple(columns[index].name for index in responses)
    return Spectra(frequencies[kept], values[:, kept], names, stated, coherence[kept])


def _with_defaults(listing: Listing) -> tuple[Column, ...]:
    """Where titles say nothing, the order is frequency, magnitude and phase."""
    quantities = [column.quantity for column in listing.columns]
    unknown = Quantity.UNKNOWN
    if Quantity.FREQUENCY not in quantities and quantities[0] is unknown:
        quantities[0] = Quantity.FREQUENCY
    if quantities[1:] == [unknown, unknown] and not listing.values.imag.any():
        quantities[2] = Quantity.PHASE
    if Quantity.MAGNITUDE not in quantities:
        for index in range(len(quantities) - 1):
            if quantities[index : index + 2] == [unknown, Quantity.PHASE]:
                quantities[index] = Quantity.MAGNITUDE
    return tuple(
        column if column.quantity is quantity else replace(column, quantity=quantity, name="")
        for column, quantity in zip(listing.columns, quantities, strict=True)
    )


def _indices(columns: Sequence[Column], quantity: Quantity) -> list[int]:
    return [index for index, column in enumerate(columns) if column.quantity is quantity]


def _frequencies(listing: Listing) -> RealArray:
    """In Hz, rising or falling. Each curve may have a column of its own, if they all agree."""
    axes = [_linear(listing, index) for index in _indices(listing.columns, Quantity.FREQUENCY)]
    if not axes:
        raise InputError(
            f"{listing.path} has the columns {listing.titles}, and none is the frequency; "
            + _TITLE_ADVICE
        )
    frequencies = axes[0]
    listing.refuse_rows(
        ~((frequencies >= 0) & (frequencies < 1e9)),
        "has a frequency that is NaN, text, negative or absurd; export it again",
    )
    steps = np.diff(frequencies)
    listing.refuse_rows(
        np.r_[False, steps * (1 if np.median(steps) >= 0 else -1) <= 0],
        "repeats a frequency, or is out of order; export one sweep, with all its digits",
    )
    listing.refuse_rows(
        ~np.isclose(axes, frequencies, rtol=1e-4).all(axis=0),
        "has curves at different frequencies; export them with the same steps",
    )
    return frequencies


def _pairs(columns: Sequence[Column], first: Quantity, second: Quantity) -> list[tuple[int, int]]:
    """The two columns of each response, which are neighbours or have the same name."""
    free, seconds = (_distinct(columns, quantity) for quantity in (first, second))
    alone = len(free) == len(seconds) == 1
    pairs = []
    for previous, index in zip([-1, *seconds], seconds, strict=False):
        name = columns[index].name
        namesakes = [other for other in free if columns[other].name == name]
        between = [other for other in free if alone or previous < other < index]
        neighbour = len(between) == 1 and _may_match(name, columns[between[0]].name)
        if partners := between if neighbour and not (name and namesakes) else namesakes:
            free.remove(partners[0])
            pairs.append((partners[0], index))
    return sorted(pairs)


def _may_match(*names: str) -> bool:
    """False if two names give different ears or different numbers of a channel."""
    first, second = (set(re.findall(r"\b(\d+|[lr](?=eft|ight|inks|echts|\b))", n)) for n in names)
    return not (first and second) or first == second


def _distinct(columns: Sequence[Column], quantity: Quantity) -> list[int]:
    """A quantity's columns, less those that repeat an earlier one in another form or unit."""
    titles: dict[str, str] = {}
    return [
        index
        for index in _indices(columns, quantity)
        if titles.setdefault(columns[index].name, columns[index].title) == columns[index].title
    ]


def _linear(listing: Listing, index: int) -> RealArray:
    return listing.real(index) * (listing.columns[index].scale or 1)


def _gains(listing: Listing, index: int) -> RealArray:
    column, values = listing.columns[index], listing.real(index)
    if column.scale:
        problem = f'has a negative magnitude, though its title "{column.title}" is not in dB'
        listing.refuse_rows(values < 0, f"{problem}; correct the title")
        return values * column.scale
    finite = values[np.isfinite(values)]
    # The FRD format is in dB by definition.
    if not column.in_db and listing.path.suffix.lower() != ".frd" and finite.size:
        lowest, highest = _SOUND_LEVELS_DB
        if finite.min() >= 0 and not lowest < finite.min() <= finite.max() < highest:
            raise InputError(
                f"{listing.path}: the magnitudes in column {index + 1} run from {finite.min():.3g} "
                f"to {finite.max():.3g}, and may be dB or linear; {_TITLE_ADVICE}"
            )
    # A gain of 0, as at 0 Hz, is written as minus infinity.
    return 10 ** (values.clip(-_LARGEST_DB, 2 * _LARGEST_DB) / 20)


def _radians(listing: Listing, index: int) -> RealArray:
    column, values = listing.columns[index], listing.real(index)
    finite = values[np.isfinite(values)]
    turn = np.ptp(finite) if finite.size else 0.0
    if turn and column.scale != 1 and turn < (2.01 * np.pi if column.scale else _MIN_TURN_DEGREES):
        raise InputError(
            f"{listing.path}: column {index + 1} runs from {finite.min():.3g} to "
            f"{finite.max():.3g}, too little for a phase in degrees. If it is in radians or an "
            f"imaginary part, {_TITLE_ADVICE}. If it is a second magnitude, the phase is needed too"
        )
    return values * (column.scale or np.pi / 180)


def _no_response(listing: Listing) -> InputError:
    quantities = {column.quantity for column in listing.columns}
    titled = any(column.title for column in listing.columns)
    if len(listing.columns) > 2 and not titled:
        return InputError(
            f"{listing.path} has {len(listing.columns)} columns without titles that fit them; "
            f"{_TITLE_ADVICE}, and do not use commas both between numbers and within them"
        )
    if not titled:
        return _magnitude_only(
            listing, 'an impulse response needs the title "Time (ms)" or "Sample" on its axis'
        )
    if quantities.isdisjoint({Quantity.PHASE, Quantity.REAL, Quantity.IMAGINARY}):
        return _magnitude_only(listing, f"none of {listing.titles} is the measured phase")
    if Quantity.MAGNITUDE not in quantities and (
        others := _indices(listing.columns, Quantity.OTHER)
    ):
        return InputError(
            f'{listing.path} has a column "{listing.columns[others[0]].title}", which is not the '
            "magnitude of a path; export the frequency response, unweighted"
        )
    return InputError(
        f"{listing.path} has the columns {listing.titles}, among which no magnitude belongs to a "
        "phase, and no real part to an imaginary one; export both, with the same name in their "
        "titles"
    )


def _magnitude_only(listing: Listing, reason: str) -> InputError:
    return InputError(
        f"{listing.path} holds a magnitude only ({reason}), and the phase is needed, since it "
        "decides on stability; export it with its measured phase, with a loopback as the timing "
        "reference"
    )
