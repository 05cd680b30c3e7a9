"""The measurement sheet: a table that lists files, subjects and fits."""

import re
from collections.abc import Mapping
from pathlib import Path

from ancpkg.errors import InputError
from ancpkg.files.tables import number_in, read_table
from ancpkg.files.user_files import folded, locate
from ancpkg.measurement import size_limits
from ancpkg.measurement.entries import KINDS, Entry, channels_of, check_response_length, fit_of
from ancpkg.measurement.formats.header import Header, Hints
from ancpkg.measurement.headers import HeaderCache
from ancpkg.measurement.wearings import Listed, tied

REQUIRED_COLUMNS = ("file", "subject", "fit")
OPTIONAL_COLUMNS = (
    "channel",
    "excitation",
    "reference_channel",
    "variable",
    "sampling_rate",
    "gain_db",
    "latency_us",
    "path",
    "wearing",
    "direction",
    "exclude",
)

# Cells under `exclude` that keep their row. Spreadsheets write FALSE in the user's language.
_NO = {"", "-", "0", "0.0", "n", "no", "false", "nein", "falsch", "non", "faux", "falso", "onwaar"}
# Columns of a user's own, which would otherwise be refused as misspellings of wearing and path.
_LOOKALIKES = ("hearing", "patch")
# Under these titles, too, a user may write the kind of path.
_OTHER_TITLES = ("kind", "type", "path_type")
# Cells of a column "path" that is the user's own: a folder, a file, a number or an ear.
_OWN_PATH = re.compile(r".*[/\\].*|.*\.\w{3,4}|\d+|left|right|l|r")
_MAX_GAIN_DB = 200
_MAX_LISTED = 12

_Row = Mapping[str, str]


def list_sheet(sheet: Path, headers: HeaderCache | None = None) -> tuple[list[Entry], list[str]]:
    """Every path that the sheet lists, checked against the files' headers, and notes."""
    headers = headers or HeaderCache()
    table = read_table(sheet, REQUIRED_COLUMNS, OPTIONAL_COLUMNS + _LOOKALIKES + _OTHER_TITLES)
    size_limits.check_paths(sheet, len(table.rows))
    notes = list(table.notes)
    cells = {_kind(row["path"]) for row in table.rows.values() if row["path"]}
    has_kinds = cells.intersection(KINDS) or not any(map(_OWN_PATH.fullmatch, cells))
    if not has_kinds:
        notes.append(f'{sheet}: the column "path" names no kind of path, and is ignored')
    listed: list[Listed] = []
    row_of_path: dict[tuple[str, str], int] = {}
    for number, row in table.rows.items():
        if folded(row["exclude"]) not in _NO:
            notes.append(f"left out {row['file']}: {sheet} excludes it ({row['exclude']})")
            continue
        with table.blame(number):
            kind = _kind(row["path"] if has_kinds else "")
            for entry in _entries(sheet.parent, row, kind, headers):
                first = row_of_path.setdefault((entry.source, entry.subject), number)
                if first != number:
                    raise InputError(f"{entry.source} is also in row {first}; remove one of them")
                wearing = (entry.subject, entry.fit, folded(row["wearing"]))
                listed.append(Listed(entry, wearing, f"{sheet}, row {number}"))
        size_limits.check_paths(sheet, len(listed))
    entries, untied = tied(listed)
    notes += untied
    spellings: dict[str, str] = {}
    for subject in dict.fromkeys(entry.subject for entry in entries):
        if (other := spellings.setdefault(folded(subject), subject)) != subject:
            notes.append(f'{sheet}: "{other}" and "{subject}" count as two subjects')
    return entries, notes


def _kind(cell: str) -> str:
    """The kind of path that a cell names. PANDAR calls a leak path a feedback path."""
    word = folded(cell).removesuffix(" path") or "secondary"
    return "leak" if word == "feedback" else word


def _entries(folder: Path, row: _Row, kind: str, headers: HeaderCache) -> list[Entry]:
    if kind not in KINDS:
        raise InputError(
            f'path "{row["path"]}" is unknown; use secondary, primary or leak, '
            "or rename the column if it is your own"
        )
    for column in _OTHER_TITLES:
        if kind != "primary" and _kind(row[column]) == "primary":
            raise InputError(
                f'{column} is "{row[column]}", and the row would be read as a {kind} path; '
                "rename that column to path"
            )
    for column in ("file", "subject"):
        if not row[column]:
            raise InputError(
                f"{column} is empty; fill it in, or start the row with # if it is a remark"
            )
    file = locate(folder, row["file"])
    hints = Hints(row["variable"], _sampling_rate(row))
    header = headers.read(file, hints)
    if hints.sampling_rate not in (0, header.sampling_rate):
        raise InputError(
            f'sampling_rate is "{row["sampling_rate"]}", but {file} has '
            f"{header.sampling_rate:g} Hz; leave it empty"
        )
    channels, reference = _channels(file, row, kind, header)
    gain_db, latency_us = _corrections(row)
    if kind == "primary":
        _check_primary(row, len(channels), latency_us)
    excitation = None if kind == "primary" else _excitation(folder, row, header, headers)
    entries = []
    for channel in channels:
        label = row["fit"] or header.labels[channel]
        if not label:
            raise InputError("fit is empty; use normal, loose or tight")
        fit_of(label)
        entry = Entry(
            file.as_posix(),
            " ".join(row["subject"].split()),
            label,
            channel,
            header.names[channel],
            excitation,
            reference,
            hints.variable,
            hints.sampling_rate,
            gain_db,
            latency_us,
            kind,
            direction=_direction(row) if kind == "primary" else "",
        )
        check_response_length(entry, header)
        entries.append(entry)
    return entries


