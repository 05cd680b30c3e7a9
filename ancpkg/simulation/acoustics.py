"""A headphone on an ear, as a lumped acoustic network.

::

    source -- driver --+-- port, modes --+--------+---------+------ canal -- eardrum
                       |                 |        |         |
              front volume, vent    ear volume  cushion    leak
              (the microphone)

Noise from outside enters through the vent, the cushion and the leak. The outer microphone hears
that noise, and the rear side of the driver.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.causal import causal_response
from ancpkg.simulation.headphones import Branch, Headphone

SAMPLING_RATE = 48_000
CONVERTER_DELAY_S = 20e-6

_AIR_DENSITY = 1.2
_SOUND_SPEED = 343.0
_CANAL_AREA_M2 = 44e-6
_CANAL_LOSS = 0.04
_EARDRUM = Branch(3.5e7, 1500, 4.5e-12)
_RADIATION_HZ = 2000.0
_VOICE_COIL_CUT_HZ = 8000.0
_AMPLIFIER_CUT_HZ = 10.0
_MICROPHONE_CUT_HZ = 18.0
_CONVERTER_CUT_HZ = 15_000.0
_OUTSIDE_DELAY_S = 100e-6
_RADIATED_SHARE = 0.3  # Of the diaphragm's flow; the rear volume and its damping take the rest.


@dataclass(frozen=True)
class Fitting:
    """A headphone in one position on one ear. Each number scales a value of the `Headphone`.

    Attributes
    ----------
    leak
        The gap's width: its resistance falls with the square, its mass in proportion.
    volume, cushion
        The ear volume, and the cushion's compliance.
    canal_length, canal_area, eardrum
        The ear canal's size, and the eardrum's impedance.
    modes
        The frequency of each standing wave in the cup.
    """

    headphone: Headphone
    leak: float = 1.0
    volume: float = 1.0
    cushion: float = 1.0
    canal_length: float = 1.0
    canal_area: float = 1.0
    eardrum: float = 1.0
    modes: tuple[float, ...] = (1.0, 1.0, 1.0)

    def secondary_response(self, frequencies: RealArray) -> ComplexArray:
        """From the controller's output to its input, at frequencies in Hz."""
        s = _laplace(frequencies)
        from_driver, _ = self._pressures(s)
        return self.headphone.gain * _amplifier(s) * from_driver * _input_stage(s)

    def leak_response(self, frequencies: RealArray) -> ComplexArray:
        """From the controller's output to its input from the outer microphone."""
        s, distance = _laplace(frequencies), 1e-3 * self.headphone.rear_vent_mm
        flow = _RADIATED_SHARE * (self._pressures(s)[0] - 1) / _impedance(self.headphone.driver, s)
        monopole = s * _AIR_DENSITY / (4 * np.pi * distance) * np.exp(-s * distance / _SOUND_SPEED)
        return self.headphone.gain * _amplifier(s) * flow * monopole * _input_stage(s)

    def outer_response(self, frequencies: RealArray) -> ComplexArray:
        """From the sound outside to the controller's input from the outer microphone."""
        return _input_stage(_laplace(frequencies))

    def primary_response(
        self, frequencies: RealArray, azimuth_degrees: float = 0.0
    ) -> ComplexArray:
        """From the sound outside to the controller's input, at frequencies in Hz.

        A gain of 1 means that the headphone gives no passive attenuation. Divided by
        `outer_response`, this is the primary path P. At an azimuth of 90 degrees the sound comes
        from this ear's side, and reaches the outer microphone earliest.
        """
        s = _laplace(frequencies)
        _, from_outside = self._pressures(s)
        detour = 1e-3 * self.headphone.size_mm * np.sin(np.radians(azimuth_degrees))
        return (
            np.exp(-s * (_OUTSIDE_DELAY_S + detour / _SOUND_SPEED)) * from_outside * _input_stage(s)
        )

    def secondary_path(self, taps: int = 8192) -> RealArray:
        """The impulse response of `secondary_response`, at `SAMPLING_RATE`."""
        return _impulse_response(self.secondary_response, taps)

    def primary_path(self, taps: int = 8192) -> RealArray:
        """The impulse response of `primary_response`, at `SAMPLING_RATE`."""
        return _impulse_response(self.primary_response, taps)

    def _pressures(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The pressure at the microphone for a unit source at the driver, and for one outside."""
        parts = self.headphone
        driver, vent = 1 / _impedance(parts.driver, s), 1 / _impedance(parts.vent, s)
        # At high frequencies the gap radiates, which turns its mass into a resistance.
        moving_air = s * parts.leak.mass / self.leak * _low_pass(s, _RADIATION_HZ)
        gap = parts.leak.resistance / self.leak**2 + moving_air
        seal = 1 / gap + self.cushion / _impedance(parts.cushion, s)
        ear = seal + s * _compliance(self.volume * parts.ear_volume_cm3) + self._canal(s)
        port = _impedance(parts.port, s)
        for (frequency, quality, peak), shift in zip(parts.modes, self.modes, strict=False):
            tuned = s / (2 * np.pi * frequency * shift)
            port = port + peak / (1 + quality * (tuned + 1 / tuned))
        divider = 1 / (1 + port * ear)
        total = driver + vent + s * _compliance(parts.front_volume_cm3) + ear * divider
        return driver / total, (vent + seal * divider) / total

    def _canal(self, s: ComplexArray) -> ComplexArray:
        """The admittance of a lossy tube that ends in the eardrum."""
        tube = _AIR_DENSITY * _SOUND_SPEED / (_CANAL_AREA_M2 * self.canal_area)
        travel_s = 1e-3 * self.headphone.canal_length_mm * self.canal_length / _SOUND_SPEED
        # Losses at the wall grow with the root of the frequency; in s, that form is causal.
        line = np.tanh(s * travel_s + _CANAL_LOSS * np.sqrt(s * travel_s))
        drum = self.eardrum * _impedance(_EARDRUM, s)
        return (tube + drum * line) / (tube * (drum + tube * line))


def _laplace(frequencies: RealArray) -> ComplexArray:
    # Compliances have no finite impedance at 0 Hz, where the response is 0 anyway.
    return 2j * np.pi * np.maximum(frequencies, 1e-6)


def _impedance(branch: Branch, s: ComplexArray) -> ComplexArray:
    return branch.resistance + s * branch.mass + (1 / branch.compliance) / s


def _compliance(volume_cm3: float) -> float:
    return 1e-6 * volume_cm3 / (_AIR_DENSITY * _SOUND_SPEED**2)


def _low_pass(s: ComplexArray, cut_hz: float) -> ComplexArray:
    return 1 / (1 + s / (2 * np.pi * cut_hz))


def _high_pass(s: ComplexArray, cut_hz: float) -> ComplexArray:
    return s / (s + 2 * np.pi * cut_hz)


def _amplifier(s: ComplexArray) -> ComplexArray:
    return _high_pass(s, _AMPLIFIER_CUT_HZ) * _low_pass(s, _VOICE_COIL_CUT_HZ)


def _input_stage(s: ComplexArray) -> ComplexArray:
    """The microphone, and the converters: a delay and a third-order Butterworth low-pass."""
    x = s / (2 * np.pi * _CONVERTER_CUT_HZ)
    converters = np.exp(-s * CONVERTER_DELAY_S) / ((1 + x) * (1 + x + x**2))
    return _high_pass(s, _MICROPHONE_CUT_HZ) * converters


def _impulse_response(response: Callable[[RealArray], ComplexArray], taps: int) -> RealArray:
    length = 4 * max(taps, 8192)
    spectrum = response(np.fft.rfftfreq(length, 1 / SAMPLING_RATE).astype(float))
    return causal_response(spectrum[None], length, taps)[0]
