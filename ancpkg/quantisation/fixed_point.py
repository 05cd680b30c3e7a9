"""Overflow, round-off noise and limit cycles of a quantised cascade, by simulation."""

from typing import Any

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.numerics import spectra
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.biquad_grid import Grid
from ancpkg.quantisation.arithmetic import FORMS, Arithmetic, Cascade, Form
from ancpkg.quantisation.metrics import FixedPointMetrics, Levels, Variant
from ancpkg.quantisation.overload import FOOTSTEP_DBFS, FOOTSTEP_HZ, recovery_ms
from ancpkg.quantisation.scaling import tone_levels
from ancpkg.settings.chip import ChipSettings

_SAMPLES = 2**18
_BLOCK = 2**16
_MAX_BLOCKS = 48
_LOWEST_HZ = 20.0
_BANDS = 300


def simulate(controller: IirController, plants: Plants, chip: ChipSettings) -> FixedPointMetrics:
    """Run a cascade whose loops are stable in both forms, at each of the chip's precisions."""
    sos, data_range = controller.sos, 2.0**chip.data_headroom_bits
    test = _OpenLoopTest(controller, chip, _power_to_microphone(controller, plants))
    precisions = sorted({chip.biquad_bits, *chip.biquad_precisions})
    variants = {bits: [test.run(form, bits) for form in FORMS] for bits in precisions}
    enough = [
        bits
        for bits, pair in variants.items()
        if all(margin.kept for variant in pair for margin in variant.rounding_margins(chip))
    ]
    tone = tone_levels(sos, Grid.resolving(sos, controller.sampling_rate)).max()
    silent = not sos[:, :3].any(axis=1).all()
    in_use = [Arithmetic.of(chip, form, chip.biquad_bits) for form in FORMS]
    return FixedPointMetrics(
        **_worst_of(variants[chip.biquad_bits]),
        tone_margin_db=None if silent else _decibels(data_range / tone),
        safe_input_dbfs=_decibels(data_range / max(_peak_to_peak_gain(sos), data_range)),
        variants=tuple(variant for pair in variants.values() for variant in pair),
        recommended_fraction_bits=min(enough, default=None),
        recovery_ms=recovery_ms(controller, plants, in_use),
        assumptions=(
            f"The worse of direct form 1 and transposed form 2, with {chip.biquad_bits} "
            f"fractional bits inside a biquad and {chip.data_headroom_bits + 1}."
            f"{chip.data_fraction_bits} data between them. Each stored value is summed exactly, "
            f"rounded ({chip.rounding}) and saturated. The input is pink noise from {_LOWEST_HZ:g} "
            "Hz, lowered by |K| where that exceeds 1, with the input or the output peaking at full "
            "scale. Limit cycles are sought in open loop, in silence after that noise and after an "
            f"overload. A footstep is one cycle of {FOOTSTEP_HZ:g} Hz at {FOOTSTEP_DBFS:+g} dBFS, "
            "in closed loop. No real chip was measured."
        ),
    )


def simulate_outside_loop(
    cascade: IirController,
    feedback: IirController,
    plants: Plants,
    chip: ChipSettings,
    *,
    into_feedback: bool,
) -> Levels:
    """The worse form's levels for W, or for M, whose output goes `into_feedback`."""
    to_microphone = _power_to_microphone(feedback, plants, into_feedback)
    test = _OpenLoopTest(cascade, chip, to_microphone)
    return Levels(**_worst_of([test.run(form, chip.biquad_bits) for form in FORMS]))


