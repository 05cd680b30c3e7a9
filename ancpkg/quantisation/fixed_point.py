"""Overflow, round-off noise and limit cycles of a quantised cascade, by simulation."""

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.numerics import spectra
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.biquad_grid import Grid
from ancpkg.quantisation.arithmetic import ExactCascade, FixedCascade
from ancpkg.quantisation.metrics import FixedPointMetrics
from ancpkg.quantisation.scaling import tone_levels
from ancpkg.settings.chip import ChipSettings

_SAMPLES = 2**18
_BLOCK = 2**16
_MAX_BLOCKS = 48
_LOWEST_HZ = 20.0
_BANDS = 300


def simulate(controller: IirController, plants: Plants, chip: ChipSettings) -> FixedPointMetrics:
    """Run a stable cascade in the chip's integers, beside a copy in floating point."""
    sos, rate = controller.sos, controller.sampling_rate
    data_range, step = 2.0**chip.data_headroom_bits, 2.0**-chip.data_fraction_bits
    signal = np.round(_loudest_noise(controller) / step) * step
    fixed, exact = FixedCascade(sos, chip), ExactCascade(sos)
    error = fixed.run(signal) - exact.run(signal)
    peak = fixed.peaks.max()
    in_silence = [_output_in_silence(fixed, exact, step)]
    overload = np.sign(signal[:_BLOCK]) * (1 - step)
    fixed.run(overload)
    exact.run(overload)
    in_silence.append(_output_in_silence(fixed, exact, step))
    cycle = max(in_silence, key=np.ptp)
    strongest = np.argmax(abs(np.fft.rfft(cycle - cycle.mean()))) * rate / len(cycle)
    tone = tone_levels(sos, Grid.resolving(sos, rate)).max()
    silent = not sos[:, :3].any(axis=1).all()
    return FixedPointMetrics(
        overflow_margin_db=_decibels(data_range / peak) if peak else None,
        tone_margin_db=None if silent else _decibels(data_range / tone),
        safe_input_dbfs=_decibels(data_range / max(_peak_to_peak_gain(sos), data_range)),
        noise_dbfs=_decibels(error.std()),
        noise_at_microphone_dbfs=_decibels(_rms_at_microphone(error, controller, plants)),
        limit_cycle_dbfs=_decibels(np.ptp(cycle) / 2),
        limit_cycle_hz=round(strongest) if np.ptp(cycle) else None,
        offset_dbfs=_decibels(max(abs(part.mean()) for part in [error, *in_silence])),
        dead_band_dbfs=_decibels(
            _dead_band(sos) * (step / 2 if chip.rounding == "nearest" else step)
        ),
        assumptions=(
            f"Direct form 1 with {chip.data_headroom_bits + 1}.{chip.data_fraction_bits} data; "
            f"each biquad sums exactly, rounds once ({chip.rounding}) and saturates. The input is "
            f"pink noise from {_LOWEST_HZ:g} Hz, lowered by |K| where that exceeds 1, with the "
            "input or the output peaking at full scale. Limit cycles are sought in open loop, in "
            "silence after that noise and after an overload. No real chip was measured."
        ),
    )


def _loudest_noise(controller: IirController) -> RealArray:
    """Noise with the spectrum that the scaling expects, as loud as both converters allow."""
    rate = controller.sampling_rate
    frequencies = np.fft.rfftfreq(_SAMPLES, 1 / rate)
    corners = np.geomspace(_LOWEST_HZ, rate / 2, _BANDS)
    shape = 1 / np.sqrt(corners) / np.maximum(abs(controller_response(controller, corners)), 1)
    white = np.fft.rfft(np.random.default_rng(0).standard_normal(_SAMPLES))
    noise = np.fft.irfft(white * np.interp(frequencies, corners, shape, left=0))
    return 0.999 * noise / max(abs(noise).max(), abs(ExactCascade(controller.sos).run(noise)).max())


def _output_in_silence(fixed: FixedCascade, exact: ExactCascade, step: float) -> RealArray:
    """The fixed-point output for a silent input, once the exact cascade has come to rest."""
    silence = np.zeros(_BLOCK)
    for _ in range(_MAX_BLOCKS):
        fixed.run(silence)
        exact.run(silence)
        if exact.largest_state < step / 100:
            break
    return fixed.run(silence)


def _dead_band(sos: RealArray) -> float:
    """The output for a constant error of 1 in each section's sum, with the worst signs."""
    error = 0.0
    for row in sos:
        error = (error * abs(row[:3].sum()) + 1) / abs(row[3:].sum())
    return error


def _peak_to_peak_gain(sos: RealArray) -> float:
    """The largest sum of an impulse response's magnitudes, from the input to any section."""
    cascade = ExactCascade(sos)
    cascade.run(np.ones(1))
    for _ in range(_MAX_BLOCKS):
        before = cascade.totals.copy()
        cascade.run(np.zeros(_BLOCK))
        if (cascade.totals - before <= 1e-5 * before).all():
            break
    return float(cascade.totals.max())


def _rms_at_microphone(error: RealArray, controller: IirController, plants: Plants) -> float:
    """The RMS at the microphone, which an error at the controller's output reaches by N S."""
    window = np.hanning(len(error))
    power = 2 * abs(np.fft.rfft((error - error.mean()) * window)) ** 2
    power /= len(error) * (window @ window)
    frequencies = np.fft.rfftfreq(len(error), 1 / controller.sampling_rate)
    corners = np.geomspace(_LOWEST_HZ, plants.sampling_rate / 2, _BANDS)
    path = spectra.response(plants.nominal, corners, plants.sampling_rate)
    transfer = abs(path / (1 + path * controller_response(controller, corners))) ** 2
    return float(np.sqrt(power @ np.interp(frequencies, corners, transfer, left=0, right=0)))


def _decibels(ratio: float) -> float | None:
    return round(float(20 * np.log10(ratio)), 2) if ratio else None
