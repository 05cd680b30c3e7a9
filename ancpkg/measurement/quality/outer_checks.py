"""Findings on the primary and leak paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.measurement.entries import Entry
from ancpkg.measurement.primary import of_primary
from ancpkg.measurement.quality import metrics as stored
from ancpkg.measurement.quality.checks import digest_of, mean_gain_db, own_faults
from ancpkg.measurement.quality.findings import Finding
from ancpkg.measurement.quality.metrics import BANDS_HZ, Metrics, of_response, onset_s
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.quality import QualitySettings

if TYPE_CHECKING:
    import xarray as xr

_DIMENSION = "entry"
# Below this band loudspeakers are weak. Above it a primary path is a quotient of two notches.
_PRIMARY_BAND_HZ = (100.0, 1000.0)
_PRIMARY_OCTAVES = (_PRIMARY_BAND_HZ[0] <= BANDS_HZ) & (_PRIMARY_BAND_HZ[1] >= BANDS_HZ)
# Sound needs 0.3 ms at most between the microphones, and an ear cup's low-pass may add 1 ms.
_PRIMARY_DELAYS_S = (-0.5e-3, 2e-3)
# A headphone does not amplify from 1 to 4 kHz, not even an open one by this much.
_MAX_PRIMARY_GAIN_DB = 10.0


@dataclass(frozen=True, eq=False)
class OuterSummary:
    """All that the check keeps of one entry of `Catalogue.outer`.

    `delay_s` is the onset of a leak path. For a primary path it is the peak from 100 Hz to 1 kHz,
    and `sign` is that of the peak.
    """

    source: str
    subject: str
    kind: str
    delay_s: float
    sign: float
    digest: str
    metrics: Metrics

    @classmethod
    def of(cls, entry: Entry, response: RealArray, rate: float, metrics: Metrics) -> Self:
        """Summarise an entry's path."""
        is_primary = entry.kind == "primary"
        delay_s, sign = _peak(response, rate) if is_primary else (onset_s(response, rate), 0.0)
        return cls(
            entry.source, entry.subject, entry.kind, delay_s, sign, digest_of(response), metrics
        )


_FIELDS = ("source", "subject", "kind", "delay_s", "sign", "digest")


def to_variables(summaries: Sequence[OuterSummary]) -> dict[str, Any]:
    """The summaries as variables of `outer_paths.nc`."""
    return stored.to_variables([summary.metrics for summary in summaries], _DIMENSION) | {
        f"{_DIMENSION}_{name}": (_DIMENSION, [getattr(summary, name) for summary in summaries])
        for name in _FIELDS
    }


def from_dataset(dataset: "xr.Dataset") -> list[OuterSummary]:
    """The inverse of `to_variables`."""
    columns = [dataset[f"{_DIMENSION}_{name}"].values.tolist() for name in _FIELDS]
    return [OuterSummary(*row) for row in zip(*columns, stored.from_dataset(dataset), strict=True)]


def check_outer_arrays(
    secondaries: Plants,
    primaries: RealArray,
    leaks: Sequence[tuple[Plants, Metrics]],
    settings: QualitySettings,
) -> list[Finding]:
    """As `check_outer_paths`, at the rate of `secondaries`. `leaks` are from `examine_arrays`."""
    rate, summaries = secondaries.sampling_rate, []
    kinds = {
        "primary": [(response, of_primary(response, rate)) for response in primaries],
        "leak": [(path.impulse_responses[0], metrics) for path, metrics in leaks],
    }
    for kind, paths in kinds.items():
        for row, (response, metrics) in enumerate(paths):
            entry = Entry(f"{kind}_paths", secondaries.subjects[row], "normal", row, kind=kind)
            summary = OuterSummary.of(entry, response, rate, metrics)
            summaries.append(replace(summary, source=f"{kind} row {row + 1}"))
    gains = [mean_gain_db(of_response(path, rate)) for path in secondaries.impulse_responses]
    return check_outer_paths(summaries, float(np.median(gains)), settings)


