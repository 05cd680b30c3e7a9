"""A stand-in for the module sounddevice, whose card has a headphone and a loopback wired to it."""

import sys

import numpy as np
import pytest
from scipy import signal

from ancpkg.hardware.rigs import sound_card
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.series import Take

PERIOD, LATENCY = 512, 1234


class PortAudio:
    """Output 1 feeds the headphone, heard on inputs 1 and 3. Output 2 is wired to input 2.

    Input 4 is the outer microphone. Outputs 3 and 4 are loudspeakers, if there is an `outside`.

    `spoil` changes the recorded signals (sample, input), `flags` has the status of some blocks, and
    `last_block` ends the stream early, with its `finished_callback` unless it `stalls`.
    """

    class PortAudioError(Exception):
        pass

    def __init__(self):
        self.fitting = fitting_of(Take("in_ear", 0, "visitor"))
        self.spoil, self.flags, self.last_block, self.stalls = lambda heard: heard, {}, None, False
        self.played, self.open_streams, self.outside = [], 0, False
        self.cards = [("Speakers", 0, 0, 2), ("Studio 4", 0, 4, 4), ("Studio 4 MkII", 1, 4, 4)]

    def query_hostapis(self):
        return [{"name": "ALSA"}, {"name": "JACK"}]

    def query_devices(self):
        keys = ("index", "name", "hostapi", "max_input_channels", "max_output_channels")
        return [dict(zip(keys, (n, *card), strict=True)) for n, card in enumerate(self.cards)]

    def check_input_settings(self, device, channels, samplerate):
        if samplerate != 48_000:
            raise self.PortAudioError("Invalid sample rate")

    check_output_settings = check_input_settings

    def Stream(self, channels, callback, finished_callback, **_):
        self._channels, self._callback, self._finished = channels, callback, finished_callback
        self.open_streams += 1
        return self

    def start(self):
        # The whole take is computed at once from what the callback is about to play.
        frames = self._callback.__self__._frames
        sent = np.pad(frames.astype(float), ((LATENCY, PERIOD), (0, 4)))[: len(frames) + PERIOD]
        ear = signal.fftconvolve(sent[:, 0], self.fitting.secondary_path())[: len(sent)]
        heard = np.column_stack([ear, sent[:, 1], ear / 2, 0 * ear])
        if self.outside:
            heard[:, 3] = 0.01 * sent[:, 0] + sent[:, 2] + sent[:, 3]
            heard[:, 0] += np.roll(0.5 * sent[:, 2] + 0.25 * sent[:, 3], 5)
        heard = self.spoil(heard + np.random.default_rng(0).normal(0, 1e-5, heard.shape))
        played = np.full((len(frames) + PERIOD, self._channels[1]), np.nan, np.float32)
        for number, start in enumerate(range(0, len(frames), PERIOD)):
            if number == self.last_block:
                return None if self.stalls else self._finished()
            block = heard[start : start + PERIOD, : self._channels[0]].astype(np.float32)
            self._callback(
                block, played[start : start + PERIOD], PERIOD, None, self.flags.get(number)
            )
        self.played.append(played[: len(frames)])
        return None

    def abort(self):
        self._finished()

    def close(self):
        self.open_streams -= 1


@pytest.fixture
def portaudio(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", stand_in := PortAudio())
    monkeypatch.setattr(sound_card, "STALL_TIMEOUT_S", 0.01)
    return stand_in
