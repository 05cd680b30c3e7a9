"""Which controller to ship, and how sure that is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

from ancpkg.measurement.quality import Finding
from ancpkg.quantisation.metrics import FixedPointMetrics
from ancpkg.report.text import Row, counted

Level = Literal["validated", "weak", "unvalidated", "doubtful", "none"]

WEAK_BOUND = 0.25
"""A cross-validation whose bound is above this, as with ten wearers or fewer, shows little."""

RINGING_DB = 20.0
"""With a higher peak, a tenth more gain or 6 degrees of phase could make the loop howl."""

MAX_ARITHMETIC_ERROR_DBFS = -12.0
"""A dead band or a limit cycle above this takes a quarter of the converter's range."""


@dataclass(frozen=True)
class Answer:
    """The choice among the quantised filters that passed.

    Attributes
    ----------
    level
        "validated" if every held-out wearer was stable, or "weak" if they were too few;
        "unvalidated" without a current cross-validation; "doubtful" if some held-out wearer was
        not shown to be stable or came near to howling, the controller howled in the study, a
        path has a blocking finding, or the arithmetic is too coarse; "none" if no filter passed.
    row
        The chosen filter's row of the table.
    validation
        Its model's row of the cross-validation, if there is one.
    headline, certainty, remarks
        Sentences for the reader.
    """

    level: Level
    row: Row | None
    validation: Row | None
    headline: str
    certainty: str
    remarks: tuple[str, ...] = ()

    @classmethod
    def choose(
        cls,
        rows: Sequence[Row],
        models: Row,
        validations: Sequence[Row],
        findings: Sequence[Finding],
        arithmetic: Mapping[str, FixedPointMetrics],
    ) -> Self:
        """Take the least J among those with the fewest howls and least trouble on held-out wearers.

        `models` gives each model's `title` and `howls`; `validations` may be empty.
        Blocking `findings` or coarse fixed-point `arithmetic` withhold the advice to ship.
        """
        passed = [row for row in rows if row["form"] == "quantised" and row["verdict"] == "passed"]
        if not passed:
            certainty = "No quantised filter passed the verifier, so nothing was exported."
            return cls("none", None, None, "No controller is fit to ship", certainty)
        by_model = {validation["model"]: validation for validation in validations}

        def doubts(row: Row) -> tuple[int, int, bool]:
            held_out = by_model.get(row["model"])
            failed = held_out["unstable"] + held_out["without_controller"] if held_out else 0
            rang = bool(held_out and (held_out["peak_db"] or 0) > RINGING_DB)
            return models[row["model"]]["howls"], failed, rang

        def trouble(row: Row) -> str:
            howls, failed, rang = doubts(row)
            parts = [f"howled on {counted(howls, 'wearing')} in the study"] if howls else []
            if failed:
                parts.append(f"was not shown stable on {counted(failed, 'held-out wearer')}")
            if rang:
                peak_db = by_model[row["model"]]["peak_db"]
                parts.append(f"came near to howling on a held-out wearer ({peak_db:.1f} dB)")
            return " and ".join(parts)

        best = min(passed, key=lambda row: (doubts(row), row["objective"]))
        title, validation = models[best["model"]]["title"], by_model.get(best["model"])
        remarks = [
            f"The {models[row['model']]['title']} controller cancels more, but {trouble(row)}."
            for row in sorted(passed, key=lambda row: row["objective"])
            if row["objective"] < best["objective"]
        ]
        if best["solver_status"] != "converged":
            remarks.append(
                f"The solver did not converge ({best['solver_status']}); J may not be the least."
            )
        if validation and validation["over_limit"]:
            remarks.append(
                f"On {counted(validation['over_limit'], 'held-out wearer')} the {title} controller "
                f"broke the peak limit, with peaks of up to {validation['peak_db']:.1f} dB."
            )
            safer = [by_model[row["model"]] for row in passed if not any(doubts(row))]
            calmest = min(safer, key=lambda other: other["peak_db"], default=validation)
            if calmest["peak_db"] < validation["peak_db"] - 1:
                remarks[-1] += (
                    f" The {models[calmest['model']]['title']} controller cancels less, but stayed "
                    f"within {calmest['peak_db']:.1f} dB."
                )
        unseen = best["out_of_band_loop_gain"]
        if unseen and best["gain_margin_db"] > -20 * math.log10(unseen) - 0.01:
            remarks.append(
                "The gain margin is set above the measured band, where the paths are assumed to "
                "be no stronger than at its top."
            )
        certainty = _certainty(validation)
        metrics = arithmetic.get(best["model"])
        remarks += [metrics.describe()] if metrics else []
        objections = _objections(findings, metrics)
        if any(doubts(best)):
            objections.append(
                f"It passed on these paths, but {trouble(best)}. Measure more wearers, lower "
                "design.peak_limit_db, or add plants.gain_tolerance_db."
            )
        if objections:
            remarks = objections + remarks
            headline = f"Do not ship yet: the {title} controller comes closest"
            return cls("doubtful", best, validation, headline, certainty, tuple(remarks))
        level: Level = "validated" if validation else "unvalidated"
        if validation and validation["unstable_rate_bound"] > WEAK_BOUND:
            level, certainty = "weak", f"{certainty} That says little: measure more wearers."
        headline = f"Ship the {title} controller"
        return cls(level, best, validation, headline, certainty, tuple(remarks))


def _objections(findings: Sequence[Finding], metrics: FixedPointMetrics | None) -> list[str]:
    objections = []
    if kinds := sorted({finding.kind for finding in findings if finding.blocking}):
        objections.append(
            f"The paths themselves are in doubt ({', '.join(kinds)}), and so is every verdict on "
            "them. Settle the measurement findings first."
        )
    levels = (metrics.dead_band_dbfs, metrics.limit_cycle_dbfs) if metrics else ()
    if any(level is not None and level > MAX_ARITHMETIC_ERROR_DBFS for level in levels):
        objections.append(
            "The chip's arithmetic is too coarse for this filter. Raise "
            "reduction.lowest_resonance_hz, or use a chip with more data bits or a lower rate."
        )
    return objections


def _certainty(validation: Row | None) -> str:
    if validation is None:
        return (
            "It is verified on these paths, but not cross-validated: nothing here says whether it "
            "will be stable on the next wearer."
        )
    without = validation["without_controller"]
    return (
        f"In cross-validation, {validation['unstable']} of {validation['wearers']} held-out "
        f"wearers {'was' if validation['unstable'] == 1 else 'were'} unstable"
        + (f", and for {without} the fold gave no passing controller" if without else "")
        + f". With 95% confidence, designs made this way fail on at most "
        f"{percent_above(validation['unstable_rate_bound'])} of such wearers."
    )


def percent_above(share: float) -> str:
    """A bound as a percentage, rounded up so that it stays a bound."""
    return f"{math.ceil(round(1000 * share, 6)) / 10:g}%"
