"""Ties each primary and leak path to the secondary path of its wearing."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ancpkg.errors import InputError
from ancpkg.measurement.entries import Entry

_MOST_NOTES = 3


class Listed(NamedTuple):
    """An entry, the name that it shares with its wearing, and the row or file that lists it."""

    entry: Entry
    wearing: Hashable
    place: str


def tied(listed: Sequence[Listed]) -> tuple[list[Entry], list[str]]:
    """The entries in their order, and notes on those whose wearing has no secondary path.

    Where one place lists several ears under one name, the ears are matched by their order.

    Raises
    ------
    InputError
        If a path could belong to several wearings, or a wearing has two leak paths.
    """
    secondaries: dict[Hashable, list[Listed]] = defaultdict(list)
    ears: dict[Hashable, list[Entry]] = defaultdict(list)
    for item in listed:
        if item.entry.is_outer:
            ears[item.wearing, item.place].append(item.entry)
        else:
            secondaries[item.wearing].append(item)
    entries, notes = [], []
    leak_places: dict[tuple[str, str], str] = {}
    for entry, wearing, place in listed:
        if not entry.is_outer:
            entries.append(entry)
            continue
        candidates, siblings = secondaries[wearing], ears[wearing, place]
        if not candidates:
            notes.append(
                f"left out the {entry.kind} path {entry.source} ({place}): no secondary path has "
                "its subject, fit and wearing"
            )
            continue
        places = list(dict.fromkeys(candidate.place for candidate in candidates))
        if len(places) > 1 or len(candidates) != len(siblings):
            raise InputError(
                f"{place} has {len(siblings)} {entry.kind} paths for {len(candidates)} secondary "
                f"paths with the same subject, fit and wearing ({'; '.join(places[:3])}); give "
                "each ear of each wearing its own rows and its own name under wearing"
            )
        entry = replace(entry, secondary=candidates[siblings.index(entry)].entry.source)
        if entry.kind == "leak" and leak_places.setdefault(entry.wearing, place) != place:
            raise InputError(
                f"{place} and {leak_places[entry.wearing]} both give the leak path of "
                f"{entry.secondary}; exclude one of them"
            )
        entries.append(entry)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"left out {len(notes) - _MOST_NOTES} more paths for that reason"]
    return entries, notes
