"""A folder of impulse responses: the iks|PANDAR database, or files named after their fits."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ancpkg.errors import InputError
from ancpkg.measurement.entries import FIT_OF_LABEL, KINDS, Entry, check_response_length, fit_of
from ancpkg.measurement.formats import READERS
from ancpkg.measurement.formats.header import Header
from ancpkg.measurement.headers import HeaderCache
from ancpkg.measurement.wearings import Listed, tied

# Two of PANDAR's folders. The dummy head was worn once, and heard 72 directions 5 degrees apart.
_ELECTRONICS, _DUMMY_HEAD = "electronic_backend", "anechoic_chamber"
_DIRECTION = re.compile(r"PANDAR_TF_3(\d\d)_primary_direction")
_DIRECTION_STEP_DEGREES = 5
_LABELS = "|".join(label.replace(" ", "[ _-]") for label in FIT_OF_LABEL)
_FIT_WORD = re.compile(rf"(?<![^\W\d_])({_LABELS})(?![^\W\d_])", re.IGNORECASE)
# In a file's name, or as a whole folder. "Leak" alone may mean a leaky fit.
_OUTER_NAME = re.compile(
    r"primary(?=[^/]*$)|(^|/)primary([ _-]?paths?)?/|leak[ _-]?paths?", re.IGNORECASE
)
_NO_FIT = "name it like anna_normal_1, or list it in a sheet"


def list_folder(folder: Path, headers: HeaderCache) -> tuple[list[Entry], list[str]]:
    """Every path with a known fit below the folder, and notes on what is left out."""
    listed: list[Listed] = []
    left_out: dict[tuple[Path, str], list[str]] = defaultdict(list)
    for file in _measurement_files(folder):
        found, reasons = _list_file(file, file.relative_to(folder), headers)
        listed += found
        for reason in reasons:
            left_out[file.parent, reason].append(file.name)
    if not listed and not left_out:
        raise InputError(
            f"{folder} holds no measurement; give a measurement sheet, the unpacked PANDAR "
            "folder, or a folder of impulse responses named like anna_normal_1.wav"
        )
    notes = [
        f"left out {place / names[0] if len(names) == 1 else f'{len(names)} files in {place}'}: "
        f"{reason}"
        for (place, reason), names in left_out.items()
    ]
    entries, untied = tied(listed)
    return entries, notes + untied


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


def _list_file(file: Path, place: Path, headers: HeaderCache) -> tuple[list[Listed], list[str]]:
    """A file's paths, and the reasons for leaving out any."""
    if _ELECTRONICS in place.parts:
        return [], ["the electronics alone, without the headphone"]
    if _DUMMY_HEAD in place.parts:
        if file.suffix.lower() != ".ita":
            return [], [f"{_DUMMY_HEAD} is read as in PANDAR, from .ita files only"]
        return _list_dummy_head(file, place, headers.read(file)), []
    subject, named_fit = _subject_and_fit(place)
    if not named_fit and file.suffix.lower() != ".ita":
        if READERS[file.suffix.lower()] == "text" and not headers.is_measurement(file):
            return [], []  # A licence or a README needs no note.
        return [], [f"its name does not give one fit; {_NO_FIT}"]
    if file.suffix.lower() != ".ita" and (word := _OUTER_NAME.search(place.as_posix())):
        return [], [f'"{word[0].strip("/")}" names no secondary path; list it in a sheet']
    header = headers.read(file)
    listed = []
    reasons = [] if header.secondary else ["no channel is a secondary path"]
    for channel in header.secondary:
        name, label = header.names[channel], header.labels[channel] or named_fit
        entry = Entry(file.as_posix(), subject, label, channel, name)
        if not label:
            reasons.append(f"channel {name or channel + 1} has no fit label; {_NO_FIT}")
            continue
        try:
            fit_of(label)
        except InputError as error:
            raise InputError(f"{entry.source}: {error}, in a measurement sheet") from error
        check_response_length(entry, header)
        listed.append(Listed(entry, entry.source, entry.source))
        for index, other, kind, ear in _named_channels(header):
            if kind != "secondary" and ear == name[len("secondary") :]:
                outer = replace(entry, channel=index, channel_name=other, kind=kind)
                listed.append(Listed(outer, entry.source, outer.source))
    return listed, reasons


def _list_dummy_head(file: Path, place: Path, header: Header) -> list[Listed]:
    """Its secondary paths are no part of the series of fits, so the feedback design omits them."""
    number = _DIRECTION.match(file.stem)
    direction = str(_DIRECTION_STEP_DEGREES * (int(number[1]) - 1)) if number else ""
    headphone = place.parts[: place.parts.index(_DUMMY_HEAD)]
    listed = []
    for index, name, kind, ear in _named_channels(header):
        entry = Entry(file.as_posix(), "dummy_head", "normal", index, name, direction=direction)
        entry = replace(entry, kind="extra secondary" if kind == "secondary" else kind)
        listed.append(Listed(entry, (headphone, ear), entry.source))
    return listed


def _named_channels(header: Header) -> Iterator[tuple[int, str, str, str]]:
    """The index, name, kind and ear of each channel that is named like PrimaryL."""
    for index, name in enumerate(header.names):
        for kind, prefix in KINDS.items():
            if name.lower().startswith(prefix):
                yield index, name, kind, name[len(prefix) :]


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
