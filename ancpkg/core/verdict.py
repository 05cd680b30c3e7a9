"""What the verifier found, and its stored form."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any, Self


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
        Stable, the model's set is clear of -1, and every peak is within the limit.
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
        The least lead or lag that takes a path through -1; 0 unless `stable`.
    modulus_margin
        The least |1 + G K|; 0 unless `stable`.
    controller_gain_db
        The largest |K| up to half the controller's rate.
    set_distance, set_frequency_hz
        The least distance from -1 to K times the model's set, and where; None without a model.
    assumed_path_gain, out_of_band_loop_gain
        The bound assumed for |G| above the trusted band, and the largest |G K| that it allows
        there, both at full gain. None if not assumed.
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

    def to_json(self) -> str:
        """Strict JSON, in which infinities are the strings "inf" and "-inf"."""
        fields = {name: _encode(value) for name, value in asdict(self).items()}
        return json.dumps(fields, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """The inverse of `to_json`."""
        return cls(**{name: _decode(value) for name, value in json.loads(text).items()})


def _encode(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_encode(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item) for item in value)
    return float(value) if value in ("inf", "-inf") else value
