"""Probe filters: what they are, and what their measured responses tell about the chip.

Every probe is stable under either sign of a1 and a2, at any rate, and has a gain of at most 1.
Until the loop is known to be open, the gain is so small that a closed one cannot howl.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.response import controller_response
from ancpkg.hardware.adau1787 import Adau1787
from ancpkg.hardware.commissioning.transfer import BANDS_HZ, Transfer
from ancpkg.hardware.placement import Filters
from ancpkg.hardware.rigs.laboratory import ThroughChip
from ancpkg.hardware.rigs.protocol import DropoutError, RejectedTakeError
from ancpkg.hardware.rigs.sound_card import SoundCard
from ancpkg.hardware.rigs.sweep_takes import play_sweep
from ancpkg.numerics.arrays import RealArray

MAX_DEVIATION = 0.1
"""Two responses count as equal up to this |ratio - 1|, which is 0.8 dB or 6 degrees."""

MAX_ERROR = MAX_DEVIATION / 4
"""A band counts as measured if its ratio has no larger standard error."""

TRIES = 3
"""How often a sweep is played before a dropout rejects it, and with it the sweeps before it."""

Signs = Literal["as set", "opposite", "neither"]

# With |a1| + |a2| < 1 and b0 + b1 + b2 = 1 - |a1| - |a2|, the gain is at most 1 for any signs.
_RECURSIVE = np.array([0.05, 0.03, 0.02, 1, -0.5, -0.4])
_TWO_SAMPLES = np.array([0.0, 0, 1, 1, 0, 0])
# Every headphone carries these bands, whatever its fit.
_MIDDLE = (BANDS_HZ >= 200) & (BANDS_HZ <= 4000)


@dataclass(frozen=True, eq=False)
class Prober:
    """Sweeps through the feedback cascades. Each result is a list with one entry per microphone.

    The card's last input is the loopback.
    """

    card: SoundCard
    driver: Adau1787
    sweep: RealArray

    def measure(self, filters: Filters, level: float = 1.0) -> list[Transfer]:
        """The response from the chip's input to each microphone, with these filters loaded."""
        through = ThroughChip(self.card, self.driver, filters)
        for remaining in reversed(range(TRIES)):
            try:
                signals, *_ = play_sweep(through, level * self.sweep, audible=0)
                break
            except DropoutError:
                if not remaining:
                    raise
        return [Transfer.of(heard, signals[-1], self.card.sampling_rate) for heard in signals[:-1]]

    def check_wiring(self, gain: float) -> list[int]:
        """Check with cascades of a harmless `gain` that the loop is open, before any other probe.

        An ear that no microphone hears cannot be checked, so the driver keeps it silent afterwards.

        Returns
        -------
        For each microphone, its ear among `Placement.ears`.

        Raises
        ------
        RejectedTakeError
            If the sweep bypasses the cascades or does not pass them, or the loop is closed.
        """
        ears = self._ears_heard(gain)
        self.driver.keep_to(ears)
        silent, plus = self.measure({}), self.chains(gain)
        for number, (bypass, chain) in enumerate(zip(silent, plus, strict=True), start=1):
            ratio, error = bypass.over(chain)
            if np.median(error[_MIDDLE]) > MAX_ERROR:
                raise RejectedTakeError(
                    f"microphone {number} does not hear the sweep through the chip clearly; check "
                    "that the card's output feeds the chip's input for that microphone, and raise "
                    "the level"
                )
            if np.median(abs(ratio[_MIDDLE])) > MAX_DEVIATION:
                raise RejectedTakeError(
                    f"microphone {number} hears the sweep although the feedback cascade is "
                    "silent, so the sweep bypasses it; feed the card's output into the chip's "
                    "input for that microphone"
                )
        # Round a closed loop, gains of +g and -g give responses that are not each other's negative.
        minus = self.chains(-gain)
        for first, second in zip(plus, minus, strict=True):
            if first.deviations(second.times(-1)).max() > MAX_DEVIATION:
                raise RejectedTakeError(
                    "the response changes with the cascade's sign, so the loop is closed; "
                    "disconnect the inner microphone from the chip. If it is disconnected, the "
                    "headphone moved, or the chip's three banks hold different parameters"
                )
        return ears

    def chains(self, gain: float = 1.0) -> list[Transfer]:
        """The response with cascades that only have a gain."""
        return self._probe([np.array([gain, 0, 0, 1, 0, 0])])

    def sampling_rates(self, chains: list[Transfer]) -> list[float]:
        """The rate in Hz, from the delay when every biquad delays by two samples; 0 without any."""
        count = min(map(len, self.driver.placement.cascades["feedback"]))
        probes = self._probe([_TWO_SAMPLES] * count)
        delays = [probe.delay_after(chain) for probe, chain in zip(probes, chains, strict=True)]
        return [2 * count / delay if delay > 1e-7 else 0.0 for delay in delays]

    def feedback_signs(self, chains: list[Transfer], rates: list[float]) -> list[Signs]:
        """Whether the chip reads a1 and a2 as `chip.feedback_signs` says."""
        probes = self._probe([_RECURSIVE])
        return [_signs(*each) for each in zip(probes, chains, rates, strict=True)]

    def _ears_heard(self, gain: float) -> list[int]:
        """For each microphone, the cascade through which it hears the sweep loudest."""
        ears, levels = self.driver.placement.ears, []
        if len(ears) == 1:
            return ears * (len(self.card.inputs) - 1)
        for ear in ears:
            self.driver.keep_to([ear])
            levels.append([np.linalg.norm(chain.values) for chain in self.chains(gain)])
        return [ears[loudest] for loudest in np.argmax(levels, axis=0)]

    def _probe(self, rows: list[RealArray]) -> list[Transfer]:
        return self.measure(self.driver.filters_for(np.array(rows)))


def _signs(probe: Transfer, chain: Transfer, rate: float) -> Signs:
    if not rate:
        return "neither"
    hypotheses: dict[Signs, RealArray] = {
        "as set": _RECURSIVE,
        "opposite": _RECURSIVE * [1, 1, 1, 1, -1, -1],
    }
    fitting = []
    for signs, row in hypotheses.items():
        expected = controller_response(IirController(row[None], rate), chain.frequencies)
        if probe.deviations(chain.times(expected))[rate / 4 > BANDS_HZ].max() <= MAX_DEVIATION:
            fitting.append(signs)
    if len(fitting) > 1:
        raise RejectedTakeError(
            "noise hides the sign of a1 and a2; raise the level or the duration"
        )
    return fitting[0] if fitting else "neither"
