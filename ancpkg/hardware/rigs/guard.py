"""The howl guard: a controller is on only while every block that arrives is being checked."""

from dataclasses import dataclass

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.hardware.rigs.protocol import Rig
from ancpkg.numerics.arrays import RealArray


@dataclass(frozen=True, eq=False)
class GuardedRecording:
    """Signals of shape (microphone, sample). After a howl they end with its first block."""

    samples: RealArray
    howled: bool


def record_guarded(
    rig: Rig, signals: RealArray, controller: IirController | None, limits: RealArray | float
) -> GuardedRecording:
    """Record with a controller on, or with none, and stop when any microphone exceeds its limit.

    The controller comes on only after the first block has shown that the stream is running. It
    goes off before the stream is closed, however the recording ends: closing can take long.
    """
    switch_off(rig)
    if controller is not None:
        rig.load(controller)
    heard: list[RealArray] = []
    howled = False
    with rig.stream(signals) as blocks:
        try:
            for block in blocks:
                heard.append(block)
                # The comparison is negated, so that NaN also counts as a howl.
                howled = not (abs(block).max(axis=1) <= limits).all()
                if howled:
                    break
                if controller is not None and len(heard) == 1:
                    rig.switch_on()
        finally:
            switch_off(rig)
    return GuardedRecording(np.hstack(heard), howled)


def switch_off(rig: Rig) -> None:
    """Switch the controller off, and only then act on a Ctrl-C that came meanwhile."""
    try:
        rig.switch_off()
    except KeyboardInterrupt:
        switch_off(rig)
        raise
