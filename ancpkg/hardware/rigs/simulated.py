"""A simulated wearer in a noise field, with the loop closed at the chip's rate."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ancpkg.core.controllers import IirController
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.causal import causal_response
from ancpkg.simulation.acoustics import SAMPLING_RATE, Fitting
from ancpkg.simulation.loop import BLOCK, Loop

LOWEST_RATE = SAMPLING_RATE
"""At lower rates the headphone's delay is less than the one sample that a loop needs."""

_PATH_S = 8192 / SAMPLING_RATE
# Relative to full scale, in a band of 24 kHz. The controller hears the first and not the second.
_MICROPHONE_NOISE = 2e-6
_SOUND_CARD_NOISE = 1e-6


class SimulatedRig:
    """A `Rig` whose one output is the sound outside the headphone.

    Parameters
    ----------
    fitting
        The headphone on the wearer's ear.
    sampling_rate
        The chip's, at least `LOWEST_RATE`. The rig also plays and records at this rate.
    random
        The source of the microphone's and the sound card's noise.
    added_delay_s
        Added to the secondary path and the leak.

    Attributes
    ----------
    feedforward
        A filter W that is switched on and off with the controller; at first there is none.
    """

    output_count = 1

    def __init__(
        self,
        fitting: Fitting,
        sampling_rate: int,
        random: np.random.Generator,
        added_delay_s: float = 0.0,
    ) -> None:
        self.sampling_rate = sampling_rate
        self._random = random
        taps = round((_PATH_S + added_delay_s) * sampling_rate)
        length = 2 * next_fast_len(taps, real=True)
        frequencies = np.fft.rfftfreq(length, 1 / sampling_rate).astype(np.float64)
        # The loop needs tap 0 to be exactly 0. So the path is advanced by one sample for the fit,
        # and delayed again afterwards, which adds no delay.
        shift = np.exp(2j * np.pi * frequencies * (1 / sampling_rate - added_delay_s))
        spectra = [
            fitting.secondary_response(frequencies) * shift,
            fitting.leak_response(frequencies) * shift,
            fitting.primary_response(frequencies),
            fitting.outer_response(frequencies),
        ]
        from_driver, self._from_outside = np.split(
            causal_response(np.array(spectra), length, taps), 2
        )
        self.secondary_path, self.leak_path = np.pad(from_driver[:, :-1], ((0, 0), (1, 0)))
        self.feedforward: IirController | None = None
        self._loop = Loop(self.secondary_path, self.leak_path)
        self._loaded: IirController | None = None
        self._outside = self._at_microphones = np.empty(0)

    def load(self, controller: IirController) -> None:
        """See `Rig`."""
        if controller.sampling_rate != self.sampling_rate:
            raise ValueError(
                f"the controller is for {controller.sampling_rate:g} Hz, "
                f"and the rig runs at {self.sampling_rate} Hz"
            )
        self._loaded = controller

    def switch_on(self) -> None:
        """See `Rig`."""
        if self._loaded is None:
            raise ValueError("no controller is loaded")
        self._loop.close(self._loaded.sos, self.feedforward.sos if self.feedforward else None)

    def switch_off(self) -> None:
        """See `Rig`."""
        self._loop.open()

    @contextmanager
    def stream(self, signals: RealArray) -> Iterator[Iterator[RealArray]]:
        """See `Recorder`. A block is computed on demand, so switching acts on the next one."""
        # The pause between two recordings, in which the last controller's sound dies away.
        self._loop.fall_silent()
        yield self._blocks(self._through_headphone(signals[0]))

    def _through_headphone(self, outside: RealArray) -> RealArray:
        # Every recording of a wearing plays the same noise, so the result is kept.
        if not np.array_equal(outside, self._outside):
            length = next_fast_len(len(outside) + self._from_outside.shape[1], real=True)
            spectra = rfft(outside, length) * rfft(self._from_outside, length)
            self._at_microphones = irfft(spectra, length)[:, : len(outside)]
            self._outside = outside.copy()
        return self._at_microphones

    def _blocks(self, noise: RealArray) -> Iterator[RealArray]:
        """`noise` is that at the inner and at the outer microphone, shape (2, sample)."""
        length = noise.shape[1]
        padded = np.pad(noise, ((0, 0), (0, -length % BLOCK)))
        bandwidth = np.sqrt(self.sampling_rate / SAMPLING_RATE)
        for start in range(0, length, BLOCK):
            microphone, card = bandwidth * self._random.standard_normal((2, BLOCK))
            inner, outer = padded[:, start : start + BLOCK]
            if self.feedforward:
                outer = outer + _MICROPHONE_NOISE * bandwidth * self._random.standard_normal(BLOCK)
            heard = self._loop.advance(inner + _MICROPHONE_NOISE * microphone, outer)
            yield (heard + _SOUND_CARD_NOISE * card)[None, : length - start]
