"""One subject's path measurements: each take is recorded, checked and added to the sheet."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ancpkg.hardware.adau1787 import Adau1787
from ancpkg.hardware.commissioning.probes import Prober
from ancpkg.hardware.rigs.archive import Archive
from ancpkg.hardware.rigs.laboratory import ThroughChip
from ancpkg.hardware.rigs.protocol import Recorder
from ancpkg.hardware.rigs.sound_card import SoundCard
from ancpkg.hardware.rigs.sweep_takes import (
    SweepTake,
    measuring_sweep,
    record_from_outside,
    record_sweep,
)
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.measurement import EstimationSettings

# The paths are not known yet. Should the loop be closed, this is harmless on any up to +18 dB.
_PROBE_GAIN = 1 / 8
_PROBE_S = 1.0


@dataclass(eq=False)
class Series:
    """The card's inputs are the `ears` inner microphones, any outer ones, and the loopback.

    With a `driver`, the sweep passes the chip's program. The chip is silent between the takes.
    """

    card: SoundCard
    driver: Adau1787 | None
    sweep: RealArray
    settings: EstimationSettings
    archive: Archive
    subject: str
    ears: int
    _loop_is_open: bool = False

    def __post_init__(self) -> None:
        if self.driver:
            self.driver.check(self.driver.pass_through())
            self.driver.switch_off()

    def record(self) -> SweepTake:
        """A sweep through the headphone, which gives the secondary paths and any leak paths."""
        recorder: Recorder = self.card
        if self.driver:
            if not self._loop_is_open:
                self._check_wiring(self.driver)
            recorder = ThroughChip(self.card, self.driver, self.driver.pass_through())
        return record_sweep(recorder, self.sweep, self.settings, self.ears)

    def record_from_outside(self, output: int) -> RealArray:
        """A sweep through the loudspeaker on an output, which gives the primary paths."""
        card = replace(self.card, inputs=self.card.inputs[:-1], outputs=(output,))
        return record_from_outside(card, self.sweep, self.settings)

    def add(self, take: SweepTake, label: str) -> str:
        """Store a take of the fit `label`, and return its name, which identifies the wearing."""
        rate, channels = self.card.sampling_rate, len(take.signals)
        row = {
            "subject": self.subject,
            "fit": label,
            "excitation": self.archive.add_sweep(self.sweep, rate),
            "reference_channel": str(channels),
        }
        name = self.archive.store(label.replace(" ", "_"), take.signals, rate, row)
        rows = [
            row | {"channel": str(first + ear), "path": kind, "wearing": _wearing(name, ear)}
            for ear in range(1, self.ears + 1)
            for kind, first in (("secondary", 0), ("leak", self.ears))
        ]
        self.archive.list_rows(name, rows if channels > self.ears + 1 else [row])
        return name

    def add_from_outside(self, signals: RealArray, label: str, take: str, direction: str) -> str:
        """Store a sweep from outside as part of the wearing of the `take` with that name."""
        row = {"subject": self.subject, "fit": label, "path": "primary", "direction": direction}
        stem = f"{Path(take).stem}_from_{direction or 'outside'}"
        name = self.archive.store(stem, signals, self.card.sampling_rate, row)
        rows = [
            row
            | {
                "channel": str(ear),
                "reference_channel": str(self.ears + ear),
                "wearing": _wearing(take, ear),
            }
            for ear in range(1, self.ears + 1)
        ]
        self.archive.list_rows(name, rows)
        return name

    def _check_wiring(self, driver: Adau1787) -> None:
        """Unity biquads would howl in a closed loop, and a person may be wearing the headphone."""
        level_db = 20 * np.log10(abs(self.sweep).max())
        sweep = measuring_sweep(_PROBE_S, self.card.sampling_rate, level_db)
        card = replace(self.card, inputs=(*self.card.inputs[: self.ears], self.card.inputs[-1]))
        Prober(card, driver, sweep).check_wiring(_PROBE_GAIN)
        self._loop_is_open = True


def _wearing(take: str, ear: int) -> str:
    return f"{Path(take).stem} ear {ear}"
