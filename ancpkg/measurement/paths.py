"""From entries to FIR estimates, and from those to the plants of a device."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from ancpkg.core.error_bounds import ErrorBounds
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.measurement import formats
from ancpkg.measurement.bandwidth import refuse_short_band
from ancpkg.measurement.bounds.resampling import caveats_above_band
from ancpkg.measurement.bounds.spectrum import Caveats
from ancpkg.measurement.bounds.sweeps import bound_estimate
from ancpkg.measurement.bounds.tables import bound_table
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
    onset_s,
)
from ancpkg.measurement.responses import examine_response
from ancpkg.measurement.size_limits import HIGHEST_RATE
from ancpkg.measurement.timing import add_delay, delayed, resampled
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.settings.measurement import EstimationSettings, PlantSettings

logger = logging.getLogger(__name__)

# Recording time needed after the sweep's end, for the path to decay.
_DECAY_S = 0.05


def estimate_paths(
    entries: Iterable[Entry], settings: EstimationSettings, simulated: bool = False
) -> Iterator[tuple[Plants, Metrics]]:
    """Each entry's path, and the metrics of its quality. One file is in memory at a time.

    A recording is deconvolved. An impulse response changes only by its entry's corrections,
    and where its noise would pass for a resonance.
    """
    for (file, hints), group in groupby(entries, lambda entry: (Path(entry.file), entry.hints)):
        header = formats.read_header(file, hints)
        signals = formats.read_samples(file, hints)
        table = formats.read_spectra(file, hints)
        for entry in group:
            names = (entry.subject,), (entry.fit,), (entry.label,), (entry.source,)
            scaled = signals[[entry.channel]] * 10 ** (entry.gain_db / 20)
            measured = Plants(scaled, header.sampling_rate, *names, simulated=simulated)
            try:
                path, metrics = _estimate(entry, measured, signals, table, settings)
            except InputError as error:
                raise InputError(f"{entry.source}: {error}") from error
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
        logger.info("Paths are resampled to %g Hz; above %g Hz their gain is kept.", rate, rate / 2)
    parts = [resampled(part, rate) for part in parts]
    rows = [row for part in parts for row in part.impulse_responses]
    responses = np.zeros((len(rows), max(map(len, rows))))
    for padded, row in zip(responses, rows, strict=True):
        padded[: len(row)] = row
    bounds = [part.bounds or ErrorBounds.zero(len(part.fits)) for part in parts]
    return Plants(
        responses,
        rate,
        subjects=tuple(name for part in parts for name in part.subjects),
        fits=tuple(name for part in parts for name in part.fits),
        labels=tuple(name for part in parts for name in part.labels),
        sources=tuple(name for part in parts for name in part.sources),
        simulated=any(part.simulated for part in parts),
    ).with_bounds(ErrorBounds.stacked(bounds))


def apply_plant_settings(paths: Plants, settings: PlantSettings) -> Plants:
    """Refuse paths that cannot be designed on, and add the delay and the gain tolerance."""
    refuse_latency(paths, settings.delay_limit_us)
    refuse_short_band(paths)
    return with_tolerances(paths, settings)


def with_tolerances(paths: Plants, settings: PlantSettings) -> Plants:
    """Paths with the added delay and the gain tolerance."""
    later = add_delay(paths, settings.added_delay_us)
    return replace(later, gain_tolerance_db=settings.gain_tolerance_db)


def _estimate(
    entry: Entry,
    measured: Plants,
    signals: RealArray,
    table: tuple[RealArray, ComplexArray] | None,
    settings: EstimationSettings,
) -> tuple[Plants, Metrics]:
    """`measured` holds the entry's channel with its gain applied, whatever kind of signal it is."""
    as_stored = signals[entry.channel]
    if not as_stored.any():
        raise InputError("every sample is 0; choose another channel, or measure again")
    if entry.kind == "primary":
        path, metrics = _primary(entry, measured, signals, settings)
    elif entry.excitation:
        path, metrics = _deconvolved(entry, Path(entry.excitation), measured, signals, settings)
    else:
        caveats: Caveats = ()
        if table is not None:
            values = table[1][entry.channel] * 10 ** (entry.gain_db / 20)
            measured, caveats = bound_table(measured, table[0], values)
        path, metrics = examine_response(_without_latency(measured, entry.latency_us), as_stored)
        return path, replace(metrics, caveats=caveats + metrics.caveats)
    channels = {entry.channel, entry.reference_channel} - {None}
    clipped = sum(clipped_samples(signals[channel]) for channel in channels)
    return path, replace(metrics, clipped_samples=clipped)


def _primary(
    entry: Entry, measured: Plants, signals: RealArray, settings: EstimationSettings
) -> tuple[Plants, Metrics]:
    inner, rate = measured.impulse_responses[0], measured.sampling_rate
    if entry.reference_channel is None:
        moved = np.fft.rfftfreq(len(inner)) * 1e-6 * entry.latency_us * rate
        if entry.latency_us:
            inner = np.fft.irfft(np.fft.rfft(inner) * np.exp(2j * np.pi * moved), len(inner))
        return replace(measured, impulse_responses=inner[None]), of_primary(inner, rate)
    outer = signals[entry.reference_channel]
    response, rate, metrics = estimate_primary(inner, outer, rate, settings.taps)
    return replace(measured, impulse_responses=response[None], sampling_rate=rate), metrics


def _deconvolved(
    entry: Entry, sweep: Path, measured: Plants, signals: RealArray, settings: EstimationSettings
) -> tuple[Plants, Metrics]:
    recording, rate = measured.impulse_responses[0], measured.sampling_rate
    reference = _reference(entry, sweep, signals, rate, settings)
    response, new_rate = deconvolve(recording, reference, rate, settings, entry.kind == "leak")
    metrics = of_recording(*band_spectra(recording, reference, rate), response, new_rate)
    path = replace(measured, impulse_responses=response[None], sampling_rate=new_rate)
    path, caveats = bound_estimate(path, recording, reference, rate, settings)
    caveats += caveats_above_band(path)
    return _without_latency(path, entry.latency_us), replace(metrics, caveats=caveats)


def _without_latency(path: Plants, latency_us: float) -> Plants:
    onset_us = 1e6 * onset_s(path.impulse_responses[0], path.sampling_rate)
    if latency_us > onset_us:
        raise InputError(
            f"latency_us is {latency_us:g}, but the response starts after {onset_us:.0f} "
            "microseconds; give the sound card's latency alone, as a loopback measures it"
        )
    return delayed(path, -1e-6 * latency_us)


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