class _OpenLoopTest:
    """The test signals, and what exact arithmetic makes of them."""

    def __init__(
        self, controller: IirController, chip: ChipSettings, to_microphone: RealArray
    ) -> None:
        self._controller, self._chip = controller, chip
        step = 2.0**-chip.data_fraction_bits
        self._noise = np.round(_loudest_noise(controller) / step) * step
        self._overload = np.sign(self._noise[:_BLOCK]) * (1 - step)
        exact = Cascade(controller.sos)
        self._exact_output = exact.run(self._noise)
        self._silences = [_silence_until_rest(exact, step)]
        exact.run(self._overload)
        self._silences.append(_silence_until_rest(exact, step))
        self._window = np.hanning(_SAMPLES)
        self._to_microphone = to_microphone

    def run(self, form: Form, fraction_bits: int) -> Variant:
        sos, rate = self._controller.sos, self._controller.sampling_rate
        arithmetic = Arithmetic.of(self._chip, form, fraction_bits)
        cascade = Cascade(sos, arithmetic)
        error = cascade.run(self._noise) - self._exact_output
        peak = cascade.peaks.max()
        in_silence = [cascade.run(self._silences[0])[-_BLOCK:]]
        cascade.run(self._overload)
        in_silence.append(cascade.run(self._silences[1])[-_BLOCK:])
        cycle = max(in_silence, key=np.ptp)
        strongest = np.argmax(abs(np.fft.rfft(cycle - cycle.mean()))) * rate / len(cycle)
        power = 2 * abs(np.fft.rfft((error - error.mean()) * self._window)) ** 2
        power /= _SAMPLES * (self._window @ self._window)
        return Variant(
            form=form,
            fraction_bits=fraction_bits,
            overflow_margin_db=_decibels(arithmetic.top / peak) if peak else None,
            noise_dbfs=_decibels(error.std()),
            noise_at_microphone_dbfs=_decibels(float(power @ self._to_microphone) ** 0.5),
            limit_cycle_dbfs=_decibels(np.ptp(cycle) / 2),
            limit_cycle_hz=round(strongest) if np.ptp(cycle) else None,
            offset_dbfs=_decibels(max(abs(part.mean()) for part in [error, *in_silence])),
            dead_band_dbfs=_decibels(_dead_band(sos, arithmetic)),
        )


def _worst_of(variants: list[Variant]) -> dict[str, Any]:
    def found(name: str) -> list[float]:
        return [level for each in variants if (level := getattr(each, name)) is not None]

    worst = {name: max(found(name), default=None) for name in Levels.model_fields}
    loudest = next(each for each in variants if each.limit_cycle_dbfs == worst["limit_cycle_dbfs"])
    return worst | {
        "overflow_margin_db": min(found("overflow_margin_db"), default=None),
        "limit_cycle_hz": loudest.limit_cycle_hz,
    }


def _loudest_noise(controller: IirController) -> RealArray:
    """Noise with the spectrum that the scaling expects, as loud as both converters allow."""
    rate = controller.sampling_rate
    frequencies = np.fft.rfftfreq(_SAMPLES, 1 / rate)
    corners = np.geomspace(_LOWEST_HZ, rate / 2, _BANDS)
    shape = 1 / np.sqrt(corners) / np.maximum(abs(controller_response(controller, corners)), 1)
    white = np.fft.rfft(np.random.default_rng(0).standard_normal(_SAMPLES))
    noise = np.fft.irfft(white * np.interp(frequencies, corners, shape, left=0))
    return 0.999 * noise / max(abs(noise).max(), abs(Cascade(controller.sos).run(noise)).max())


def _silence_until_rest(exact: Cascade, step: float) -> RealArray:
    """Silence that brings the exact cascade to rest, and one more block to listen in."""
    blocks = 1
    while blocks <= _MAX_BLOCKS and exact.largest_state >= step / 100:
        exact.run(np.zeros(_BLOCK))
        blocks += 1
    return np.zeros(blocks * _BLOCK)


def _dead_band(sos: RealArray, arithmetic: Arithmetic) -> float:
    """The output if every rounding has its largest error, constantly and with the worst sign."""
    inside = (3 if arithmetic.transposed else 1) / arithmetic.inner_scale
    between = (arithmetic.inner_scale > arithmetic.data_scale) / arithmetic.data_scale
    error = 0.0
    for row in sos:
        error = (error * abs(row[:3].sum()) + inside) / abs(row[3:].sum()) + between
    return error * (1 - arithmetic.bias)


def _peak_to_peak_gain(sos: RealArray) -> float:
    """The largest sum of an impulse response's magnitudes, from the input to any section."""
    cascade = Cascade(sos)
    cascade.run(np.ones(1))
    for _ in range(_MAX_BLOCKS):
        before = cascade.totals.copy()
        cascade.run(np.zeros(_BLOCK))
        if (cascade.totals - before <= 1e-5 * before).all():
            break
    return float(cascade.totals.max())


def _power_to_microphone(
    controller: IirController, plants: Plants, from_input: bool = False
) -> RealArray:
    """|N S|^2, which takes an error at the controller's output there, on the noise's bins.

    An error that comes `from_input` passes K too.
    """
    frequencies = np.fft.rfftfreq(_SAMPLES, 1 / controller.sampling_rate)
    corners = np.geomspace(_LOWEST_HZ, plants.sampling_rate / 2, _BANDS)
    path = spectra.response(plants.nominal, corners, plants.sampling_rate)
    k = controller_response(controller, corners)
    transfer = abs(path * (k if from_input else 1) / (1 + path * k)) ** 2
    return np.interp(frequencies, corners, transfer, left=0, right=0)


def _decibels(ratio: float) -> float | None:
    return round(float(20 * np.log10(ratio)), 2) if ratio else None