def check_outer_paths(
    summaries: Sequence[OuterSummary], secondary_gain_db: float, settings: QualitySettings
) -> list[Finding]:
    """Judge each path. `secondary_gain_db` is the median of the device's secondary paths."""
    primaries = [summary for summary in summaries if summary.kind == "primary"]
    usual_gain_db = float(np.median([_bass_db(summary) for summary in primaries] or [0]))
    usual_sign = np.sign(sum(summary.sign for summary in primaries)) or 1.0
    first_of: dict[str, OuterSummary] = {}
    findings = []
    for summary in summaries:
        if summary.kind == "primary":
            faults = list(_primary_faults(summary, usual_gain_db, usual_sign, settings))
        else:
            faults = list(_leak_faults(summary, secondary_gain_db, settings))
        if (original := first_of.setdefault(summary.digest, summary)) is not summary:
            faults.append(("duplicate", f"it equals {original.source}; exclude one of them"))
        path = summary.kind.removeprefix("extra ")
        findings += [Finding(summary.source, summary.subject, *fault, path) for fault in faults]
    return findings


def _leak_faults(
    summary: OuterSummary, secondary_gain_db: float, settings: QualitySettings
) -> Iterator[tuple[str, str]]:
    """A leak is weak, and its noise is bounded, so only its strongest octave must be clean."""
    metrics = summary.metrics
    strongest = np.arange(len(BANDS_HZ)) == np.nanargmax(metrics.signal_db)
    # The onset of noise says nothing.
    is_noise = (metrics.signal_db - metrics.noise_db)[strongest] < settings.snr_limit_db
    yield from (caveat for caveat in metrics.caveats if caveat[0] not in ("band", "noise"))
    yield from own_faults(
        _noise_in(metrics, strongest), 0.0 if is_noise else summary.delay_s, settings
    )
    if summary.kind == "leak" and (excess_db := mean_gain_db(metrics) - secondary_gain_db) > 0:
        yield (
            "gain",
            f"from 1 to 4 kHz this leak path is {excess_db:.0f} dB above the secondary paths; "
            "check that its channel is the outer microphone's, and its gain",
        )


def _primary_faults(
    summary: OuterSummary, usual_gain_db: float, usual_sign: float, settings: QualitySettings
) -> Iterator[tuple[str, str]]:
    yield from summary.metrics.caveats
    yield from own_faults(_noise_in(summary.metrics, _PRIMARY_OCTAVES), 0.0, settings)
    if (gain_db := mean_gain_db(summary.metrics)) > _MAX_PRIMARY_GAIN_DB:
        yield (
            "gain",
            f"from 1 to 4 kHz this primary path amplifies by {gain_db:.0f} dB; check that channel "
            "is the inner microphone and reference_channel the outer one, and their gains",
        )
    elif abs(difference_db := _bass_db(summary) - usual_gain_db) > settings.gain_tolerance_db:
        yield (
            "gain",
            f"at 125 Hz it differs from the other primary paths by {difference_db:+.0f} dB; check "
            "the microphones' gains, or exclude its row",
        )
    if not _PRIMARY_DELAYS_S[0] <= summary.delay_s <= _PRIMARY_DELAYS_S[1]:
        yield (
            "delay",
            f"this primary path peaks at {1e3 * summary.delay_s:.1f} ms, which is no sound's way "
            "from the outer to the inner microphone; record both with one sound card, and check "
            "their channels",
        )
    if summary.sign != usual_sign:
        yield (
            "polarity",
            "its polarity is the reverse of the other primary paths'; check the microphones' "
            "wiring and measure again, or exclude its row",
        )


def _noise_in(metrics: Metrics, octaves: np.ndarray) -> Metrics:
    return replace(metrics, noise_db=np.where(octaves, metrics.noise_db, np.nan))


def _bass_db(summary: OuterSummary) -> float:
    """The gain in the lowest of the octaves, where a fit changes a primary path least."""
    return float(summary.metrics.signal_db[_PRIMARY_OCTAVES][0])


def _peak(response: RealArray, rate: float) -> tuple[float, float]:
    frequencies = np.fft.rfftfreq(len(response), 1 / rate)
    band = (frequencies >= _PRIMARY_BAND_HZ[0]) & (frequencies <= _PRIMARY_BAND_HZ[1])
    filtered = np.fft.irfft(np.fft.rfft(response) * band, len(response))
    peak = int(abs(filtered).argmax())
    lag = peak if 2 * peak < len(response) else peak - len(response)
    return lag / rate, float(np.sign(filtered[peak]))
