"""A device's results as one table: CSV and JSON for programs, text for the terminal."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from ancpkg.report.device_results import DeviceResults
from ancpkg.report.filter_result import FilterResult, finite
from ancpkg.report.text import aligned, csv_text, json_text
from ancpkg.verification.prediction import TABLE_FREQUENCIES

OCTAVE_BANDS = {hz: (hz / 2**0.5, hz * 2**0.5) for hz in (63, 125, 250, 500, 1000)}

_ATTENUATIONS = {f"attenuation_{hz:g}_hz_db": hz for hz in TABLE_FREQUENCIES}
_MARGINS = ("gain_margin_db", "phase_margin_degrees", "modulus_margin")
_WIDTH = 100

# For the terminal: each column's heading, and the format of its numbers.
_COLUMNS = {
    "model": ("model", ""),
    "form": ("form", ""),
    "order": ("order", "d"),
    "objective": ("J", "#.4g"),
    **{key: (f"{hz:g} Hz", ".1f") for key, hz in _ATTENUATIONS.items()},
    "peak_db": ("peak", ".2f"),
    "solver_status": ("solver", ""),
    "verdict": ("verdict", ""),
}


@dataclass(frozen=True)
class Table:
    """One row for each filter. `origin` says whether the `paths` are measured or simulated."""

    device: str
    origin: str
    paths: int
    band_hz: tuple[float, float]
    rows: list[dict[str, Any]]

    @classmethod
    def from_results(cls, results: DeviceResults) -> Self:
        """One row for each model and form; a prediction that does not exist is None."""
        band_hz, plants = results.settings.report.band_hz, results.plants
        rows = []
        for model, forms in results.forms.items():
            ratios = results.area_ratios[model][1:-1]  # At both ends every path is real.
            area = float(np.nanmean(ratios)) if np.isfinite(ratios).any() else None
            rows += [_row(result, band_hz, area) for result in forms.values()]
        return cls(results.device, plants.origin, len(plants.fits), band_hz, rows)


def _row(result: FilterResult, band_hz: tuple[float, float], area: float | None) -> dict[str, Any]:
    verdict = result.outcome.verdict
    return {
        "model": result.model,
        "form": result.form,
        "order": result.order,
        "objective": result.objective,
        "attenuation_db": result.attenuation_db_over(band_hz),
        **{key: result.attenuation_db_at(hz) for key, hz in _ATTENUATIONS.items()},
        **{f"octave_{hz}_hz_db": result.attenuation_db_over(b) for hz, b in OCTAVE_BANDS.items()},
        "peak_db": result.peak_db,
        "peak_frequency_hz": None if result.peak_db is None else verdict.peak_frequency_hz,
        **{key: finite(getattr(verdict, key)) if verdict.stable else None for key in _MARGINS},
        "out_of_band_loop_gain": verdict.out_of_band_loop_gain if verdict.stable else None,
        "relative_area": area,
        "solver_status": result.solver_status,
        "verdict": "passed" if result.passed else "failed",
        "reason": result.outcome.reason,
    }


def to_json(table: Table) -> str:
    """The fields of `Table`."""
    return json_text(asdict(table))


def to_csv(table: Table) -> str:
    """The rows of `Table`."""
    return csv_text(table.origin, table.rows)


def to_text(table: Table) -> str:
    """The main columns, and below them the reason for each failure."""
    lines = [
        f"{table.device}: predicted on {table.paths} {table.origin} paths",
        "Attenuation (mean of the normal fits) and the worst peak (any path) are in dB.",
        "",
        *aligned(table.rows, _COLUMNS),
    ]
    failures = [
        textwrap.fill(
            f"{row['model']} {row['form']}: {row['reason']}",
            _WIDTH,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        for row in table.rows
        if row["reason"]
    ]
    return "\n".join([*lines, "", *failures]).rstrip() + "\n"
