"""The howl guard: a controller is on only while every block that arrives is being checked."""

from collections.abc import Iterator
from contextlib import contextmanager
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
    """Record with a controller on, or with none, and stop when any microphone exceeds its limit."""
    switch_off(rig)
    if controller is not None:
        rig.load(controller)
    heard: list[RealArray] = []
    howled = False
    with switched_stream(rig, signals, on=controller is not None) as blocks:
        for block in blocks:
            heard.append(block)
            # The comparison is negated, so that NaN also counts as a howl.
            howled = not (abs(block).max(axis=1) <= limits).all()
            if howled:
                break
    return GuardedRecording(np.hstack(heard), howled)


@contextmanager
def switched_stream(rig: Rig, signals: RealArray, on: bool) -> Iterator[Iterator[RealArray]]:
    """The rig's stream, with the loaded controller `on` only while the stream runs.

    The controller comes on after the caller has accepted the first block. It goes off before the
    stream is closed, however the recording ends: closing can take long.
    """

    def switching(blocks: Iterator[RealArray]) -> Iterator[RealArray]:
        for number, block in enumerate(blocks):
            yield block
            if on and number == 0:
                rig.switch_on()

    with rig.stream(signals) as blocks:
        try:
            yield switching(blocks)
        finally:
            switch_off(rig)


def switch_off(rig: Rig) -> None:
    """Switch the controller off, and only then act on a Ctrl-C that came meanwhile."""
    try:
        rig.switch_off()
    except KeyboardInterrupt:
        switch_off(rig)
        raise
