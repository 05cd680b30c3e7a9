"""The analysis of the recordings that a study sheet lists."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from functools import cache

from ancpkg.core.controllers import IirController
from ancpkg.errors import InputError
from ancpkg.measurement import formats
from ancpkg.measurement.clipping import clipped_samples
from ancpkg.subject_study.attenuation import Comparison, collect
from ancpkg.subject_study.bands import Levels
from ancpkg.subject_study.results import StudyResult
from ancpkg.subject_study.sheet import OFF, SILENCE, Row, StudySheet


def coefficient_hash(controller: IirController) -> str:
    """A short hash. It starts with a letter, so that a spreadsheet does not make it a number."""
    content = (controller.sos + 0.0).astype("<f8").tobytes() + b"%d" % controller.sampling_rate
    return "k" + hashlib.sha256(content).hexdigest()[:10]


def is_current(row: Row, controllers: Mapping[str, IirController]) -> bool:
    """Whether a row was recorded with one of these controllers, as far as the sheet tells."""
    controller = controllers.get(row.controller)
    return controller is not None and row.coefficients in ("", coefficient_hash(controller))


def levels_of(row: Row) -> Levels:
    """Read and analyse a row's recording."""
    signal = formats.read_samples(row.file)[row.channel]
    if row.controller != SILENCE and signal.min() == signal.max():
        raise InputError(f"{row.file} is silent; check channel in its row, or record again")
    return Levels.of(signal, formats.read_header(row.file).sampling_rate)


def analyse(sheet: StudySheet, controllers: Mapping[str, IirController]) -> StudyResult:
    """The result for these controllers. Rows of any other are left out, with a note."""
    levels = cache(levels_of)
    rows = [row for row in sheet.rows if row.controller not in (OFF, SILENCE)]
    current = [row for row in rows if is_current(row, controllers)]
    comparisons = []
    used: dict[Row, None] = {}
    for row in current:
        off, silence = sheet.partner(row, OFF), sheet.partner(row, SILENCE)
        if row.howled or off is None:
            comparisons.append(Comparison(row.wearing, row.controller))
            continue
        floor = levels(silence) if silence else None
        comparisons.append(Comparison(row.wearing, row.controller, levels(row), levels(off), floor))
        used |= dict.fromkeys([off, row])
    notes = _left_out_notes(sheet, [row for row in rows if row not in current], controllers)
    if unnamed := sum(not row.coefficients for row in current):
        notes.append(
            f"{sheet.path} gives no coefficients for {unnamed} of its recordings, so nothing shows "
            "that they were made with the present controllers."
        )
    for row in used:
        if clipped := clipped_samples(formats.read_samples(row.file)[row.channel]):
            notes.append(f"{row.file} has {clipped} clipped samples, so its spectrum is wrong.")
    return collect("measured", list(controllers), comparisons, [*notes, *sheet.notes])


def _left_out_notes(
    sheet: StudySheet, rows: list[Row], controllers: Mapping[str, IirController]
) -> list[str]:
    notes = []
    for model, count in Counter(row.controller for row in rows).items():
        howls = sum(row.howled for row in rows if row.controller == model)
        why = (
            "they were made with other coefficients than the present ones"
            if model in controllers
            else "that model has no controller that passed"
        )
        notes.append(
            f"The recordings with {model} in {count} of the rows of {sheet.path} are left out: "
            f"{why}."
            + (f" The controller of that time HOWLED in {howls} of them." if howls else "")
        )
    return notes
