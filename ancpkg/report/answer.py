"""Whether to ship a controller, which one, and how sure that is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from ancpkg.exploration.cross_validation import CONFIDENCE, Validation, wearers_needed
from ancpkg.measurement.quality import Finding
from ancpkg.report.candidate import Candidate
from ancpkg.report.text import counted, listed, percent_above
from ancpkg.settings.config import Settings
from ancpkg.verification.limits import PEAK_ALLOWANCE_DB

Level = Literal["validated", "weak", "unvalidated", "doubtful", "none"]

WEAK_BOUND = 0.25
"""A cross-validation whose bound is above this, as with ten wearers or fewer, shows little."""

_MARGINS = {"gain_db": "gain", "phase_degrees": "phase", "delay_us": "delay"}
_RUN_ALL = "`ancpkg run cross_validation`"


@dataclass(frozen=True)
class Answer:
    """The advice on one device.

    Attributes
    ----------
    level
        "validated" to ship, or "weak" if that rests on few wearers. "unvalidated" if only a
        current cross-validation is missing, "doubtful" if there is any other objection, and
        "none" if no filter passed.
    chosen
        The controller to ship, or else the one that the answer is about.
    headline, certainty, remarks
        Sentences for the reader.
    steps
        Each objection, with what to measure or change.
    """

    level: Level
    chosen: Candidate | None
    headline: str
    certainty: str
    steps: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def ships(self) -> bool:
        """Whether the advice is to ship."""
        return self.level in ("validated", "weak")

    @classmethod
    def choose(
        cls,
        candidates: Sequence[Candidate],
        settings: Settings,
        findings: Sequence[Finding],
        wearers: int,
    ) -> Self:
        """Ship the least J among the `candidates` that kept the limit on every held-out wearer."""
        if not candidates:
            certainty = "No quantised filter passed the verifier, so nothing was exported."
            return cls("none", None, "No controller is fit to ship", certainty)
        best = min(candidates, key=_rank)
        validation, name = best.validation, f"the {best.title} controller"
        certainty = _certainty(validation)
        remarks = (*_comparisons(best, candidates), *best.remarks(settings))

        objections = _study_objections(settings, findings)
        objections += [(f"{name} {fault}", step) for fault, step in best.faults()]
        level: Level = "doubtful" if objections else "unvalidated"
        if validation is None:
            objections.append(("no controller is cross-validated", _how_to_validate(wearers)))
        if objections:
            steps = [step for _, step in objections]
            failed_a_wearer = validation and (validation.failures or best.howls)
            if failed_a_wearer and not all(each.validation for each in candidates):
                steps.append(f"A more cautious model may hold; {_RUN_ALL} tries every one.")
            headline = f"Do not ship yet: {objections[0][0]}"
            return cls(level, best, headline, certainty, tuple(steps), remarks)
        level, headline, steps = "validated", f"Ship {name}", []
        if best.feedforward_doubt:
            headline += " without feedforward"
            steps.append(
                f"Its feedforward filter {best.feedforward_doubt}. Set feedforward.enabled: false "
                "for exports without it, or see the report's section on feedforward."
            )
        if validation and validation.failure_rate_bound > WEAK_BOUND:
            level = "weak"
            headline += f" to a trial only: {validation.wearers} wearers prove little"
            steps.append(f"Measure more wearers: at least {wearers_needed(WEAK_BOUND)} in all.")
        return cls(level, best, headline, certainty, tuple(steps), remarks)


def _rank(candidate: Candidate) -> tuple[float, ...]:
    """A controller without a current cross-validation never goes before one that has it.

    Among those without, the most cautious comes first. So results that are stale or missing
    cannot bring a riskier controller to the top of the page.
    """
    validation, objective = candidate.validation, candidate.row["objective"]
    if validation is None:
        return 1, candidate.howls, -objective
    not_stable = validation.unstable + validation.without_controller
    return 0, candidate.howls, not_stable, validation.over_limit, len(candidate.faults()), objective


def _study_objections(settings: Settings, findings: Sequence[Finding]) -> list[tuple[str, str]]:
    """What speaks against every controller: a few words for the headline, and the cure."""
    objections = []
    if kinds := sorted({finding.kind for finding in findings if finding.blocking}):
        step = (
            f"Settle the measurement findings first ({', '.join(kinds)}): a path's gain, sign or "
            "delay may be wrong, and with it every verdict."
        )
        objections.append(("the measurements are in doubt", step))
    margins = settings.margins_in_force
    if missing := [name for key, name in _MARGINS.items() if not getattr(margins, key)]:
        cause = "design.formulation: robust" if margins != settings.margins else "them in `margins`"
        step = (
            "Without gain, phase and delay margins, a chip that is one sample slower can make the "
            f"loop howl. Set {cause}, and run again."
        )
        objections.append((f"the design has no {listed(missing, 'or')} margin", step))
    return objections


def _how_to_validate(wearers: int) -> str:
    if wearers < 2:
        return (
            f"Measure more people, each under a subject name of their own. With "
            f"{counted(wearers, 'wearer')}, nobody can be held out of the design."
        )
    return f"Run {_RUN_ALL}."


def _comparisons(best: Candidate, candidates: Sequence[Candidate]) -> list[str]:
    """Why each controller with a lower J was passed over."""
    if best.validation is None:
        several = len(candidates) > 1
        return [f"The numbers are those of the most cautious model, the {best.title}."] * several
    return [
        f"The {other.title} controller cancels more, but "
        f"{listed([fault for fault, _ in other.faults()] or ['is not cross-validated'])}."
        for other in sorted(candidates, key=lambda other: other.row["objective"])
        if other.row["objective"] < best.row["objective"]
    ]


def _certainty(validation: Validation | None) -> str:
    if validation is None:
        return (
            "It is verified on these paths, but not cross-validated: nothing here says whether it "
            "will be stable on the next wearer."
        )
    kept, bound = validation.wearers - validation.failures, validation.failure_rate_bound
    sentences = [
        f"{kept} of {validation.wearers} held-out wearers kept the peak limit, with its allowance "
        f"of {PEAK_ALLOWANCE_DB:g} dB.",
        f"Up to {percent_above(bound)} of new wearers may "
        f"{'' if validation.failures else 'still '}break it ({CONFIDENCE:.0%} confidence).",
    ]
    if targets := [rate for rate in (0.05, 0.01) if rate < bound and not validation.failures]:
        bounds = listed([f"{rate:.0%}" for rate in targets], "or")
        counts = listed([str(wearers_needed(rate)) for rate in targets], "or")
        sentences.append(f"A bound of {bounds} needs {counts} wearers without a failure.")
    return " ".join(sentences)
