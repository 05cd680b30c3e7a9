"""From the metrics of a device's paths to findings."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.measurement.quality.comparison import Arrival, compare
from ancpkg.measurement.quality.findings import Finding
from ancpkg.measurement.quality.metrics import (
    BANDS_HZ,
    NEGLIGIBLE_NOISE_DB,
    Metrics,
    onset_s,
)
from ancpkg.measurement.size_limits import HIGHEST_RATE
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.quality import QualitySettings

# Gains are compared in these octaves, where a leak changes little.
_GAIN_BANDS = (BANDS_HZ >= 1000) & (BANDS_HZ <= 4000)
_PLAUSIBLE_GAIN_DB = 40.0
# The mean keeps less than this share of the paths' energy if over a quarter of them are reversed.
_CANCELLED_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class PathSummary:
    """All that the check keeps of one path: a few kilobytes, however long the path is."""

    source: str
    subject: str
    metrics: Metrics
    arrival: Arrival
    digest: str

    @classmethod
    def from_plants(cls, plants: Plants, row: int, metrics: Metrics) -> Self:
        """Summarise one observation."""
        response, rate = plants.impulse_responses[row], plants.sampling_rate
        arrival = Arrival.from_response(response, rate)
        return cls(plants.sources[row], plants.subjects[row], metrics, arrival, digest_of(response))

    @property
    def snr_db(self) -> RealArray:
        """The signal-to-noise ratio of the estimate, in each octave."""
        return self.metrics.signal_db - self.metrics.noise_db

    @property
    def gain_db(self) -> float:
        """The mean gain of the octaves from 1 to 4 kHz."""
        return mean_gain_db(self.metrics)

    def to_json(self) -> dict[str, Any]:
        """The path's entry in `findings.json`. What was not measured is None."""
        return {
            "source": self.source,
            "subject": self.subject,
            "onset_us": _rounded(1e6 * self.arrival.onset_s),
            "gain_db": _rounded(self.gain_db),
            "snr_db": [_rounded(value) for value in self.snr_db],
            "distortion_percent": _rounded(self.metrics.distortion_percent),
            "clipped_samples": self.metrics.clipped_samples,
        }


def check_paths(summaries: Sequence[PathSummary], settings: QualitySettings) -> list[Finding]:
    """Judge each path by itself, and against the others."""
    delays, reversals = compare([summary.arrival for summary in summaries])
    usual_gain = float(np.median([summary.gain_db for summary in summaries]))
    fastest = min(HIGHEST_RATE, max(summary.metrics.sampling_rate for summary in summaries))
    first_of: dict[str, PathSummary] = {}
    findings = []
    for summary, delay, reversal in zip(summaries, delays, reversals, strict=True):
        faults = [
            *summary.metrics.caveats,
            *own_faults(summary.metrics, summary.arrival.onset_s, settings),
            *_implausible_gain(summary.gain_db),
            *_lost_band(summary.metrics.sampling_rate, fastest),
            *_disagreements(1e6 * delay, reversal, summary.gain_db - usual_gain, settings),
        ]
        original = first_of.setdefault(summary.digest, summary)
        if original is not summary:
            faults.append(("duplicate", f"it equals {original.source}; exclude one of them"))
        findings += [Finding(summary.source, summary.subject, *fault) for fault in faults]
    return findings


def check_estimates(
    estimates: Iterable[tuple[Plants, Metrics]], settings: QualitySettings
) -> list[Finding]:
    """As `check_paths`, for single paths with their metrics, before `join` and any settings."""
    return check_paths([PathSummary.from_plants(p, 0, found) for p, found in estimates], settings)


def digest_of(response: RealArray) -> str:
    """What two paths share if they are equal, sample for sample."""
    return hashlib.sha256(np.trim_zeros(response, "b").tobytes()).hexdigest()


def mean_gain_db(metrics: Metrics) -> float:
    """The mean gain of the octaves from 1 to 4 kHz."""
    return float(np.nanmean(metrics.signal_db[_GAIN_BANDS]))


def opposite_polarity(plants: Plants) -> str:
    """Why nothing can be designed, if the normal fits cancel in their mean by polarity; or ""."""
    normal = plants.select(plants.normal)
    paths = normal.impulse_responses
    if np.sum(plants.nominal**2) > _CANCELLED_SHARE * np.sum(paths**2) / len(paths):
        return ""
    _, reversals = compare([Arrival.from_response(path, plants.sampling_rate) for path in paths])
    if not reversals.any():
        return ""
    return (
        f"The paths have opposite polarity: {reversals.sum()} of the {len(paths)} normal fits, "
        f"first {normal.describe(int(reversals.argmax()))}, against the others. No controller "
        "cancels noise on both. Check the wiring and measure again, or exclude one group's rows."
    )


