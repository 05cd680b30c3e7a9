"""The study sheet: a CSV file that lists recordings with each controller, and with none."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ancpkg.core.wearings import Wearing
from ancpkg.errors import InputError
from ancpkg.files.tables import number_in, read_table
from ancpkg.files.user_files import folded, locate
from ancpkg.measurement import formats
from ancpkg.measurement.entries import fit_of
from ancpkg.settings.config import Device
from ancpkg.settings.models import MODELS

REQUIRED_COLUMNS = ("file", "subject", "fit", "controller")
OPTIONAL_COLUMNS = ("wearing", "channel", "coefficients", "howled")
OFF, SILENCE = "off", "silence"

_SHORTEST_S = 1.0
_YES, _NO = ("yes", "y", "true", "1", "x"), ("", "no", "n", "false", "0")


@dataclass(frozen=True)
class Row:
    """One recording.

    Attributes
    ----------
    number
        The row's number, as a spreadsheet shows it.
    channel
        Counted from 0.
    controller
        A model, `OFF` or `SILENCE`.
    coefficients
        The hash of the controller that was on; empty if the sheet does not give it.
    """

    number: int
    file: Path
    channel: int
    wearing: Wearing
    controller: str
    coefficients: str
    howled: bool


@dataclass(frozen=True)
class StudySheet:
    """A sheet's rows, and notes on what was ignored or assumed."""

    path: Path
    rows: tuple[Row, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def files(self) -> list[str]:
        """The sheet, and the recordings that the analysis reads."""
        recordings = (row.file for row in self.rows if not row.howled)
        return list(dict.fromkeys(file.as_posix() for file in (self.path, *recordings)))

    def partner(self, row: Row, controller: str) -> Row | None:
        """The wearing's `OFF` or `SILENCE` row: the last one above, or else the first below."""
        rows = [r for r in self.rows if (r.wearing, r.controller) == (row.wearing, controller)]
        above = [r for r in rows if r.number <= row.number]
        return above[-1] if above else next(iter(rows), None)


def sheet_path(device: Device) -> Path:
    """Where a measured device's subject study is listed, or will be."""
    named = device.study.recordings
    return locate(Path(), str(named)) if named else Path("study", device.name, "sheet.csv")


def sheet_of(device: Device) -> StudySheet | None:
    """The recordings of a device's subject study; None if it is simulated, or has none yet."""
    if device.simulation is not None:
        return None
    path = sheet_path(device)
    if path.exists():
        return read_sheet(path)
    if device.study.recordings is not None:
        raise InputError(
            f'study.recordings of device {device.name}, "{path}", does not exist; give its path '
            "from the study's folder, or remove the setting to get predicted results"
        )
    return None


def read_sheet(path: Path) -> StudySheet:
    """Read a sheet, and check it against its files' headers."""
    table = read_table(path, REQUIRED_COLUMNS, OPTIONAL_COLUMNS)
    rows: list[Row] = []
    spellings: dict[str, str] = {}
    for number, cells in table.rows.items():
        with table.blame(number):
            subject = " ".join(cells["subject"].split())
            subject = spellings.setdefault(folded(subject), subject)
            rows.append(_row(number, cells | {"subject": subject}, path.parent))
            _check_repeats(rows[-1], rows[:-1])
    sheet = StudySheet(path, tuple(rows), table.notes)
    for row in rows:
        if row.controller in MODELS and not row.howled and sheet.partner(row, OFF) is None:
            raise InputError(
                f"{path}, row {row.number}: {row.wearing} has no recording to divide this one by; "
                f'add a row for the same wearing whose controller is "{OFF}"'
            )
    return sheet


def _row(number: int, cells: dict[str, str], folder: Path) -> Row:
    for column in REQUIRED_COLUMNS:
        if not cells[column]:
            raise InputError(f"{column} is empty; fill it in")
    controller = folded(cells["controller"]).replace(" ", "_").replace("-", "_")
    if controller not in (OFF, SILENCE, *MODELS):
        raise InputError(
            f'controller "{cells["controller"]}" is unknown; '
            f"use {', '.join([OFF, SILENCE, *MODELS])}"
        )
    if folded(cells["howled"]) not in _YES + _NO:
        raise InputError(f'howled is "{cells["howled"]}"; write yes, or leave it empty')
    howled = folded(cells["howled"]) in _YES
    if howled and controller not in MODELS:
        raise InputError(f'howled is set, but controller is "{controller}"; leave howled empty')
    wearing = Wearing(cells["subject"], fit_of(cells["fit"]), _count(cells, "wearing") or 1)
    file = locate(folder, cells["file"])
    channel = 0 if howled else _channel(file, _count(cells, "channel"))
    return Row(number, file, channel, wearing, controller, folded(cells["coefficients"]), howled)


def _count(cells: dict[str, str], column: str) -> int | None:
    value = number_in(cells, column)
    if value is not None and (value < 1 or not value.is_integer()):
        raise InputError(f'{column} is "{cells[column]}"; write a whole number from 1')
    return None if value is None else int(value)


def _channel(file: Path, number: int | None) -> int:
    header = formats.read_header(file)
    count, rate = len(header.names), header.sampling_rate
    if header.length < _SHORTEST_S * rate:
        raise InputError(
            f"{file} has {header.length} samples at {rate:g} Hz; give a sound file of at "
            f"least {_SHORTEST_S:g} s"
        )
    if (number is None and count > 1) or (number or 1) > count:
        raise InputError(
            f'channel is "{number or ""}", and {file} has {count}; '
            f"give the inner microphone's, from 1 to {count}"
        )
    return (number or 1) - 1


def _check_repeats(row: Row, earlier: Sequence[Row]) -> None:
    for other in earlier:
        same_signal = (other.file, other.channel) == (row.file, row.channel)
        if same_signal and not row.howled and not row.controller == other.controller == SILENCE:
            raise InputError(f"{row.file} is also in row {other.number}; remove one of them")
        if row.controller in MODELS and all(
            getattr(other, name) == getattr(row, name)
            for name in ("wearing", "controller", "coefficients")
        ):
            raise InputError(
                f"row {other.number} also has {row.controller} on {row.wearing}; "
                'number the repeats, or the ears, in a column "wearing"'
            )
