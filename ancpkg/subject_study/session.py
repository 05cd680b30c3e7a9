"""A subject study on a real rig. Each recording is stored at once, so that it can resume."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.wearings import Wearing
from ancpkg.files.user_files import folded
from ancpkg.hardware.rigs.archive import Archive
from ancpkg.hardware.rigs.protocol import Rig
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.study import StudySettings
from ancpkg.subject_study.bands import FREQUENCIES
from ancpkg.subject_study.procedure import Procedure, order_of
from ancpkg.subject_study.recorded import coefficient_hash, is_current, levels_of
from ancpkg.subject_study.sheet import OFF, SILENCE, Row, StudySheet, read_sheet

# A change in the passive attenuation beyond this, in any band, means that the fit has changed.
_SAME_FIT_DB = 1.5


class HowlError(Exception):
    """The guard switched a controller off, and the session ends."""


@dataclass(frozen=True, eq=False)
class Session:
    """Tries `controllers` on a rig that plays `noise`, and passes its progress to `show`."""

    rig: Rig
    controllers: Mapping[str, IirController]
    noise: RealArray
    settings: StudySettings
    archive: Archive
    show: Callable[[str], object]

    def missing(self, subject: str, fit: str) -> list[str]:
        """The controllers that the subject's latest wearing of this fit still lacks."""
        done = {row.controller for row in self._current_rows(self._latest(subject, fit))}
        return [model for model in self.controllers if model not in done]

    def run(self, subject: str, fit: str, again: bool = False) -> Wearing:
        """Record the missing controllers; all of them with `again`, or if the fit has changed.

        Raises
        ------
        RejectedTakeError
            If a take fails. Those before it are stored.
        HowlError
            After a howl, which is stored too.
        """
        self.show("  Silence, and then the noise with the controller off.")
        procedure = Procedure(self.rig, self.noise, self.settings)
        wearing, models = self._latest(subject, fit), self.missing(subject, fit)
        if again or not self._continues(wearing, procedure):
            wearing, models = replace(wearing, number=wearing.number + 1), list(self.controllers)
        self._store(wearing, SILENCE, procedure.silence)
        self._store(wearing, OFF, procedure.off)
        # Models are not named, because the subject may see the screen and must not know them.
        for number, model in enumerate(order_of(models, wearing, self.settings.seed), start=1):
            self.show(f"  Controller {number} of {len(models)}.")
            recording = procedure.record(self.controllers[model])
            self._store(wearing, model, recording.samples, howled=recording.levels is None)
            if recording.levels is None:
                raise HowlError(
                    f"the {model} controller HOWLED on {wearing}, and was switched off. No person "
                    "gets it again; the same command goes on with the others. If a cough or a "
                    f"knock tripped the guard, delete the last row of {self.archive.sheet}"
                )
            attenuation = procedure.reference.over(recording.levels)
            at_300_hz = np.interp(300, FREQUENCIES[: len(attenuation)], attenuation)
            self.show(f"    {at_300_hz:.1f} dB of attenuation at 300 Hz.")
        return wearing

    def _continues(self, wearing: Wearing, procedure: Procedure) -> bool:
        """Whether a wearing was interrupted, and the headphone still sits as it did."""
        rows = self._current_rows(wearing)
        earlier = self._sheet().partner(rows[0], OFF) if rows else None
        if earlier is None:
            return False
        change = abs(procedure.reference.over_in_control_band(levels_of(earlier))).max()
        self.show(
            f"  With the controller off, the level is within {change:.1f} dB of the earlier one: "
            + ("resuming." if change <= _SAME_FIT_DB else "the fit has changed, so starting over.")
        )
        return change <= _SAME_FIT_DB

    def _sheet(self) -> StudySheet:
        path = self.archive.sheet
        return read_sheet(path) if path.exists() else StudySheet(path)

    def _latest(self, subject: str, fit: str) -> Wearing:
        """The wearing with the highest number, which is 0 before the first."""
        wearings = [
            row.wearing
            for row in self._sheet().rows
            if (folded(row.wearing.subject), row.wearing.fit) == (folded(subject), fit)
        ]
        return max(wearings, key=lambda each: each.number, default=Wearing(subject, fit, 0))

    def _current_rows(self, wearing: Wearing) -> list[Row]:
        rows = self._sheet().rows
        return [r for r in rows if r.wearing == wearing and is_current(r, self.controllers)]

    def _store(self, wearing: Wearing, name: str, samples: RealArray, howled: bool = False) -> None:
        row = {
            "subject": wearing.subject,
            "fit": wearing.fit,
            "controller": name,
            "wearing": str(wearing.number),
            "channel": "1",
            "coefficients": coefficient_hash(self.controllers[name])
            if name in self.controllers
            else "",
            "howled": "yes" if howled else "",
        }
        signals = np.nan_to_num(samples).clip(-1, 1)
        self.archive.add(f"{wearing.fit}_{name}", signals, self.rig.sampling_rate, row)
