"""What the procedures ask of a rig, and the limits that hold on every one."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Protocol

from ancpkg.core.controllers import IirController
from ancpkg.numerics.arrays import RealArray

DEFAULT_LEVEL_DB = -30.0
"""The peak of what is played, relative to full scale."""

HIGHEST_LEVEL_DB = -12.0
"""No sound card is given more, whatever the options say: a person wears the headphone."""

CLIPPING = 0.99
"""A sample this close to full scale counts as clipped."""


class RejectedTakeError(Exception):
    """A recording is of no use. The message says why, and what to do."""


class DropoutError(RejectedTakeError):
    """Samples were lost, which another try may well not repeat."""


class Recorder(Protocol):
    """Plays and records at the same time."""

    @property
    def sampling_rate(self) -> int:
        """Of what is played and recorded, in Hz."""

    @property
    def output_count(self) -> int:
        """How many signals it can play at once."""

    def stream(self, signals: RealArray) -> AbstractContextManager[Iterator[RealArray]]:
        """Play signals (output, sample), and yield blocks (input, sample) as they are recorded.

        A single signal goes to every output. The blocks add up to the signals' length, and the
        sound stops when the context is left.

        Raises
        ------
        RejectedTakeError
            From the iterator, if samples were lost or the stream ended early.
        """


class Rig(Recorder, Protocol):
    """A recorder with a controller in the headphone. Its inputs are the inner microphones."""

    def load(self, controller: IirController) -> None:
        """Make a controller ready, and leave it off."""

    def switch_on(self) -> None:
        """Close the loop with the loaded controller, from a state of zero."""

    def switch_off(self) -> None:
        """Open the loop at once. This may be called at any time, and again."""
