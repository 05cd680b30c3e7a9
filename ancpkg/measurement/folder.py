"""A folder of impulse responses: the iks|PANDAR database, or files named after their fits."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ancpkg.errors import InputError
from ancpkg.measurement.entries import FIT_OF_LABEL, Entry, check_response_length, fit_of
from ancpkg.measurement.formats import READERS
from ancpkg.measurement.headers import HeaderCache

# PANDAR's folders that are left out by name, so that their files need not be opened.
_OTHER_SERIES = {
    "anechoic_chamber": "directional measurements on a dummy head, not a series of fits",
    "electronic_backend": "the electronics alone, without the headphone",
}
_LABELS = "|".join(label.replace(" ", "[ _-]") for label in FIT_OF_LABEL)
_FIT_WORD = re.compile(rf"(?<![^\W\d_])({_LABELS})(?![^\W\d_])", re.IGNORECASE)
_NO_FIT = "name it like anna_normal_1, or list it in a sheet"


def list_folder(folder: Path, headers: HeaderCache) -> tuple[list[Entry], list[str]]:
    """Every secondary path with a known fit below the folder, and notes on what is left out."""
    entries: list[Entry] = []
    left_out: dict[tuple[Path, str], list[str]] = defaultdict(list)
    for file in _measurement_files(folder):
        found, reasons = _list_file(file, file.relative_to(folder), headers)
        entries += found
        for reason in reasons:
            left_out[file.parent, reason].append(file.name)
    if not entries and not left_out:
        raise InputError(
            f"{folder} holds no measurement; give a measurement sheet, the unpacked PANDAR "
            "folder, or a folder of impulse responses named like anna_normal_1.wav"
        )
    notes = [
        f"left out {place / names[0] if len(names) == 1 else f'{len(names)} files in {place}'}: "
        f"{reason}"
        for (place, reason), names in left_out.items()
    ]
    return entries, notes


def _measurement_files(folder: Path) -> list[Path]:
    """The files of known types, without hidden ones. Linked folders are followed, each once."""

    def walk() -> Iterator[Path]:
        seen = set()
        for parent, children, names in os.walk(folder, followlinks=True):
            place = Path(parent).resolve()
            children[:] = sorted(name for name in children if not name.startswith("."))
            if place in seen:
                children.clear()
                continue
            seen.add(place)
            yield from (Path(parent, name) for name in names if not name.startswith("."))

    return sorted(file for file in walk() if file.suffix.lower() in READERS)


def _list_file(file: Path, place: Path, headers: HeaderCache) -> tuple[list[Entry], list[str]]:
    """A file's paths, and the reasons for leaving out any."""
    if reasons := [_OTHER_SERIES[part] for part in place.parts if part in _OTHER_SERIES]:
        return [], reasons[:1]
    subject, named_fit = _subject_and_fit(place)
    if not named_fit and file.suffix.lower() != ".ita":
        if READERS[file.suffix.lower()] == "text" and not _is_response(file, headers):
            return [], []
        return [], [f"its name does not give one fit; {_NO_FIT}"]
    header = headers.read(file)
    entries = []
    reasons = [] if header.secondary else ["no channel is a secondary path"]
    for channel in header.secondary:
        name, label = header.names[channel], header.labels[channel] or named_fit
        entry = Entry(str(file), subject, label, channel, name)
        if not label:
            reasons.append(f"channel {name or channel + 1} has no fit label; {_NO_FIT}")
            continue
        try:
            fit_of(label)
        except InputError as error:
            raise InputError(f"{entry.source}: {error}, in a measurement sheet") from error
        check_response_length(entry, header)
        entries.append(entry)
    return entries, reasons


def _is_response(file: Path, headers: HeaderCache) -> bool:
    """Whether a text file is a measurement. A licence or a README is left out without a note."""
    try:
        headers.read(file)
    except InputError:
        return False
    return True


def _subject_and_fit(place: Path) -> tuple[str, str]:
    """What a file's name and folders say. The fit is empty unless they give exactly one."""
    if match := re.fullmatch(r"PANDAR_TF_(\d+)_(person|handling)_.*", place.stem):
        return f"{match[2]}_{match[1]}", ""
    folders = [name for name in place.parts[:-1] if not _FIT_WORD.fullmatch(name)]
    words = _FIT_WORD.findall(place.stem)
    words += [name for name in place.parts[:-1] if name not in folders]
    labels = {re.sub("[_-]", " ", word.lower()) for word in words}
    if len(labels) != 1:
        return place.stem, ""
    before, *after = (part.strip(" _-.") for part in _FIT_WORD.split(place.stem)[::2])
    names = [before, *folders[-1:], *after]
    return next(filter(None, names), place.stem), labels.pop()
