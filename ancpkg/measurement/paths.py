"""From entries to FIR estimates, and from those to the plants of a device."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.measurement import formats
from ancpkg.measurement.bandwidth import refuse_short_band
from ancpkg.measurement.clipping import clipped_samples
from ancpkg.measurement.deconvolution import (
    MIN_LOOPBACK_CORRELATION,
    band_spectra,
    deconvolve,
    sweep_position,
)
from ancpkg.measurement.entries import Entry
from ancpkg.measurement.formats.header import Hints
from ancpkg.measurement.primary import estimate_primary, of_primary
from ancpkg.measurement.quality.checks import refuse_latency
from ancpkg.measurement.quality.metrics import (
    Metrics,
    of_recording,
    of_response,
    onset_s,
    signs_of_editing,
)
from ancpkg.measurement.size_limits import HIGHEST_RATE
from ancpkg.measurement.timing import add_delay, downsample, shift
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.measurement import EstimationSettings, PlantSettings

logger = logging.getLogger(__name__)

# Recording time needed after the sweep's end, for the path to decay.
_DECAY_S = 0.05


def estimate_paths(
    entries: Iterable[Entry], settings: EstimationSettings, simulated: bool = False
) -> Iterator[tuple[Plants, Metrics]]:
    """Each entry's path, and the metrics of its quality. One file is in memory at a time.

    A recording is deconvolved. An impulse response is unchanged, unless its entry corrects it.
    """
    for (file, hints), group in groupby(entries, lambda entry: (Path(entry.file), entry.hints)):
        header = formats.read_header(file, hints)
        signals = formats.read_samples(file, hints)
        for entry in group:
            try:
                response, rate, metrics = _estimate(entry, signals, header.sampling_rate, settings)
            except InputError as error:
                raise InputError(f"{entry.source}: {error}") from error
            logger.debug("%s: %d taps at %g Hz", entry.source, len(response), rate)
            names = (entry.subject,), (entry.fit,), (entry.label,), (entry.source,)
            path = Plants(response[None], rate, *names, simulated=simulated)
            yield path, replace(metrics, caveats=header.caveats + metrics.caveats)


def estimate_path(entry: Entry, settings: EstimationSettings, simulated: bool = False) -> Plants:
    """One entry's path alone."""
    return next(estimate_paths([entry], settings, simulated))[0]


def join(parts: Sequence[Plants], highest_rate: float = HIGHEST_RATE) -> Plants:
    """Bring paths to the longest one's duration and the lowest rate, `highest_rate` at most.

    Raising a slower path's rate would invent a band with no gain, where any controller is stable.
    """
    rates = {part.sampling_rate for part in parts}
    rate = min(highest_rate, *rates)
    if rates != {rate}:
        logger.info("Paths are resampled to %g Hz; the band above %g Hz is lost.", rate, rate / 2)
    rows = [
        row
        for part in parts
        for row in downsample(part.impulse_responses, part.sampling_rate, rate)
    ]
    responses = np.zeros((len(rows), max(map(len, rows))))
    for padded, row in zip(responses, rows, strict=True):
        padded[: len(row)] = row
    return Plants(
        responses,
        rate,
        subjects=tuple(name for part in parts for name in part.subjects),
        fits=tuple(name for part in parts for name in part.fits),
        labels=tuple(name for part in parts for name in part.labels),
        sources=tuple(name for part in parts for name in part.sources),
        simulated=any(part.simulated for part in parts),
    )


def apply_plant_settings(paths: Plants, settings: PlantSettings) -> Plants:
    """Refuse paths that cannot be designed on, and add the delay and the gain tolerance."""
    refuse_latency(paths, settings.delay_limit_us)
    refuse_short_band(paths)
    delayed = add_delay(paths, settings.added_delay_us)
    return replace(delayed, gain_tolerance_db=settings.gain_tolerance_db)


def _estimate(
    entry: Entry, signals: RealArray, rate: float, settings: EstimationSettings
) -> tuple[RealArray, float, Metrics]:
    recorded = signals[entry.channel]
    if not recorded.any():
        raise InputError("every sample is 0; choose another channel, or measure again")
    clipped = clipped_samples(recorded)
    scaled = recorded * 10 ** (entry.gain_db / 20)
    if entry.kind == "primary":
        if entry.reference_channel is None:
            return scaled, rate, replace(of_primary(scaled, rate), clipped_samples=clipped)
        outer = signals[entry.reference_channel]
        response, rate, metrics = estimate_primary(scaled, outer, rate, settings.taps)
        return response, rate, replace(metrics, clipped_samples=clipped + clipped_samples(outer))
    if not entry.excitation:
        response = _without_latency(scaled, rate, entry.latency_us)
        metrics = of_response(response, rate)
        caveats = signs_of_editing(recorded, rate)
        return response, rate, replace(metrics, clipped_samples=clipped, caveats=caveats)

    reference = _reference(entry, Path(entry.excitation), signals, rate, settings)
    if entry.reference_channel is not None:
        clipped += clipped_samples(reference)
    response, new_rate = deconvolve(scaled, reference, rate, settings, entry.kind == "leak")
    metrics = of_recording(*band_spectra(scaled, reference, rate), response, new_rate)
    response = _without_latency(response, new_rate, entry.latency_us)
    return response, new_rate, replace(metrics, clipped_samples=clipped)


def _without_latency(response: RealArray, rate: float, latency_us: float) -> RealArray:
    onset_us = 1e6 * onset_s(response, rate)
    if latency_us > onset_us:
        raise InputError(
            f"latency_us is {latency_us:g}, but the response starts after {onset_us:.0f} "
            "microseconds; give the sound card's latency alone, as a loopback measures it"
        )
    return shift(response[None], -1e-6 * latency_us * rate)[0]


def _reference(
    entry: Entry, file: Path, signals: RealArray, rate: float, settings: EstimationSettings
) -> RealArray:
    """The path's input on the recording's time axis: the loopback, or the delayed excitation."""
    excitation = _excitation(file, entry.channel, rate)
    length = signals.shape[1]
    if entry.reference_channel is not None:
        reference = signals[entry.reference_channel]
        start, correlation = sweep_position(reference, excitation)
        if correlation < MIN_LOOPBACK_CORRELATION:
            raise InputError(
                f"reference_channel {entry.reference_channel + 1} does not hold the whole sweep of "
                f"{file} (correlation {correlation:.2f}); name the loopback channel and the sweep "
                "that was played, or record again if the take was cut short"
            )
    elif settings.latency_samples is not None:
        start = settings.latency_samples
        reference = np.pad(excitation, (min(start, length), length))[:length]
    else:
        raise InputError("its delay is unknown; give a reference_channel")
    first, last = start + np.flatnonzero(abs(excitation) > 0.01 * abs(excitation).max())[[0, -1]]
    if first < 0 or last + _DECAY_S * rate > length:
        raise InputError(
            f"the sweep runs from {first / rate:.3f} to {last / rate:.3f} s in a recording of "
            f"{length / rate:.3f} s; record from before it starts until {_DECAY_S} s after its end"
        )
    return reference


def _excitation(file: Path, channel: int, rate: float) -> RealArray:
    """The sweep for a microphone: the file's only channel, or the one of the same number."""
    sweeps = formats.read_samples(file, Hints(sampling_rate=rate))
    index = channel if len(sweeps) > 1 else 0
    if index >= len(sweeps) or not sweeps[index].any():
        raise InputError(
            f"{file} has no sweep in channel {index + 1}; give an excitation with one channel, "
            "or with one for each microphone"
        )
    return sweeps[index]
