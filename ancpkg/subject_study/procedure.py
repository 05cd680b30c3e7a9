"""The paper's protocol for one wearing, on any rig (section 6.2)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.wearings import Wearing
from ancpkg.hardware.rigs.guard import record_guarded
from ancpkg.hardware.rigs.protocol import CLIPPING, DEFAULT_LEVEL_DB, RejectedTakeError, Rig
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.seeding import generator
from ancpkg.numerics.signals import faded, pink_noise
from ancpkg.settings.study import StudySettings
from ancpkg.subject_study.bands import Levels

# The noise fades in. The rest of the lead lets the loop settle, and covers the card's latency.
_LEAD_S = 0.75
_RISE_S = 0.25
_FALL_S = 0.05
_SILENCE_S = 1.0
_MIN_NOISE_OVER_SILENCE_DB = 10.0
# Feedback always amplifies in some band (Bode's integral). If the level falls by this much in
# every band, a loudspeaker or the microphone has failed.
_BROADBAND_LOSS_DB = 3.0


@dataclass(frozen=True, eq=False)
class Recording:
    """Signals of shape (microphone, sample), and the first one's levels unless there was a howl."""

    samples: RealArray
    levels: Levels | None


def order_of(models: Iterable[str], wearing: Wearing, seed: int) -> list[str]:
    """The random order of a wearing's controllers. Leaving one out keeps the others' order."""
    key = "order", seed, wearing.subject, wearing.fit, wearing.number
    return sorted(models, key=lambda model: generator(*key, model).random())


def noise_for(
    sampling_rate: int, outputs: int, settings: StudySettings, level_db: float = DEFAULT_LEVEL_DB
) -> RealArray:
    """What the loudspeakers play for each recording, shape (output, sample)."""
    period = round(settings.duration_s * sampling_rate)
    lead, rise, fall = (round(time * sampling_rate) for time in (_LEAD_S, _RISE_S, _FALL_S))
    noise = pink_noise(outputs, period, sampling_rate, generator("noise", settings.seed))
    return 10 ** (level_db / 20) * faded(np.pad(noise, ((0, 0), (lead, fall)), "wrap"), rise, fall)


class Procedure:
    """Records one wearing. The constructor records silence, and the noise with no controller.

    Attributes
    ----------
    silence, off
        With no controller: without the noise, and with it. Shape (microphone, sample).
    floor, reference
        Their levels at the first microphone.
    limits
        For each microphone, the magnitude of a sample from which the howl guard acts.

    Raises
    ------
    RejectedTakeError
        If a microphone clips or does not hear the noise; the guard could not detect a howl then.
    """

    def __init__(self, rig: Rig, noise: RealArray, settings: StudySettings) -> None:
        self._rig, self._noise = rig, noise
        rate = rig.sampling_rate
        lead = round(_LEAD_S * rate)
        self._steady = slice(lead, lead + round(settings.duration_s * rate))
        self.silence = self._without_controller(np.zeros((1, lead + round(_SILENCE_S * rate))))
        self.silence = self.silence[:, lead:]
        self.off = self._without_controller(noise)[:, self._steady]
        floors = [Levels.of(signal, rate) for signal in self.silence]
        references = [Levels.of(signal, rate) for signal in self.off]
        self.floor, self.reference = floors[0], references[0]
        for number, (floor, reference) in enumerate(zip(floors, references, strict=True), start=1):
            audible_db = np.median(reference.over_in_control_band(floor))
            if audible_db < _MIN_NOISE_OVER_SILENCE_DB:
                raise RejectedTakeError(
                    f"microphone {number} of {len(floors)} hears the noise {audible_db:.0f} dB "
                    f"above silence, and {_MIN_NOISE_OVER_SILENCE_DB:.0f} dB are needed; check the "
                    "loudspeakers, the microphone and the level"
                )
        self.limits = abs(self.off).max(axis=1) * 10 ** (settings.howl_margin_db / 20)
        if self.limits.max() > CLIPPING:
            raise RejectedTakeError(
                f"the noise peaks at {20 * np.log10(abs(self.off).max()):.0f} dB re full scale, "
                "which leaves no room to tell a howl from it; lower the level or the input's gain"
            )

    def record(self, controller: IirController) -> Recording:
        """Record the same noise with a controller on, under the howl guard."""
        recording = record_guarded(self._rig, self._noise, controller, self.limits)
        if recording.howled:
            return Recording(recording.samples, None)
        samples = recording.samples[:, self._steady]
        levels = Levels.of(samples[0], self._rig.sampling_rate)
        if levels.over(self.reference).max() < -_BROADBAND_LOSS_DB:
            raise RejectedTakeError(
                "the level fell in every band, which no feedback controller can do; "
                "check the loudspeakers and the microphone"
            )
        return Recording(samples, levels)

    def _without_controller(self, signals: RealArray) -> RealArray:
        recording = record_guarded(self._rig, signals, None, CLIPPING)
        if recording.howled:
            raise RejectedTakeError(
                "a microphone clips with the controller off; lower the level or the input's gain"
            )
        return recording.samples
