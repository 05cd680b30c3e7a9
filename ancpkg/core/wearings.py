"""Who wears the headphone, and how."""

from dataclasses import dataclass

DUMMY_HEAD_FITS = ("loose", "normal", "tight")


def is_dummy_head(subject: str) -> bool:
    """Whether a subject is no person: its name starts with "dummy"."""
    return subject.casefold().startswith("dummy")


@dataclass(frozen=True)
class Wearing:
    """The headphone on one subject, from putting it on to taking it off.

    `number` tells wearings of the same subject and fit apart.
    """

    subject: str
    fit: str = "normal"
    number: int = 1

    def __str__(self) -> str:
        repeat = f", wearing {self.number}" if self.number > 1 else ""
        return f"{self.subject} ({self.fit} fit{repeat})"
