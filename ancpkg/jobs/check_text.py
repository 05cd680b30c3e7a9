"""What `ancpkg check` prints about a verdict."""

from collections.abc import Sequence

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.design import DesignSettings
from ancpkg.verification import Verdict, performance, sign_off
from ancpkg.verification.prediction import TABLE_FREQUENCIES

_MAX_REASONS = 5
_LEAST_USEFUL_DB = 1.0
_AUDIBLE_FROM_HZ = 20.0


def outcome(verdict: Verdict, plants: Plants, subject: str = "") -> list[str]:
    """Passed or failed, and why. `subject` names any filter but the feedback controller."""
    paths = f"{len(plants.fits)} {plants.origin} path{'s' * (len(plants.fits) > 1)}"
    result = f"PASSED: verified on {paths}." if verdict.passed else f"FAILED on {paths}."
    lines = [f"{subject} {result}".lstrip(), *(f"  {r}" for r in verdict.reasons[:_MAX_REASONS])]
    if (more := len(verdict.reasons) - _MAX_REASONS) > 0:
        lines.append(f"  There are {more} more reasons; --json lists them all.")
    return lines


def loop(verdict: Verdict, plants: Plants) -> list[str]:
    """The worst peak and the classical margins, which only a stable loop has."""
    if not verdict.stable:
        return []
    return [
        f"Worst peak: {verdict.peak_db:.2f} dB at {verdict.peak_frequency_hz:.1f} Hz, on "
        f"{plants.describe(verdict.peak_observation)}.",
        f"Margins: gain {verdict.gain_margin_db:.1f} dB, phase {verdict.phase_margin_degrees:.1f} "
        f"degrees, modulus {verdict.modulus_margin:.2f}. Largest gain of K: "
        f"{verdict.controller_gain_db:.1f} dB.",
    ]


def sheet(verdict: Verdict) -> list[str]:
    """The sign-off sheet as a table, between empty lines."""
    marks = {True: "kept", False: "MISSED", None: ""}
    rows = [(r.name, r.value, r.limit, marks[r.kept], r.where) for r in sign_off(verdict)]
    lines = aligned([("", "value", "limit", "", "where"), *rows])
    return ["", *(f"  {line}" for line in lines), ""]


def thin_margins(verdict: Verdict) -> list[str]:
    """A warning of the margins that were missed without failing the filter."""
    missed = [
        margin.name
        for margin in verdict.margins
        if not margin.kept and margin.shortfall in verdict.warnings
    ]
    if not missed:
        return []
    return [
        f"Its margins are thin: {', '.join(missed)}. That fails it only with --enforce-margins."
    ]


def doubtful_paths(verdict: Verdict) -> list[str]:
    """A warning if the quality check doubts a path on which the verdict rests."""
    if not (kinds := sorted({finding.kind for finding in verdict.findings if finding.blocking})):
        return []
    return [
        f"The paths have findings ({', '.join(kinds)}) by which their gain, sign or delay may be "
        "wrong, and with them this verdict."
    ]


def prediction(
    controller: IirController, plants: Plants, design: DesignSettings
) -> tuple[list[str], list[str]]:
    """Lines on the attenuation of a stable loop, and a warning if there is next to none."""
    predicted = performance(controller, plants, weight_of(design.weight))
    lines = []
    if plants.normal.any():
        levels = ", ".join(
            f"{predicted.attenuation_db(hz)[plants.normal].mean():.1f} dB at {hz:g} Hz"
            for hz in TABLE_FREQUENCIES
        )
        lines.append(f"Predicted for normal fits: {levels}; J = {predicted.objective:.4g}.")
    fits = plants.normal if plants.normal.any() else ~plants.normal
    mean_db = predicted.sensitivity_db[fits].mean(axis=0)
    if np.max(-mean_db[predicted.frequencies >= _AUDIBLE_FROM_HZ]) >= _LEAST_USEFUL_DB:
        return lines, []
    return lines, [
        f"The filter cancels nothing: it lowers the noise by less than {_LEAST_USEFUL_DB:g} dB at "
        "every audible frequency. Check its gain, its signs and its rate."
    ]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A table's lines, with each column as wide as its longest cell."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
