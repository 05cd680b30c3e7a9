"""A controller that passed the verifier, and what speaks against shipping it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ancpkg.exploration.cross_validation import HeldOut, Validation
from ancpkg.report.text import Row, counted, hertz, listed, without_folders
from ancpkg.settings.config import Settings

_RESONANCES_FROM_HZ = 1000.0  # Below this, ears differ by their leaks, and above by resonances.
_NAMES_LISTED = 3


@dataclass(frozen=True)
class Candidate:
    """One model's quantised controller.

    Attributes
    ----------
    row
        Its row of `summary.json`.
    held_out
        Its model's result on each held-out wearer; empty without a current cross-validation.
    howls
        On how many wearings it howled in the subject study.
    warnings
        The limits that it missed although it passed, each with its cure.
    bench_faults
        The checks that failed in commissioning.
    feedforward_doubt
        Why its feedforward filter should not ship with it, as the words after that name.
    """

    title: str
    row: Row
    held_out: Sequence[HeldOut] = ()
    howls: int = 0
    warnings: Sequence[str] = ()
    bench_faults: Sequence[str] = ()
    feedforward_doubt: str = ""

    @cached_property
    def validation(self) -> Validation | None:
        """The counts over the held-out wearers."""
        return Validation.count(self.held_out) if self.held_out else None

    def faults(self) -> list[tuple[str, str]]:
        """Each reason not to ship it: the words that follow its name, and what to do about it."""
        faults = []
        if self.howls:
            step = "Measure the paths of the wearings that howled, and add them to the design."
            faults.append((f"howled on {counted(self.howls, 'wearing')} in the study", step))
        for result, words in ("unstable", "was unstable"), ("over limit", "broke the peak limit"):
            if wearers := [wearer for wearer in self.held_out if wearer.result == result]:
                count = counted(len(wearers), "held-out wearer")
                faults.append((f"{words} on {count}", _how_to_cover(wearers)))
        if wearers := [wearer for wearer in self.held_out if wearer.result == "no controller"]:
            step = (
                f"The design fails without {_names(wearers)}: {without_folders(wearers[0].reason)} "
                "Mend that cause, or raise cross_validation.folds so that each fold keeps more."
            )
            faults.append((f"could not be tried on {counted(len(wearers), 'wearer')}", step))
        if self.warnings:
            faults.append(("misses a limit of its sign-off sheet", " ".join(self.warnings)))
        if self.bench_faults:
            step = " ".join(f"{fault[0].upper()}{fault[1:]}." for fault in self.bench_faults)
            faults.append(("failed commissioning on the chip", step))
        return faults

    def remarks(self, settings: Settings) -> list[str]:
        """What a reader should know, although it does not withhold the advice to ship."""
        row, remarks = self.row, []
        if row["solver_status"] != "converged":
            remarks.append(
                f"The solver did not converge ({row['solver_status']}); J may not be the least."
            )
        above_band = row["out_of_band_loop_gain"]
        if above_band and row["gain_margin_db"] > -20 * math.log10(above_band) - 0.01:
            remarks.append(
                "The gain margin is set above the measured band, where only a bound on the paths' "
                "gain is known."
            )
        asked_db = settings.margins_in_force.gain_db
        least_db = self.validation.gain_margin_db if self.validation else None
        if least_db is not None and isinstance(asked_db, float) and least_db < asked_db - 1:
            remarks.append(
                f"On a held-out wearer the gain margin fell to {least_db:.1f} dB, from the "
                f"{asked_db:g} dB that the design asks for."
            )
        return remarks


def _how_to_cover(wearers: Sequence[HeldOut]) -> str:
    """Lowering the peak limit would not help: it is also the limit for the held-out wearers."""
    worst = max(wearers, key=lambda wearer: wearer.peak_db or 0)
    step = f"Measure more wearers like {_names(wearers)}, or "
    if worst.peak_db is None or worst.peak_frequency_hz is None:
        return step + "raise margins.gain_db, phase_degrees and stretch_percent."
    resonance = worst.peak_frequency_hz >= _RESONANCES_FROM_HZ
    keys = "stretch_percent" if resonance else "gain_spread_db and phase_spread_degrees"
    return (
        f"{step}widen the set with margins.{keys}. The worst peak is {worst.peak_db:.1f} dB at "
        f"{hertz(worst.peak_frequency_hz)}, on {worst.subject}."
    )


def _names(wearers: Sequence[HeldOut]) -> str:
    names = [wearer.subject for wearer in sorted(wearers, key=lambda w: -(w.peak_db or 0))]
    rest = len(names) - _NAMES_LISTED
    return listed(names[:_NAMES_LISTED] + [counted(rest, "other")] * (rest > 0))