def _check_primary(row: _Row, channels: int, latency_us: float) -> None:
    if row["excitation"] and not row["reference_channel"]:
        raise InputError(
            "a primary path starts at the outer microphone; name it under reference_channel"
        )
    if row["reference_channel"] and channels > 1:
        raise InputError(
            "a recorded primary path has one inner microphone; name it under channel, and give "
            "each ear its own row"
        )
    if row["reference_channel"] and latency_us:
        raise InputError(
            f"latency_us is {latency_us:g}, but the two microphones share the sound card's "
            "latency; leave it empty"
        )


def _direction(row: _Row) -> str:
    """An azimuth has one spelling, so that 90, 90,0 and -270 degrees are one direction."""
    cell = " ".join(row["direction"].split())
    number = re.sub(r" ?(°|deg|degrees)$", "", folded(cell))
    try:
        degrees = number_in({"direction": number}, "direction")
    except InputError:
        return "" if number == "diffuse" else cell
    return "" if degrees is None else f"{degrees % 360:g}"


def _sampling_rate(row: _Row) -> float:
    """In Hz, or 0. Both 48,000 and 48.000 mean 48 kHz, since no rate is as low as 48 Hz."""
    cell = re.sub(r"^(\d{1,3})[.,](\d{3})$", r"\1\2", row["sampling_rate"])
    rate = number_in({"sampling_rate": cell}, "sampling_rate")
    lowest, highest = size_limits.RATES_HZ
    if rate is not None and not lowest <= rate <= highest:
        raise InputError(f'sampling_rate is "{cell}"; give one from {lowest} to {highest}, in Hz')
    return rate or 0.0


def _corrections(row: _Row) -> tuple[float, float]:
    gain_db, latency_us = number_in(row, "gain_db") or 0.0, number_in(row, "latency_us") or 0.0
    if abs(gain_db) > _MAX_GAIN_DB:
        raise InputError(f"gain_db is {gain_db:g}; give at most {_MAX_GAIN_DB} dB either way")
    if latency_us < 0:
        raise InputError(f"latency_us is {latency_us:g}; give the delay to remove, from 0 up")
    return gain_db, latency_us


def _excitation(folder: Path, row: _Row, recording: Header, headers: HeaderCache) -> str | None:
    if not row["excitation"]:
        if row["reference_channel"]:
            raise InputError(
                f'reference_channel is "{row["reference_channel"]}", but excitation is empty; '
                "name the sweep that was played, or write primary under path if it is one"
            )
        return None
    file = locate(folder, row["excitation"])
    rate = headers.read(file, Hints(sampling_rate=recording.sampling_rate)).sampling_rate
    if rate != recording.sampling_rate:
        raise InputError(
            f"{file} has {rate:g} Hz and {row['file']} has {recording.sampling_rate:g} Hz; "
            "name the sweep as it was played"
        )
    return file.as_posix()


def _channels(file: Path, row: _Row, kind: str, header: Header) -> tuple[list[int], int | None]:
    """The microphones' channels and the loopback's, counted from 0."""
    reference = next(iter(_named_channels(file, row, "reference_channel", header)), None)
    chosen = _named_channels(file, row, "channel", header)
    if reference in chosen:
        raise InputError(
            f'channel and reference_channel are both "{row["channel"]}"; '
            "give the microphone's and the loopback's"
        )
    channels = [channel for channel in chosen or channels_of(header, kind) if channel != reference]
    if not channels:
        raise InputError(f"{file} has no {kind} path; set channel to one of {_choices(header)}")
    return channels, reference


def _named_channels(file: Path, row: _Row, column: str, header: Header) -> list[int]:
    """The channels that a cell names; none for an empty cell."""
    if not row[column]:
        return []
    try:
        wanted = {f"{number_in(row, column):g}", folded(row[column])}
    except InputError:
        wanted = {folded(row[column])}
    aliases = header.aliases or [(str(index + 1),) for index in range(len(header.names))]
    for names in ([(folded(name),) for name in header.names], aliases):
        if channels := [index for index, own in enumerate(names) if wanted.intersection(own)]:
            return channels
    raise InputError(f'{column} "{row[column]}" is not in {file}; use one of {_choices(header)}')


def _choices(header: Header) -> str:
    shared = dict.fromkeys(alias for aliases in header.aliases for alias in aliases)
    own = [name or str(number) for number, name in enumerate(header.names, start=1)]
    choices = [*shared, *own]
    return ", ".join(choices[:_MAX_LISTED]) + (", ..." if len(choices) > _MAX_LISTED else "")
