"""Judges what commissioning measured against the paths and the chip's settings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.hardware.commissioning.probes import MAX_DEVIATION
from ancpkg.hardware.commissioning.record import CHAIN_HZ, Commissioning, ControllerResponse, Ear
from ancpkg.hardware.commissioning.transfer import band_means
from ancpkg.numerics.arrays import ComplexArray
from ancpkg.numerics.spectra import uniform_frequencies, uniform_response
from ancpkg.settings.chip import ChipSettings

_RATE_TOLERANCE = 0.03
# An ear that is not among the paths is estimated to within about 1 dB and 2 microseconds.
_GAIN_TOLERANCE_DB = 1.5
_DELAY_TOLERANCE_US = 5.0
# The RMS of the complex log ratio to the most similar path, apart from gain, delay and polarity.
_MAX_MISFIT = 0.8
_DELAYS_US = np.arange(-1000, 1000, 0.5)
_BINS = 8192


@dataclass(frozen=True)
class Check:
    """One row of the result. `advice` is the cure, should it fail."""

    name: str
    found: str
    expected: str
    passed: bool
    advice: str

    @property
    def fault(self) -> str:
        """The row as a sentence."""
        return f"{self.name}: found {self.found}, expected {self.expected}; {self.advice}"


@dataclass(frozen=True)
class Offset:
    """How a response differs from the paths that resemble it most."""

    polarity: int
    gain_db: float
    delay_us: float
    misfit: float


def chip_checks(record: Commissioning, plants: Plants, chip: ChipSettings) -> list[Check]:
    """The checks of each ear, which bear on every controller."""
    checks = []
    for ear in record.ears:
        where = f", ear at instruction {ear.first_instruction}" * (len(record.ears) > 1)
        checks += arithmetic_checks(ear, record.rate_faults, chip, where)
        checks += _loop_checks(ear, plants, chip, where)
    return checks


def arithmetic_checks(
    ear: Ear, rate_faults: list[str], chip: ChipSettings, where: str = ""
) -> list[Check]:
    """The checks without which a controller may be unstable even with the loop open."""
    rate, signs = ear.sampling_rate_hz, ear.feedback_signs
    registers = f" (registers: {', '.join(rate_faults)})" if rate_faults else ""
    return [
        Check(
            f"rate{where}",
            (f"{rate / 1e3:.0f} kHz" if rate else "no delay in the biquads") + registers,
            f"{chip.sampling_rate_hz / 1e3:g} kHz",
            abs(rate / chip.sampling_rate_hz - 1) <= _RATE_TOLERANCE and not rate_faults,
            "set the converters and the core to that rate, and check the chip's clock and that "
            "all of the cascade's biquads are in series",
        ),
        Check(
            f"feedback sign{where}",
            signs or "neither convention",
            chip.feedback_signs,
            signs == chip.feedback_signs,
            f"set chip.feedback_signs: {signs}, run the study, and commission again"
            if signs
            else "check that the cascade's instructions are plain biquads",
        ),
    ]


def offset_from(response: ComplexArray, plants: Plants) -> Offset:
    """Compare a response at `CHAIN_HZ` with the normal fits.

    Ears differ by more than the faults that are sought. So each path gives its own polarity, gain
    and delay, and only those paths count that then explain the response about as well as the best.
    """
    grid = uniform_frequencies(_BINS, plants.sampling_rate)[1:]
    known = plants.sampling_rate / 3 > CHAIN_HZ
    paths = uniform_response(plants.impulse_responses[plants.normal], _BINS)[:, 1:]
    ratios = response[known] / (paths @ band_means(grid, CHAIN_HZ[known], 12).T)
    advances = np.exp(2e-6j * np.pi * np.outer(_DELAYS_US, CHAIN_HZ[known]))
    agreement = (ratios / abs(ratios) @ advances.T).real
    best = abs(agreement).argmax(axis=1)
    polarities = np.sign(agreement[np.arange(len(best)), best])
    logs = np.log(ratios * advances[best] * polarities[:, None])
    gains = logs.real.mean(axis=1)
    misfits = np.sqrt((abs(logs - gains[:, None]) ** 2).mean(axis=1))
    alike = misfits <= 1.5 * misfits.min() + 0.01
    return Offset(
        int(polarities[misfits.argmin()]),
        float(20 * np.log10(np.e) * np.median(gains[alike])),
        float(np.median(_DELAYS_US[best[alike]])),
        float(misfits.min()),
    )


def _loop_checks(ear: Ear, plants: Plants, chip: ChipSettings, where: str) -> Iterator[Check]:
    offset = offset_from(chip.pass_through_gain * ear.response, plants)
    again = "measure the paths again through the chip, with `ancpkg measure`"
    if offset.misfit > _MAX_MISFIT:
        yield Check(
            f"path{where}",
            "a response unlike every normal fit",
            "one like the measured paths",
            False,
            f"seal the headphone on a dummy head or a coupler, or {again}",
        )
        return
    yield Check(
        f"polarity{where}",
        "negative feedback" if offset.polarity > 0 else "inverted, so positive feedback",
        "negative feedback",
        offset.polarity > 0,
        f"set chip.include_minus_sign: {str(not chip.include_minus_sign).lower()}, and run the "
        "study; or swap the loudspeaker's wires",
    )
    tolerance_db = max(_GAIN_TOLERANCE_DB, plants.gain_tolerance_db)
    yield Check(
        f"gain{where}",
        f"{offset.gain_db:+.1f} dB against the paths",
        f"0 ± {tolerance_db:g} dB",
        abs(offset.gain_db) <= tolerance_db,
        f"correct the converters' or the amplifier's gain, and commission again; or {again}",
    )
    cure = f"raise plants.added_delay_us by {offset.delay_us:.0f}, and run the study; or "
    yield Check(
        f"delay{where}",
        f"{offset.delay_us:+.1f} µs against the paths",
        f"0 ± {_DELAY_TOLERANCE_US:g} µs",
        abs(offset.delay_us) <= _DELAY_TOLERANCE_US,
        (cure if offset.delay_us > 0 else "lower plants.added_delay_us if it is set, or ") + again,
    )


def controller_check(model: str, response: ControllerResponse) -> Check:
    """A controller's measured response against its design."""
    return Check(
        f"{model} controller",
        f"{response.deviation:.0%} from its design"
        + (f" at {response.deviation_hz:.0f} Hz" if response.deviation >= 0.005 else ""),
        f"at most {MAX_DEVIATION:.0%}",
        response.deviation <= MAX_DEVIATION,
        "choose a higher precision for the biquads, check that nothing in the program clips or "
        "limits, and commission again",
    )
