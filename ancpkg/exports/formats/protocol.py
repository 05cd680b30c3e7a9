"""What a format provides: a reader, and for an export also a writer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.exports.formats.cascade import Cascade, Hints, negated
from ancpkg.exports.formats.parsing import Reading
from ancpkg.exports.image import Image
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.chip import ChipSettings


@dataclass(frozen=True, eq=False)
class Source:
    """What the exports are written from: a quantised controller, its chip and its description.

    Attributes
    ----------
    title
        The device, the model, and whether the paths are measured or simulated.
    safe_input_dbfs
        The input level below which the chip's data cannot overflow.
    path_delay_us
        When the nominal path's impulse response peaks.
    companions
        The feedforward and playback filters that a chip's image is to hold, by their roles.
    bank_table, bank_name
        The text of the user's own ADAU1860 tables, and the one among them to write into.
    """

    controller: IirController
    chip: ChipSettings
    title: str
    safe_input_dbfs: float
    path_delay_us: float = 0.0
    companions: Mapping[str, IirController] = field(default_factory=dict)
    bank_table: str | None = None
    bank_name: str | None = None

    @property
    def sos(self) -> RealArray:
        """The rows that a target holds: K, or -K if the chip's settings ask for it."""
        sos = self.controller.sos
        return negated(sos) if self.chip.include_minus_sign else sos

    @property
    def image(self) -> Image:
        """The words for a FastDSP. The feedforward filter has the same minus sign as K."""
        rows = {role: companion.sos for role, companion in self.companions.items()}
        if self.chip.include_minus_sign and "feedforward" in rows:
            rows["feedforward"] = negated(rows["feedforward"])
        return Image.from_sos(self.sos, self.chip, **rows)

    def notes(self, minus_sign: bool | None = None) -> list[str]:
        """The first lines of a file's comment, which `statements` reads back."""
        included = self.chip.include_minus_sign if minus_sign is None else minus_sign
        sign = "included (this is -K)" if included else "not included (this is K: invert it once)"
        rate = repr(self.controller.sampling_rate).removesuffix(".0")
        return [f"sampling_rate: {rate}", f"minus_sign: {sign}", self.title]


@dataclass(frozen=True)
class Reader:
    """One kind of file that holds a filter.

    Attributes
    ----------
    title
        Its name for a user.
    marker
        A regular expression that only this kind of text matches, comments aside.
    parse
        Gives SciPy's rows of exactly the values that the target would hold, or raises `InputError`.
    """

    title: str
    marker: str
    parse: Callable[[Reading], RealArray]

    def read(self, text: str, hints: Hints | None = None) -> Cascade:
        """The filter in a file's text."""
        reading = Reading(text, hints or Hints())
        # A value that overflows is refused at the end.
        with np.errstate(all="ignore"):
            return reading.cascade(self.parse(reading))


@dataclass(frozen=True)
class Format:
    """One kind of export.

    Attributes
    ----------
    file
        Its name. `{sign}` stands for whether the minus sign is included.
    number_format
        What the target holds its coefficients in.
    write
        Rounds to the number format, or raises `DoesNotFitError`.
    obstacles
        Sentences on why the target cannot run the controller, although the file can hold it.
    """

    file: str
    number_format: str
    write: Callable[[Source], str]
    reader: Reader
    obstacles: Callable[[Source], list[str]] = lambda source: []

    def file_name(self, minus_sign: bool) -> str:
        """`file` with `{sign}` replaced."""
        return self.file.format(sign="with_minus_sign" if minus_sign else "without_minus_sign")
