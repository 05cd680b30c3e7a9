"""The peak limit, the margins and the ceilings, as disks that G K avoids and a largest |K|.

A disk round -c with the radius s |c| is avoided when |1 + G K / c| >= s.

    peak limit M:      c = 1 and s = 1 / M
    gain margin:       a small disk on the negative real axis, whose near side is the margin
    phase margin:      two disks, for lead and for lag, that cover the unit circle up to that angle
    delay margin:      a phase margin that grows with frequency

The first two hold at every reduced gain as well, so G K also avoids all that lies behind them as
seen from the origin. The margins are promised on the measured paths. A widened set already holds
those louder and turned, so its own spreads count towards the margins.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ancpkg.core.above_band import PathBounds
from ancpkg.core.margins import MarginLimits
from ancpkg.core.plants import Plants
from ancpkg.design.reduced_gain import ReducedGain
from ancpkg.numerics.arrays import ComplexArray, IndexArray, RealArray
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import MarginSettings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.uncertainty.protocol import Clearance

# Left over for the rounding of the coefficients, and for the leak through a feedforward filter.
RESERVE_DB = 0.2
RESERVE_DEGREES = 0.7
ABOVE_BAND_SHARE = 0.97  # Of the |K| that the verifier allows above the trusted band.

SKIRT_DB = 24.0  # Per octave. Without it, a sharp resonance may sit just outside a ceiling's band.
INFRASOUND_SKIRT_DB = 12.0
ENVELOPE_OCTAVES = 1 / 14  # 5 % either way. A notch lies elsewhere on the next ear.
SMALL_RADIUS = 0.08  # A thin set could pass a mere point between two frequencies.
MOST_DELAY_DEGREES = 45.0  # Where the delay margin needs more, the loop gain stays below 1.


@dataclass(frozen=True, eq=False)
class LoopLimits:
    """Arrays over frequency.

    Attributes
    ----------
    kinds
        Of each disk: "peak" first, and then any of "gain margin" and "phase margin".
    centres, radii
        c and s, with the shape (frequency, disk).
    controller_gain
        The largest |K|.
    """

    kinds: tuple[str, ...]
    centres: ComplexArray
    radii: RealArray
    controller_gain: RealArray

    @classmethod
    def of(
        cls,
        plants: Plants,
        model: UncertaintyModel,
        frequencies: RealArray,
        path_gain: RealArray,
        design: DesignSettings,
        margins: MarginSettings,
        controller_rate: float | None,
    ) -> Self:
        """The limits at rising frequencies in Hz, for a controller at `controller_rate` in Hz.

        `path_gain` is the largest |G| at full gain, at those frequencies that were measured. Above
        the trusted band only its bound is relied on; without a rate, the paths are believed there.
        """
        peak_db = design.peak_limit_db_at(frequencies)
        distance = 10 ** (-peak_db / 20)
        gain = np.full(len(frequencies), 10 ** (design.gain_limit_db / 20))
        unknown = np.zeros(len(frequencies), bool)
        if controller_rate:
            measured = frequencies[: len(path_gain)]
            bounds = PathBounds.from_gains(measured, path_gain, plants.sampling_rate)
            above = bounds.at(plants, frequencies, controller_rate)
            unknown = frequencies > plants.trusted_hz - model.frequencies[1]
            allowed = ABOVE_BAND_SHARE * above.largest_controller_gain(peak_db)
            gain = np.where(unknown, np.minimum(gain, allowed), gain)
            errors = plants.gains[-1] * plants.error_radius(measured, controller_rate).max(axis=0)
            padded = np.pad(path_gain + errors, (0, len(frequencies) - len(measured)))
            path_gain = np.where(unknown, above.worst, padded)
        disks = [_Disk("peak", np.ones(len(frequencies), complex), distance)]
        if margins.enabled:
            limits = MarginLimits.of(margins, plants)
            gain = np.minimum(gain, _ceiling(limits, frequencies, path_gain, unknown))
            gain_db, degrees = _needed(limits, frequencies)
            if model.widening:
                spreads = model.widening.at(frequencies)
                gain_db, degrees = gain_db - spreads.gain_db, degrees - spreads.phase_degrees
            disks += _margin_disks(distance, 10 ** (-gain_db / 20), np.radians(degrees))
        kinds, centres, radii = zip(*disks, strict=True)
        return cls(kinds, np.column_stack(centres), np.column_stack(radii), gain)

    def select(self, points: IndexArray | slice) -> Self:
        """The limits at some of the frequencies."""
        gain = self.controller_gain[points]
        return type(self)(self.kinds, self.centres[points], self.radii[points], gain)

    def clearance(self, reduced: ReducedGain, points: ComplexArray) -> Clearance:
        """As `Shape.clearance`, for the set divided by each c in turn, at the first frequencies."""
        parts = []
        for kind, c in zip(self.kinds, self.centres[: len(points)].T, strict=True):
            held = reduced.shape if kind == "phase margin" else reduced
            distance, normal, radius = held.clearance(points * c)
            size = 1 / np.abs(c[:, None])
            parts.append((distance * size, normal * (c[:, None].conj() * size), radius * size))
        return Clearance(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))


class _Disk(NamedTuple):
    kind: str
    centre: ComplexArray
    radius: RealArray


def _needed(limits: MarginLimits, frequencies: RealArray) -> tuple[RealArray, RealArray]:
    """The gain margin in dB, and the phase margin in degrees that covers the delay margin too."""
    delay = np.minimum(limits.delay_margin_degrees(frequencies), MOST_DELAY_DEGREES)
    degrees = np.maximum(limits.phase_margin_degrees(frequencies), delay)
    return limits.gain_margin_db(frequencies) + RESERVE_DB, degrees + RESERVE_DEGREES


def _ceiling(
    limits: MarginLimits, frequencies: RealArray, path_gain: RealArray, unknown: np.ndarray
) -> RealArray:
    """The most |K|, by its own ceilings and by those on |G K|. The phase is `unknown` in places."""
    too_fast = limits.delay_margin_degrees(frequencies) > MOST_DELAY_DEGREES
    loop_gain_db = np.minimum.reduce(
        [
            limits.loop_gain_db(frequencies, SKIRT_DB),
            np.where(too_fast, 0, np.inf),
            np.where(unknown, -limits.gain_margin_db(frequencies), np.inf),
        ]
    )
    level_db = np.minimum.reduce(
        [
            loop_gain_db - _envelope_db(frequencies, path_gain),
            limits.treble_gain_db(frequencies, SKIRT_DB),
            limits.infrasound_gain_db(frequencies, INFRASOUND_SKIRT_DB),
        ]
    )
    # A band may end between two frequencies, so each takes its neighbours' ceiling too.
    return 10 ** ((minimum_filter1d(level_db, 3) - RESERVE_DB) / 20)


def _envelope_db(frequencies: RealArray, gain: RealArray) -> RealArray:
    """The largest gain within `ENVELOPE_OCTAVES` of each frequency."""
    steps = 16
    octaves = np.log2(np.maximum(frequencies, 1.0))
    cell = (octaves * steps / ENVELOPE_OCTAVES).astype(np.intp)
    largest = np.full(cell.max() + 1, 1e-100)
    np.maximum.at(largest, cell, gain)
    return 20 * np.log10(maximum_filter1d(largest, 2 * steps + 1)[cell])


def _margin_disks(distance: RealArray, crossing: RealArray, angle: RealArray) -> list[_Disk]:
    """The disks for what the peak limit, the least |1 + G K| in `distance`, leaves open.

    `crossing` is the most |G K| at 180 degrees, and `angle` the phase margin in radians.
    """
    disks = []
    if np.any(crossing < 1 - distance):
        radius = np.full(len(crossing), SMALL_RADIUS)
        disks.append(_Disk("gain margin", crossing / (1 - radius) + 0j, radius))
    if np.any(angle > np.arcsin(distance)):
        # Their centres lie well inside the peak limit's disk, so no set can get stuck beyond them.
        middle = np.clip(angle, 0, np.arcsin(distance)) / 2
        half_width = np.maximum(angle - middle, 0.01)
        centre = np.exp(1j * middle) / np.cos(half_width)
        disks += [_Disk("phase margin", c, np.sin(half_width)) for c in (centre, centre.conj())]
    return disks
