"""Who is held out of which fold.

Only wearers are held out, each with all of their ears and takes. A dummy head and the open and
closed cases are not draws from the people who will wear the device: they are the deliberate
extremes that every real design includes. So they stay in every fold, and count in no result.
"""

from collections.abc import Iterable

from ancpkg.core.wearings import is_dummy_head
from ancpkg.errors import InputError
from ancpkg.settings.report import CrossValidationSettings

_UNWORN = {"open", "closed"}


def wearers(labelled: Iterable[tuple[str, str]], settings: CrossValidationSettings) -> list[str]:
    """The subjects that are people, sorted, given each path's subject and fit label."""
    paths = list(labelled)
    subjects = {subject for subject, _ in paths}
    for name in settings.never_held_out:
        if name not in subjects:
            raise InputError(
                f'cross_validation.never_held_out lists "{name}", who is not a subject; '
                f"use some of {', '.join(sorted(subjects))}"
            )
    worn = {subject for subject, label in paths if label.strip().lower() not in _UNWORN}
    return sorted(name for name in worn - set(settings.never_held_out) if not is_dummy_head(name))


def folds_of(
    labelled: Iterable[tuple[str, str]], settings: CrossValidationSettings
) -> list[list[str]]:
    """The wearers that each fold holds out. With fewer than two wearers there is no fold.

    They are assigned in turn, so that consecutive wearers of a series are in different folds.
    """
    people = wearers(labelled, settings)
    if len(people) < 2:
        return []
    count = len(people) if settings.folds == "leave_one_out" else min(settings.folds, len(people))
    return [people[first::count] for first in range(count)]
