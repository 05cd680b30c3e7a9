"""A sheet and the recordings beside it. Nothing in it is ever overwritten."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from ancpkg.errors import InputError
from ancpkg.files.storage import atomic
from ancpkg.files.tables import append_row, read_table
from ancpkg.files.user_files import folded
from ancpkg.measurement.formats import audio
from ancpkg.measurement.names import file_names
from ancpkg.numerics.arrays import RealArray

_SAMPLE_TOLERANCE = 2.0**-22


@dataclass(frozen=True)
class Archive:
    """A sheet with the `required` columns, which need not exist yet."""

    sheet: Path
    required: Sequence[str]

    def check(self) -> None:
        """Check that a take can be stored, before one is recorded."""
        if self.sheet.is_dir() or self.sheet.suffix.lower() not in (".csv", ".tsv", ".txt"):
            raise InputError(
                f"{self.sheet} is no sheet to which a row can be added; "
                "name a CSV file, such as measurements/sheet.csv"
            )
        self._rows()
        probe = self.sheet.with_name(f".{self.sheet.name}.probe")
        try:
            with atomic(probe) as partial:
                partial.touch()
            probe.unlink()
        except OSError as error:
            raise InputError(
                f"the folder {self.sheet.parent} cannot be written to ({error.strerror}); "
                "choose another"
            ) from error

    def spelling_of(self, subject: str) -> str:
        """A subject's name as the sheet has it already, so that "anna" is not a second "Anna"."""
        subject = " ".join(subject.split())
        if not subject or subject.startswith(("=", "+", "-", "@", "#")):
            raise InputError(
                f'the subject "{subject}" is empty, or looks like a formula or a comment; '
                "start the name with a letter or a digit"
            )
        known = [row["subject"] for row in self._rows()]
        alike = (name for name in known if folded(name) == folded(subject))
        return subject if subject in known else next(alike, subject)

    def add(self, stem: str, signals: RealArray, rate: int, row: Mapping[str, str]) -> Path:
        """Store signals (channel, sample) under a new name, and then list them with `row`."""
        name = self.store(stem, signals, rate, row)
        self.list_rows(name, [row])
        return self.sheet.parent / name

    def store(self, stem: str, signals: RealArray, rate: int, row: Mapping[str, str]) -> str:
        """Store signals in the folder of the row's subject, and return the file's new name."""
        folder = Path("takes", file_names([row["subject"]])[row["subject"]])
        return self._store(folder, stem, signals, rate, _described(row))

    def list_rows(self, name: str, rows: Sequence[Mapping[str, str]]) -> None:
        """Add rows to the sheet for the file that `store` has named."""
        for done, row in enumerate(rows):
            try:
                append_row(self.sheet, {"file": name, **row}, self.required)
            except (OSError, InputError) as error:
                missing = "; and one with ".join(
                    _described({"file": name, **each}) for each in rows[done:]
                )
                raise InputError(
                    f"{self.sheet} cannot be extended ({error}); the recording is kept, so close "
                    f"the sheet in other programs, and add a row with {missing}"
                ) from error

    def add_sweep(self, sweep: RealArray, rate: int) -> str:
        """The name of a file that holds this sweep, which is written if there is none."""
        stem = f"sweep_{len(sweep) / rate:g}s_{rate}Hz"
        for file in sorted((self.sheet.parent / "sweeps").glob(f"{stem}_*.wav")):
            try:
                stored = audio.read_samples(file)
            except InputError:
                continue
            if stored.shape == (1, len(sweep)) and np.allclose(stored, sweep, 0, _SAMPLE_TOLERANCE):
                return f"sweeps/{file.name}"
        return self._store(Path("sweeps"), stem, sweep[None], rate, "Logarithmic sweep")

    def _rows(self) -> list[dict[str, str]]:
        if not self.sheet.exists() or not self.sheet.stat().st_size:
            return []
        return list(read_table(self.sheet, self.required).rows.values())

    def _store(self, folder: Path, stem: str, signals: RealArray, rate: int, comment: str) -> str:
        # A name that a row still holds stays taken, even if its file is gone.
        listed = {folded(row["file"]).replace("\\", "/") for row in self._rows()}
        (self.sheet.parent / folder).mkdir(parents=True, exist_ok=True)
        for number in count(1):
            name = (folder / f"{stem}_{number:02}.wav").as_posix()
            file = self.sheet.parent / name
            if folded(name) not in listed and _create_if_new(file):
                break
        try:
            audio.write_samples(file, signals, rate, comment)
        finally:
            if not file.stat().st_size:
                file.unlink()
        return name


def _described(row: Mapping[str, str]) -> str:
    return ", ".join(f"{column}: {cell}" for column, cell in row.items() if cell)


def _create_if_new(file: Path) -> bool:
    try:
        file.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True
