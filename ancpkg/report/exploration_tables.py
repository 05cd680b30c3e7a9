"""Tables of the cross-validation and the trade-offs."""

from collections.abc import Sequence
from dataclasses import asdict

from ancpkg.exploration.cross_validation import CONFIDENCE, Validation
from ancpkg.exploration.trade_offs import Point
from ancpkg.report.filter_result import FilterResult
from ancpkg.report.text import Row, aligned, band_name, percent_above

_FOLD_COLUMNS = {
    "model": ("model", ""),
    "unstable": ("unstable", "d"),
    "without_controller": ("no controller", "d"),
    "over_limit": ("over limit", "d"),
    "bound": (f"{CONFIDENCE:.0%} bound", "s"),
    "peak_db": ("peak", ".1f"),
    "gain_margin_db": ("gain margin", ".1f"),
    "attenuation_db": ("attenuation", ".1f"),
}
_TRADE_OFF_COLUMNS = {
    "sweep": ("setting", ""),
    "value": ("value", "g"),
    "model": ("model", ""),
    "objective": ("J", "#.4g"),
    "attenuation_db": ("attenuation", ".1f"),
    "peak_db": ("peak", ".2f"),
    "verdict": ("verdict", ""),
}


def cross_validation(
    device: str, models: Sequence[Validation], folds: int, band_hz: tuple[float, float], origin: str
) -> str:
    """Each model's counts, peak and attenuation, for the terminal."""
    rows = [
        asdict(counts) | {"bound": percent_above(counts.failure_rate_bound)} for counts in models
    ]
    lines = [
        f"{device}: cross-validation on the {origin} paths of {models[0].wearers} wearers, "
        f"in {folds} folds",
        "Counts are of held-out wearers. The bound is on the rate of all three together.",
        _units(band_hz),
        "",
        *aligned(rows, _FOLD_COLUMNS),
    ]
    return "\n".join(lines) + "\n"


def trade_off_row(point: Point, result: FilterResult, band_hz: tuple[float, float]) -> Row:
    """One model at one point, as a row of `trade_offs.csv`."""
    return {
        **asdict(point),
        "model": result.model,
        "order": result.order,
        "objective": result.objective,
        "attenuation_db": result.attenuation_db_over(band_hz),
        "peak_db": result.peak_db,
        "verdict": "passed" if result.passed else "failed",
        "reason": result.outcome.reason,
    }


def trade_offs(device: str, rows: Sequence[Row], band_hz: tuple[float, float], basis: str) -> str:
    """The main columns of each `trade_off_row`, for the terminal."""
    heading = [f"{device}: trade-offs, predicted on {basis}", _units(band_hz), ""]
    return "\n".join(heading + aligned(rows, _TRADE_OFF_COLUMNS)) + "\n"


def _units(band_hz: tuple[float, float]) -> str:
    band = band_name(band_hz)
    return f"Attenuation (normal fits, {band}) and the worst peak are in dB."
