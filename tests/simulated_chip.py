"""A simulated headphone behind the model of the chip, as a sound card sees them.

As a program, this runs `ancpkg commission` once for each fault, while a second client of the JACK
server plays the part of the chip and the headphone.
"""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import smbus2
from bench import bell
from fast_dsp import OUTPUT, FastDsp, cascade
from scipy import signal

from ancpkg.cli import main
from ancpkg.hardware.commissioning import probes
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.series import Take

RATE, TAPS, BIQUADS = 48_000, 8192, 4
WIRED = {"i2c_bus": 1, "include_minus_sign": True, "first_instructions": [0], "biquads_per_ear": 4}
FAULTS = {
    "": {},
    "feedback sign": {"feedback_sign": -1},
    "rate": {"rate": 48_000},
    "polarity": {"gain": -1},
    "gain": {"gain": 10 ** (3 / 20)},
    "delay": {"delay_s": 20e-6},
}
CONTROLLER = np.array([bell(200, 0.9, 0.2), bell(60, 0.8, 0.4), [0.02, 0, 0, 1, -0.96, 0]])
FREQUENCIES = np.fft.rfftfreq(TAPS, 1 / RATE)
# The card's own filters and latency, which the loopback shares.
CARD = np.cos(np.pi / 2 * ((FREQUENCIES - 21_000) / 3000).clip(0)) ** 2
CARD = CARD * np.exp(-2j * np.pi * FREQUENCIES * 256 / RATE)


def ear(subject):
    return fitting_of(Take("in_ear", 0, subject))


class SimulatedChip:
    """Channel 1 passes the active bank and an ear that no study has. Channel 2 is the loopback."""

    def __init__(self):
        self.registers = FastDsp([*cascade(BIQUADS), OUTPUT])
        self.registers.banks[:] = 0
        self.path = ear("dummy head").secondary_response(FREQUENCIES)
        self.random = np.random.default_rng(0)
        self.loop_gains = []
        self.first_instruction = 0
        self.plant()

    def plant(self, feedback_sign=1, rate=192_000, gain=1, delay_s=0, **wiring):
        """`wiring` may be closed, bypassed, a `noise`, or the `step` of a coefficient."""
        self._signs, self._rate = [1, 1, 1, 1, feedback_sign, feedback_sign], rate
        self._chain = gain * self.path * np.exp(-2j * np.pi * FREQUENCIES * delay_s)
        self._wiring, self._sos = wiring, None
        self._tail = np.zeros((TAPS - 1, 2))

    def process(self, block):
        """Signals of shape (sample, channel), in and out."""
        sos = self.registers.cascade(self.first_instruction, BIQUADS) * self._signs
        if not np.array_equal(sos, self._sos):
            self._sos, self._taps = sos, self._response(sos)
        heard = signal.fftconvolve(block, self._taps, axes=0)
        heard[: TAPS - 1] += self._tail
        self._tail = heard[len(block) :]
        noise = self.random.normal(0, [self._wiring.get("noise", 1e-5), 1e-6], block.shape)
        return heard[: len(block)] + noise

    def _response(self, sos):
        if step := self._wiring.get("step"):
            sos = np.round(sos / step) * step
        assert all(abs(np.roots(row[3:])).max() < 1 for row in sos), "an unstable filter was loaded"
        loop = self._chain * signal.sosfreqz(sos, FREQUENCIES, fs=self._rate)[1]
        self.loop_gains.append(abs(loop).max())
        if self._wiring.get("closed"):
            loop = loop / (1 - loop)
        if self._wiring.get("bypassed"):
            loop = loop + self.path
        return np.fft.irfft([CARD * loop, CARD]).T


def commission_through_jack():
    import sounddevice

    chip = SimulatedChip()
    # JACK reports a late cycle as a dropout, and a busy machine has many.
    probes.TRIES = 30
    smbus2.SMBus = lambda number: chip.registers

    def exchange(recorded, played, *_):
        played[:, :2], played[:, 2:] = 0, chip.process(recorded[:, :2].astype(float))

    options = "--sound-card loopback --microphones 3 --loopback 4 --duration-s 1 --no-prompt"
    results = {}
    with sounddevice.Stream(RATE, device="loopback", channels=4, callback=exchange):
        for name, fault in FAULTS.items():
            chip.plant(**fault)
            for _ in range(5):
                with redirect_stdout(output := io.StringIO()), redirect_stderr(output):
                    status = main(["commission", *options.split()])
                if "Rejected" not in output.getvalue():
                    break
            results[name] = status, output.getvalue()
    return results


if __name__ == "__main__":
    with open(sys.argv[1], "w") as file:  # noqa: PTH123
        json.dump(commission_through_jack(), file)
