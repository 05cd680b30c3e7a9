"""What the verifier found, and its stored form."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from ancpkg.core.finding import Finding


@dataclass(frozen=True)
class Margin:
    """One quantity where it comes nearest to its limit, or goes furthest beyond it.

    Attributes
    ----------
    name, value, unit
        Such as "gain margin", 6.2 and "dB". The true value is no worse than this one.
    limit, is_ceiling
        The most, or else the least, that the value may be; None where no limit is in force.
    kept
        Whether the value keeps the limit; True without one.
    observation, path
        The path that sets the value, by number and in words. None and empty if no single one does.
    frequency_hz
        Where; None for an infinite margin.
    """

    name: str
    value: float
    limit: float | None
    unit: str
    is_ceiling: bool
    kept: bool
    observation: int | None = None
    path: str = ""
    frequency_hz: float | None = None

    @classmethod
    def of(
        cls, name: str, value: float, limit: float | None, unit: str, is_ceiling: bool, **where: Any
    ) -> Self:
        """The margin with `kept` worked out. `where` takes the last three attributes."""
        kept = limit is None or (value <= limit if is_ceiling else value >= limit)
        limit = None if limit is None else float(limit)
        return cls(name, float(value), limit, unit, is_ceiling, bool(kept), **where)

    @property
    def place(self) -> str:
        """The frequency and the path in words, as far as they are known."""
        frequency = "" if self.frequency_hz is None else f"at {self.frequency_hz:.1f} Hz"
        return " ".join(filter(None, [frequency, self.path and f"on {self.path}"]))

    @property
    def shortfall(self) -> str:
        """A sentence for a limit that is not kept."""
        found = f"The {self.name} is {self.value:.2f} {self.unit} {self.place}".rstrip()
        bound = "at most" if self.is_ceiling else "at least"
        return f"{found}; it must be {bound} {self.limit:.2f} {self.unit}."


@dataclass(frozen=True)
class Verdict:
    """The judgement of one controller on one device's measurements.

    Observations count from 0. "Full gain" is ``plants.gains[-1]``. A peak is the largest
    20 log10 |S| in the measured band; it describes a real loop only where that loop is stable.
    Whatever could not be shown counts as failed: the defaults are those of a controller about
    which nothing is known. No field is ever NaN.

    Attributes
    ----------
    passed
        Stable, the model's set is clear of -1, and the peak limit and enforced margins are kept.
    stable
        K is stable, and so is the loop on every path at every gain from 0 to full.
    controller_stable
        K alone is stable.
    reasons
        One sentence for each failure; empty exactly when `passed`.
    unstable_observations
        Paths whose loop is unstable at some gain up to full. Where K itself is unstable that is
        true of every path, so this then lists those that are unstable at full gain.
    unstable_at_full_gain
        The subset that is unstable at full gain.
    observation_peaks_db
        Each path's peak, over gain 1 and the gains in ``plants.gains``.
    peak_db, peak_frequency_hz, peak_observation
        The worst of these, and where it occurs.
    peak_at_any_gain_db
        The worst peak at any gain from 0 to full, as at fade-in; infinite unless `stable`.
    gain_margin_db
        How far the gain may rise above full; 0 unless `stable`.
    phase_margin_degrees
        The least lead or lag that takes a path through -1, at any gain of the tolerance; 0
        unless `stable`.
    modulus_margin
        The least |1 + G K|; 0 unless `stable`.
    controller_gain_db
        The largest |K| up to half the controller's rate.
    set_distance, set_frequency_hz
        The least distance from -1 to K times the model's set, and where; None without a model.
    assumed_path_gain, out_of_band_loop_gain
        The bound assumed for |G| above the trusted band, and the largest |G K| that it allows
        there, both at full gain. None if not assumed.
    margins
        The peak, each margin and each ceiling against its limit. This field and those below are
        empty or None unless `stable`, and in a verdict that release 0.1.0 stored.
    warnings
        One sentence for each margin that is missed and was not enforced.
    trim_window_db
        The lowest and the highest change of gain, on top of the tolerance, between which every
        path stays stable and keeps the peak limit. None if one fails already.
    hiss_dba
        White noise of the microphone at the ear, over its own level, both A-weighted; worst path.
        This and the next two describe K, so the verdicts on W and M lack them.
    infrasound_drive_db
        The largest |K S| up to 20 Hz: the loudspeaker's signal over the noise at the microphone.
    noise_reductions_dba
        For each of `TYPICAL_NOISES`, and for any `design.weight.noise_recording`, its name and its
        A-weighted reduction; the normal fits' mean.
    findings
        What the quality check suspects in the paths. Only the Python interface fills this; the
        workflow keeps it in `findings.json`. A verdict is worth no more than its paths.
    """

    passed: bool = False
    stable: bool = False
    controller_stable: bool = False
    reasons: tuple[str, ...] = ()
    unstable_observations: tuple[int, ...] = ()
    unstable_at_full_gain: tuple[int, ...] = ()
    observation_peaks_db: tuple[float, ...] = ()
    peak_db: float = math.inf
    peak_frequency_hz: float = 0.0
    peak_observation: int = 0
    peak_at_any_gain_db: float = math.inf
    gain_margin_db: float = 0.0
    phase_margin_degrees: float = 0.0
    modulus_margin: float = 0.0
    controller_gain_db: float = math.inf
    set_distance: float | None = None
    set_frequency_hz: float | None = None
    assumed_path_gain: float | None = None
    out_of_band_loop_gain: float | None = None
    margins: tuple[Margin, ...] = ()
    warnings: tuple[str, ...] = ()
    trim_window_db: tuple[float, float] | None = None
    hiss_dba: float | None = None
    infrasound_drive_db: float | None = None
    noise_reductions_dba: tuple[tuple[str, float], ...] = ()
    findings: tuple[Finding, ...] = ()

    def with_limits(self, cures: Mapping[Margin, str], enforce: bool = True) -> Self:
        """With more margins, each given with a sentence on what to do if it is missed.

        One that is missed fails the verdict, or without `enforce` goes into its warnings.
        """
        missed = tuple(f"{each.shortfall} {cure}" for each, cure in cures.items() if not each.kept)
        verdict = replace(self, margins=(*self.margins, *cures))
        if enforce and missed:
            return replace(verdict, passed=False, reasons=self.reasons + missed)
        return replace(verdict, warnings=self.warnings + missed)

    def to_json(self) -> str:
        """Strict JSON, in which infinities are the strings "inf" and "-inf"."""
        return json.dumps(_encode(asdict(self)), allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """The inverse of `to_json`."""
        return cls(**{name: _decode(value) for name, value in json.loads(text).items()})


def _encode(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _encode(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return [_encode(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _decode(value: Any) -> Any:
    if isinstance(value, dict):
        kind = Finding if "message" in value else Margin
        return kind(**{name: _decode(item) for name, item in value.items()})
    if isinstance(value, list):
        return tuple(_decode(item) for item in value)
    return float(value) if value in ("inf", "-inf") else value
