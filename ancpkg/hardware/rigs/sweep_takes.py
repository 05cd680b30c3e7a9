"""One take of a path measurement: play the sweep, and check what came back (paper, section 3.1)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ancpkg.errors import InputError
from ancpkg.hardware.rigs.protocol import CLIPPING, DropoutError, Recorder, RejectedTakeError
from ancpkg.measurement.clipping import clipped_samples
from ancpkg.measurement.deconvolution import MIN_LOOPBACK_CORRELATION, deconvolve, sweep_position
from ancpkg.measurement.primary import estimate_primary
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.signals import faded, log_sweep
from ancpkg.settings.measurement import EstimationSettings

# Silence before the sweep, and after it: room for the card's latency and the path's decay.
_LEAD_S = 0.25
_TAIL_S = 0.75
_DECAY_S = 0.1
_RISE_SHARE = 0.03
_MIN_SIGNAL_DB = 10.0
# The power of the noise from rounding to 24 bits.
_MIN_POWER = 2.0**-46 / 12
# A residual in the loopback is a dropout if it exceeds all three: the rounding to 16 bits, a share
# of the amplitude, and a multiple of the mean residual nearby that Gaussian noise does not reach.
_MIN_JUMP = 2.0**-14
_JUMP_SHARE = 2e-3
_JUMP_CONTRAST = 10.0
_JUMP_WINDOW = 512


@dataclass(frozen=True, eq=False)
class SweepTake:
    """A take that passed its checks.

    Attributes
    ----------
    signals
        Shape (channel, sample): the microphones, and then the loopback.
    latency
        The sound card's, in samples.
    responses, response_rate
        Each inner microphone's impulse response against the loopback, shape (microphone, tap).
    above_silence_db
        Each inner microphone's level during the sweep, over that before it.
    """

    signals: RealArray
    latency: int
    responses: RealArray
    response_rate: float
    above_silence_db: tuple[float, ...]


def measuring_sweep(duration_s: float, sampling_rate: int, level_db: float) -> RealArray:
    """The log sweep, shape (sample,), faded in while its frequency is still inaudible."""
    sweep = log_sweep(duration_s, sampling_rate, stop_hz=min(sampling_rate / 2, 24_000))
    return 10 ** (level_db / 20) * faded(sweep, round(_RISE_SHARE * len(sweep)), 1)


def record_sweep(
    recorder: Recorder, sweep: RealArray, settings: EstimationSettings, inner: int
) -> SweepTake:
    """Play a sweep through the headphone, and estimate the paths to the `inner` first inputs.

    Any inputs between those and the loopback are outer microphones, which may hear nothing.

    Raises
    ------
    RejectedTakeError
        As `play_sweep` does, or if the take gives no path.
    """
    signals, latency, margins = play_sweep(recorder, sweep, audible=inner)
    rate, responses = recorder.sampling_rate, []
    for channel, microphone in enumerate(signals[:inner]):
        try:
            response, response_rate = deconvolve(microphone, signals[-1], rate, settings)
        except InputError as error:
            raise RejectedTakeError(
                f"{_name(channel, len(signals))} gives no path: {str(error).split(';')[0]}; "
                "check that --microphones and --loopback are not swapped, and the level"
            ) from error
        responses.append(response)
    return SweepTake(signals, latency, np.array(responses), response_rate, margins)


def play_sweep(
    recorder: Recorder, sweep: RealArray, audible: int
) -> tuple[RealArray, int, tuple[float, ...]]:
    """Play a sweep, which the `audible` first inputs and the last one, the loopback, must hear.

    Returns
    -------
    signals, latency, above_silence_db
        As in `SweepTake`.

    Raises
    ------
    RejectedTakeError
        After a dropout, an aborted stream, clipping or silence. Clipping stops the sweep at once.
    """
    rate = recorder.sampling_rate
    lead = round(_LEAD_S * rate)
    signals = _record(recorder, sweep, _name)
    channels = [*range(audible), len(signals) - 1]
    *margins, _ = (_above_silence_db(signals, channel, lead) for channel in channels)
    start = _locate(signals[-1], sweep, rate)
    _check_continuity(signals[-1, start : start + len(sweep)], sweep, rate)
    return signals, start - lead, tuple(margins)


def record_from_outside(
    recorder: Recorder, sweep: RealArray, settings: EstimationSettings
) -> RealArray:
    """Play a sweep through a loudspeaker, and check that each ear gives a primary path.

    The inputs are the inner microphones, and then the outer ones in the same order.
    """
    signals = _record(recorder, sweep, lambda channel, count: _name(channel, count + 1))
    for number, (inner, outer) in enumerate(zip(*np.split(signals, 2), strict=True), start=1):
        try:
            estimate_primary(inner, outer, recorder.sampling_rate, settings.taps)
        except InputError as error:
            raise RejectedTakeError(
                f"ear {number} gives no primary path: {str(error).split(';')[0]}; check "
                "--outer-microphones, the loudspeaker and the level"
            ) from error
    return signals


def _record(recorder: Recorder, sweep: RealArray, name: Callable[[int, int], str]) -> RealArray:
    silence = round(_LEAD_S * recorder.sampling_rate), round(_TAIL_S * recorder.sampling_rate)
    blocks: list[RealArray] = []
    with recorder.stream(np.pad(sweep, silence)[None]) as stream:
        for block in stream:
            blocks.append(block)
            peaks = abs(block).max(axis=1)
            if not peaks.max() < CLIPPING:
                raise _clipping(name(int(peaks.argmax()), len(block)))
    signals = np.hstack(blocks)
    for channel, signal in enumerate(signals):
        if clipped_samples(signal):
            raise _clipping(name(channel, len(signals)))
    return signals


def _name(channel: int, count: int) -> str:
    if channel == count - 1:
        return "the loopback"
    return "the microphone" if count == 2 else f"microphone {channel + 1} of {count - 1}"


def _clipping(name: str) -> RejectedTakeError:
    return RejectedTakeError(f"{name} clips; lower the level or the input's gain")


def _above_silence_db(signals: RealArray, channel: int, lead: int) -> float:
    # The lead's first half may hold the card's start.
    before, during = signals[channel, lead // 2 : lead], signals[channel, lead:]
    ratio = during.var() / max(before.var(), _MIN_POWER)
    if ratio < 10 ** (_MIN_SIGNAL_DB / 10):
        raise RejectedTakeError(
            f"{_name(channel, len(signals))} is silent: the sweep is less than "
            f"{_MIN_SIGNAL_DB:.0f} dB above its noise; check its channel, its cable and the level"
        )
    return float(10 * np.log10(ratio))


def _locate(loopback: RealArray, sweep: RealArray, rate: int) -> int:
    start, correlation = sweep_position(loopback, sweep)
    if correlation < MIN_LOOPBACK_CORRELATION or start < 0:
        raise RejectedTakeError(
            f"the loopback does not hold the sweep (correlation {correlation:.2f}); "
            "check --loopback and its cable"
        )
    if start + len(sweep) + _DECAY_S * rate > len(loopback):
        raise RejectedTakeError(
            f"the sweep came back {start / rate - _LEAD_S:.2f} s late, and its end is cut off; "
            "shrink the card's buffer"
        )
    return start


def _check_continuity(loopback: RealArray, sweep: RealArray, rate: int) -> None:
    """Find a dropout that the driver did not report.

    At each instant a sweep is a sinusoid, whatever linear filter it went through. A sinusoid obeys
    x(n + 1) + x(n - 1) = 2 cos(w) x(n), and lost or inserted samples break that at one place.
    """
    width = _JUMP_WINDOW
    centre, sides = sweep[1:-1], sweep[2:] + sweep[:-2]
    # 2 cos(w), by least squares on the sweep that was played.
    factor = uniform_filter1d(sides * centre, width) / uniform_filter1d(centre**2 + 1e-20, width)
    residual = abs(loopback[2:] + loopback[:-2] - factor * loopback[1:-1])
    amplitude = np.sqrt(2) * loopback.std()
    jumps = (residual > max(_MIN_JUMP, _JUMP_SHARE * amplitude)) & (
        residual > _JUMP_CONTRAST * uniform_filter1d(residual, width)
    )
    if jumps[:-width].any():
        raise DropoutError(
            f"there was a dropout: the loopback jumps {jumps.argmax() / rate:.2f} s into the "
            "sweep; close other programs, or enlarge the card's buffer"
        )
