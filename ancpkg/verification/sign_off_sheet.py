"""A verdict as the rows of the sign-off sheet, for the terminal, the manifest and the report."""

import math
from typing import NamedTuple

from ancpkg.core.verdict import Margin, Verdict
from ancpkg.verification.noise import INFRASOUND_HZ


class SignOffRow(NamedTuple):
    """One quantity in words. Where it is not judged, `limit` is empty and `kept` is None."""

    name: str
    value: str
    limit: str = ""
    kept: bool | None = None
    where: str = ""


def sign_off(verdict: Verdict) -> list[SignOffRow]:
    """Stability, each margin against its limit, and what the loop does to noise.

    Examples
    --------
    >>> sign_off(Verdict())[0][:4]
    ('stability', 'not shown', 'at every gain up to full', False)
    """
    stability = "stable" if verdict.stable else "not shown"
    rows = [SignOffRow("stability", stability, "at every gain up to full", verdict.stable)]
    if not verdict.stable:
        return rows
    rows += map(_margin_row, verdict.margins or _margins_of_release_0_1(verdict))
    if verdict.hiss_dba is None or verdict.infrasound_drive_db is None:
        return rows
    rows += [
        SignOffRow(
            "window for trimming the gain",
            _window(verdict),
            where="keeps the peak limit, but not the margins",
        ),
        SignOffRow(
            "microphone's hiss at the ear",
            _level(verdict.hiss_dba, "dB(A)"),
            where="over the microphone's own noise, on the worst path",
        ),
        SignOffRow(
            f"loudspeaker's drive up to {INFRASOUND_HZ:g} Hz",
            _level(verdict.infrasound_drive_db, "dB"),
            where="over the noise at the microphone, on the worst path",
        ),
    ]
    return rows + [
        SignOffRow(f"reduction of {name}", _level(level, "dB(A)"), where="mean of the normal fits")
        for name, level in verdict.noise_reductions_dba
    ]


def _margin_row(margin: Margin) -> SignOffRow:
    if margin.limit is None:
        return SignOffRow(margin.name, _level(margin.value, margin.unit), where=margin.place)
    # A near miss must not look equal to its limit.
    digits = 2 if not margin.kept and abs(margin.value - margin.limit) < 0.1 else 1
    value, limit = (_level(level, margin.unit, digits) for level in (margin.value, margin.limit))
    bound = "at most" if margin.is_ceiling else "at least"
    return SignOffRow(margin.name, value, f"{bound} {limit}", margin.kept, margin.place)


def _margins_of_release_0_1(verdict: Verdict) -> list[Margin]:
    return [
        Margin.of(
            "peak", verdict.peak_db, None, "dB", True, frequency_hz=verdict.peak_frequency_hz
        ),
        Margin.of("gain margin", verdict.gain_margin_db, None, "dB", False),
        Margin.of("phase margin", verdict.phase_margin_degrees, None, "degrees", False),
    ]


def _window(verdict: Verdict) -> str:
    if verdict.trim_window_db is None:
        return "none"
    low, high = verdict.trim_window_db
    if math.isinf(low):
        return "unlimited" if math.isinf(high) else f"up to {high:+.1f} dB"
    return f"from {low:+.1f} dB" if math.isinf(high) else f"{low:+.1f} to {high:+.1f} dB"


def _level(value: float, unit: str, digits: int = 1) -> str:
    if math.isinf(value):
        return "unlimited" if value > 0 else "none"
    return f"{value:.{digits}f} {unit}"
