"""The three filters of an earphone.

With the music m, the outer microphone's signal x and the inner one's e, the loudspeaker plays

    u = m - W x - K (e - M m),    where    e = P x0 + G u    and    x = x0 + F u.

x0 is the noise outside, P the primary path, G the secondary path and F the leak. No filter holds
its minus sign.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.spectra import uniform_response
from ancpkg.settings.hybrid import PlaybackSettings

MUSIC_BAND_HZ = (30.0, 8000.0)
"""Where the playback filter is judged."""


@dataclass(frozen=True, eq=False)
class FilterSet:
    """The feedback controller K, with the feedforward filter W and the playback filter M if any."""

    feedback: IirController
    feedforward: IirController | None = None
    playback: IirController | None = None

    @classmethod
    def of(
        cls, feedback: Outcome, feedforward: Outcome | None = None, playback: Outcome | None = None
    ) -> Self | None:
        """The filters that passed; None if K did not, since the others are designed for it."""
        k, w, m = map(passed_biquads, (feedback, feedforward, playback))
        return None if k is None else cls(k, w, m)


def passed_biquads(outcome: Outcome | None) -> IirController | None:
    """The outcome's cascade, if it has one that passed."""
    if outcome and outcome.verdict.passed and isinstance(outcome.controller, IirController):
        return outcome.controller
    return None


def music_frequencies(sampling_rate: float) -> RealArray:
    """48 to the octave, from 20 Hz to the top of the band in which such paths are trusted."""
    top = min(TRUSTED_BAND * sampling_rate / 2, 20_000)
    return np.geomspace(20, top, round(48 * np.log2(top / 20)))


def playback_ceiling_db(settings: PlaybackSettings, plants: Plants) -> float:
    """The most |M|, in absolute dB."""
    largest = np.abs(uniform_response(plants.impulse_responses[plants.normal], 2048)).max()
    return float(20 * np.log10(largest + 1e-100) + settings.gain_limit_db)
