from contextlib import contextmanager

import numpy as np
import pytest

from ancpkg.hardware.rigs.guard import record_guarded
from ancpkg.hardware.rigs.protocol import RejectedTakeError

QUIET, CONTROLLER = np.full((2, 4), 0.01), object()


class ScriptedRig:
    """Yields the given blocks, raises the given errors, and notes everything in order."""

    def __init__(self, *script):
        self.script, self.events = script, []

    @contextmanager
    def stream(self, signals):
        try:
            yield self._blocks()
        finally:
            self.events.append("close")

    def _blocks(self):
        for step in self.script:
            if isinstance(step, BaseException):
                raise step
            self.events.append("block")
            yield step

    def load(self, controller):
        self.events.append("load")

    def switch_on(self):
        self.events.append("on")

    def switch_off(self):
        self.events.append("off")


def test_the_controller_is_on_only_within_the_stream():
    rig = ScriptedRig(QUIET, QUIET)
    recording = record_guarded(rig, None, CONTROLLER, 0.1)
    assert rig.events == ["off", "load", "block", "on", "block", "off", "close"]
    assert not recording.howled
    assert recording.samples.shape == (2, 8)


@pytest.mark.parametrize("sample", [0.06, -0.06, np.nan, np.inf])
def test_one_sample_in_the_other_ear_switches_off_before_the_next_block(sample):
    loud = QUIET.copy()
    loud[1, 2] = sample
    rig = ScriptedRig(QUIET, loud, QUIET)
    assert record_guarded(rig, None, CONTROLLER, np.array([0.1, 0.05])).howled
    assert rig.events == ["off", "load", "block", "on", "block", "off", "close"]


@pytest.mark.parametrize("error", [KeyboardInterrupt(), RejectedTakeError(), MemoryError()])
def test_any_exception_switches_off_before_the_stream_closes(error):
    rig = ScriptedRig(QUIET, error)
    with pytest.raises(type(error)):
        record_guarded(rig, None, CONTROLLER, 0.1)
    assert rig.events[-3:] == ["on", "off", "close"]


def test_a_stream_that_never_starts_never_has_the_controller_on():
    rig = ScriptedRig(RejectedTakeError())
    with pytest.raises(RejectedTakeError):
        record_guarded(rig, None, CONTROLLER, 0.1)
    assert "on" not in rig.events


def test_more_ctrl_c_does_not_stop_the_switching_off():
    class Impatient(ScriptedRig):
        presses = 2

        def switch_off(self):
            if "on" in self.events and self.presses:
                self.presses -= 1
                raise KeyboardInterrupt
            super().switch_off()

    rig = Impatient(QUIET, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        record_guarded(rig, None, CONTROLLER, 0.1)
    assert rig.events[-3:] == ["on", "off", "close"]
