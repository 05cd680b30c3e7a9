"""Settings for the report and its named targets."""

from typing import Annotated, Literal

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ancpkg.settings.margins import MarginSettings
from ancpkg.settings.section import Section

# A single number stands for a list of one.
_LISTED = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])

_Frequency = Annotated[float, Field(ge=10, le=24_000)]
_PeakLimit = Annotated[float, Field(ge=0.1, le=100)]
_Order = Annotated[int, Field(ge=2, le=128, multiple_of=2)]
_Values = Annotated[tuple[float, ...], _LISTED]
_Delay = Annotated[float, Field(ge=0, le=10_000)]


class ReportSettings(Section):
    """What the report shows."""

    frequencies_hz: Annotated[tuple[_Frequency, ...], _LISTED] = (200.0, 2800.0, 4600.0)
    """Where the observations are drawn in the complex plane. The first also shows the open loop."""

    band_hz: tuple[_Frequency, _Frequency] = (100.0, 500.0)
    """The band over which attenuation is averaged wherever it is given as one number."""

    @field_validator("frequencies_hz")
    @classmethod
    def _check_frequencies(cls, frequencies: tuple[float, ...]) -> tuple[float, ...]:
        if not 1 <= len(frequencies) <= 6:
            raise ValueError("list from one to six frequencies")
        return frequencies

    @field_validator("band_hz")
    @classmethod
    def _check_band(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[0] >= band[1]:
            raise ValueError("give the lower edge first, as in [100, 500]")
        return band


class CrossValidationSettings(Section):
    """How subjects are held out."""

    folds: int | Literal["leave_one_out"] = 5
    """Groups of wearers that are held out in turn; `leave_one_out` gives each wearer a fold."""

    never_held_out: tuple[str, ...] = ()
    """Subjects that are not people. A dummy head and open or closed cases need no entry."""

    in_every_run: bool = True
    """Cross-validate the recommended model in a plain run. Without that, nothing is fit to ship."""

    @field_validator("folds", mode="before")
    @classmethod
    def _check_folds(cls, folds: object) -> object:
        if folds != "leave_one_out" and not (str(folds).isdecimal() and int(str(folds)) >= 2):
            raise ValueError("use a whole number from 2 up, or leave_one_out")
        return folds

    @field_validator("never_held_out", mode="before")
    @classmethod
    def _check_names(cls, names: object) -> object:
        # YAML reads 007 as the number 7, which would no longer name the subject.
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            raise ValueError('list names, with numbers in quotes, as in [coupler, "007"]')
        return names


class MarginTradeOffSettings(Section):
    """Values for the keys of `margins`. The study's own is included, unless it is a curve.

    `margins: none` leaves all of these curves out, here or in the study's own settings.
    """

    gain_db: _Values = (3.0, 9.0)
    """Gain margins."""

    phase_degrees: _Values = (20.0, 45.0)
    """Phase margins."""

    delay_us: _Values = (0.0, 40.0)
    """Delay margins."""

    loop_gain_db: _Values = (-12.0, 0.0)
    """Ceilings on the loop gain at high frequencies."""

    treble_gain_db: _Values = (7.0, 27.0)
    """Ceilings on |K| at the top."""

    infrasound_gain_db: _Values = (-6.0, 26.0)
    """Ceilings on |K| in the infrasound."""

    stretch_percent: _Values = (0.0, 4.0, 8.0)
    """Shifts of the resonances."""

    gain_spread_db: _Values = (0.0, 2.5)
    """Spreads of the gain."""

    phase_spread_degrees: _Values = (0.0, 6.0)
    """Spreads of the phase."""

    @model_validator(mode="before")
    @classmethod
    def _read_none(cls, value: object) -> object:
        return dict.fromkeys(cls.model_fields, ()) if value == "none" else value

    @field_validator("*")
    @classmethod
    def _check_range(cls, values: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        for value in values:
            try:
                MarginSettings.model_validate({info.field_name: value})
            except ValidationError as error:
                raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        return values


class TradeOffSettings(Section):
    """The values that the trade-off curves run over. An empty list leaves a curve out."""

    peak_limit_db: Annotated[tuple[_PeakLimit, ...], _LISTED] = (4.0, 6.0, 8.0, 12.0)
    """Values for `design.peak_limit_db`. The study's own is included, unless it is a curve."""

    order: Annotated[tuple[_Order, ...], _LISTED] = (8, 16, 30, 50)
    """Values for `reduction.order`. The study's own is included, unless it is `auto`."""

    added_delay_us: Annotated[tuple[_Delay, ...], _LISTED] = (0.0, 20.0, 50.0, 100.0)
    """Delays added on top of `plants.added_delay_us`. A delay of 0 is always included."""

    margins: MarginTradeOffSettings = MarginTradeOffSettings()
