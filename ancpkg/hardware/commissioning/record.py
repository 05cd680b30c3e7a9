"""What commissioning measured, as `commissioning/<device>.json` holds it.

The file holds measurements and no verdict. They are judged anew against the present paths and
settings, so that a fault stays a fault after a rerun, and one that a setting cures is gone.
"""

import hashlib
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator

from ancpkg.errors import InputError
from ancpkg.files.storage import FORMAT_VERSION, write_text
from ancpkg.files.version import __version__
from ancpkg.hardware.placement import Filters
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.settings.section import Section

CHAIN_HZ: RealArray = 100 * 2 ** (np.arange(84) / 12)
"""The centres of the twelfths of an octave in which the chain is stored: 100 Hz to 12 kHz."""


class Ear(Section):
    """What the probes showed at one microphone.

    Attributes
    ----------
    first_instruction
        That of the feedback cascade which the microphone hears. It identifies the ear.
    sampling_rate_hz
        0 if the probe showed no delay.
    feedback_signs
        As in `ChipSettings`; None if neither convention explains the probe.
    chain
        The real and imaginary part at `CHAIN_HZ`, from the chip's input to the microphone, with
        cascades of gain +1.
    """

    first_instruction: int = 0
    sampling_rate_hz: float
    feedback_signs: Literal["negated", "scipy"] | None
    chain: list[tuple[float, float]]

    @field_validator("chain")
    @classmethod
    def _check_chain(cls, chain: list[tuple[float, float]]) -> list[tuple[float, float]]:
        if len(chain) != len(CHAIN_HZ) or (0, 0) in chain:
            raise ValueError("the chain is incomplete")
        return chain

    @property
    def response(self) -> ComplexArray:
        """`chain` as complex numbers."""
        return np.array(self.chain) @ [1, 1j]


class ControllerResponse(Section):
    """A controller's measured |K| beside its design, at the microphone where they differ most.

    Attributes
    ----------
    words_sha256
        Identifies the parameters that were loaded; see `words_hash`.
    first_instruction
        That of the microphone's `Ear`.
    frequencies_hz
        The third octaves that were clear of the noise.
    deviation, deviation_hz
        The largest |measured / designed - 1| beyond the noise, phase included, and its band.
    """

    words_sha256: str
    first_instruction: int = 0
    frequencies_hz: list[float]
    measured_db: list[float]
    designed_db: list[float]
    deviation: float
    deviation_hz: float


class Commissioning(Section):
    """The last run of `ancpkg commission`, with what it left unmeasured from those before it.

    Attributes
    ----------
    program
        The chip's instructions, in hexadecimal.
    rate_faults
        What the chip's registers showed, if that was not `chip.sampling_rate_hz`.
    slow_filters
        Whether a converter used one of its filters with more delay.
    controllers
        By model. None is loaded into a chip with the wrong rate or signs.
    """

    format_version: int = FORMAT_VERSION
    ancpkg_version: str = __version__
    device: str
    date: str
    sound_card: str
    program: str
    rate_faults: list[str]
    slow_filters: bool = False
    ears: list[Ear] = Field(min_length=1)
    controllers: dict[str, ControllerResponse] = Field(default_factory=dict)

    @property
    def measured_ears(self) -> set[int]:
        """The `first_instruction` of each. Several microphones may hear the same ear."""
        return {ear.first_instruction for ear in self.ears}

    def write(self, path: Path) -> None:
        """Write JSON atomically."""
        write_text(path, self.model_dump_json(indent=1) + "\n")

    @classmethod
    def read(cls, path: Path) -> Self:
        """The inverse of `write`."""
        try:
            record = cls.model_validate_json(path.read_bytes())
        except ValidationError as error:
            raise InputError(
                f"{path} is damaged, or from a later ancpkg; run `ancpkg commission` again"
            ) from error
        if record.format_version > FORMAT_VERSION:
            raise InputError(f"{path} has format_version {record.format_version}; upgrade ancpkg")
        return record


def path_of(device: str) -> Path:
    """The file lies outside `results/`, because no run can make it again."""
    return Path("commissioning", f"{device}.json")


def words_hash(filters: Filters) -> str:
    """Identifies the feedback controller's parameters."""
    return hashlib.sha256(repr(filters["feedback"]).encode()).hexdigest()
