"""A part of the page that not every run renews."""

from collections.abc import Iterable
from dataclasses import dataclass

from ancpkg.exploration.cross_validation import HeldOut
from ancpkg.report.text import Row


@dataclass(frozen=True)
class Part:
    """A part that is missing or stale has no `content`. A stale one says what has `changed`."""

    content: Row | None = None
    changed: tuple[str, ...] = ()


def held_out_wearers(parts: Iterable[Part], model: str) -> list[HeldOut]:
    """A model's results, from the first current cross-validation among `parts` that has any."""
    for part in parts:
        rows = part.content["wearers"] if part.content else []
        if wearers := [HeldOut(**row) for row in rows if row["model"] == model]:
            return wearers
    return []