def refuse_latency(plants: Plants, limit_us: float) -> None:
    """Refuse paths that start so late that they must include a sound card's latency."""
    onsets_us = [1e6 * onset_s(row, plants.sampling_rate) for row in plants.impulse_responses]
    late = np.flatnonzero(np.greater(onsets_us, limit_us))
    if late.size:
        others = f" (and {late.size - 1} more paths)" if late.size > 1 else ""
        raise InputError(
            f"{plants.sources[late[0]]}{others}: {_latency_advice(onsets_us[late[0]])}. If the "
            f"controller's own electronics are this slow, raise plants.delay_limit_us "
            f"from {limit_us:g}"
        )


def own_faults(
    metrics: Metrics, start_s: float, settings: QualitySettings
) -> Iterator[tuple[str, str]]:
    """The kinds and messages of a path's findings that need no other path."""
    snr_db = metrics.signal_db - metrics.noise_db
    matters = metrics.noise_db > np.nanmax(metrics.signal_db) - NEGLIGIBLE_NOISE_DB
    noisy = np.flatnonzero((snr_db < settings.snr_limit_db) & matters)
    if noisy.size:
        bands = ", ".join(f"{snr_db[i]:.0f} dB at {BANDS_HZ[i]:.0f} Hz" for i in noisy)
        yield (
            "noise",
            f"the signal-to-noise ratio is {bands}, below {settings.snr_limit_db:g} dB; use a "
            "longer or louder sweep or a quieter room, and check that the response has died away "
            "by its last tap",
        )
    if metrics.clipped_samples:
        yield (
            "clipping",
            f"{metrics.clipped_samples} samples are clipped, so the path's gain is wrong; "
            "measure or export it again at a lower level",
        )
    if metrics.distortion_percent > settings.distortion_limit_percent:
        yield (
            "distortion",
            f"the distortion is {metrics.distortion_percent:.1f} %, above "
            f"{settings.distortion_limit_percent:g} %; lower the sweep's level, and check for "
            "rattles and knocks",
        )
    if 1e6 * start_s > settings.latency_limit_us:
        yield "latency", _latency_advice(1e6 * start_s)


def _implausible_gain(gain_db: float) -> Iterator[tuple[str, str]]:
    if abs(gain_db) > _PLAUSIBLE_GAIN_DB:
        yield (
            "gain",
            f"its gain is {gain_db:+.0f} dB, which is unlike one from a controller's "
            "output to its input; if the file is in dB SPL or another unit, convert it with "
            "gain_db in the sheet",
        )


def _lost_band(rate: float, fastest: float) -> Iterator[tuple[str, str]]:
    """A path at 44.1 kHz among others at 48 kHz gets no finding: no audible band is lost."""
    if rate < 0.9 * fastest:
        yield (
            "band",
            f"its sampling rate of {rate:g} Hz limits all paths to {rate / 2:g} Hz, so what the "
            "others show above that is lost to the design and the verifier; measure it at "
            f"{fastest:g} Hz, or exclude its row",
        )


def _disagreements(
    delay_us: float, reversal: bool, gain_db: float, settings: QualitySettings
) -> Iterator[tuple[str, str]]:
    if reversal:
        yield (
            "polarity",
            "its polarity is the reverse of the other paths', and no controller cancels noise on "
            "both; check the wiring and measure again, or exclude its row",
        )
    if abs(delay_us) > settings.delay_tolerance_us:
        yield (
            "delay",
            f"it comes {abs(delay_us):.0f} microseconds {'after' if delay_us > 0 else 'before'} "
            "the other paths, which a fit does not cause; check its loopback or how it was "
            "trimmed, or exclude its row",
        )
    if abs(gain_db) > settings.gain_tolerance_db:
        yield (
            "gain",
            f"from 1 to 4 kHz it is {abs(gain_db):.0f} dB {'above' if gain_db > 0 else 'below'} "
            "the other paths; check its channel and the amplifiers' gains, or exclude its row",
        )


def _latency_advice(onset_us: float) -> str:
    """A delay T shifts the phase by 60 degrees at 1 / (6 T). Above that the loop adds noise."""
    return (
        f"the response starts after {onset_us / 1e3:.2f} ms, where a headphone needs less than "
        "0.1 ms, so it probably holds a sound card's latency. Feedback cannot cancel noise above "
        f"about {1e6 / (6 * onset_us):.0f} Hz through such a delay, and a controller designed for "
        "it may howl on a chip without it. Check that a loopback (reference_channel) passes "
        "through the same converters, or else that latency_us in the sheet is the card's whole "
        "latency"
    )


def _rounded(value: float) -> float | None:
    return round(float(value), 2) if np.isfinite(value) else None
