"""The sentences that say why a controller fails."""

import numpy as np

from ancpkg.core.above_band import STABLE_LOOP_GAIN
from ancpkg.core.plants import Plants
from ancpkg.verification.controller import ControllerBounds
from ancpkg.verification.limits import PEAK_ALLOWANCE_DB, Limit
from ancpkg.verification.loop import LoopAnalysis
from ancpkg.verification.open_loop import AboveBand


def of_a_filter(name: str, k: ControllerBounds) -> list[str]:
    """Why the filter called `name`, such as "controller", is not stable by itself."""
    if k.unstable_poles is None:
        frequency = k.tube.low[np.argmax(k.tube.ceiling)]
        return [
            f"The {name} cannot be bounded near {frequency:.1f} Hz: it has a pole on the unit "
            "circle, or too near it to tell, so no loop can be shown to be stable."
        ]
    if k.unstable_poles:
        poles = "1 pole" if k.unstable_poles == 1 else f"{k.unstable_poles} poles"
        return [
            f"The {name} itself is unstable, with {poles} outside the unit circle, so every "
            "loop fails at low gain."
        ]
    return []


def above_the_band(above: AboveBand, peak_limit: Limit) -> list[str]:
    """With its phase unknown, a loop gain x may amplify by 1 / (1 - x)."""
    for_peak = 1 - 10 ** (-peak_limit.tightest(above.cells) / 20)
    excess = np.maximum(above.likely / for_peak, above.worst / STABLE_LOOP_GAIN)
    cell = np.argmax(excess)
    if excess[cell] <= 1:
        return []
    gain = above.cells.ceiling[cell]
    return [
        f"Above the trusted band, where the phase is unknown and |G| may reach "
        f"{above.worst[cell] / gain:.3g}, the controller's gain is {20 * np.log10(gain):.1f} dB at "
        f"{above.cells.low[cell]:.1f} Hz; the loop gain there must fall by "
        f"{20 * np.log10(excess[cell]):.1f} dB."
    ]


def of_the_paths(loops: list[LoopAnalysis], plants: Plants, controller_stable: bool) -> list[str]:
    """At most one sentence a path: instability first, then the peaks from the highest down."""
    unstable, peaks = [], []
    for number, loop in enumerate(loops):
        subject = f"The loop on {plants.describe(number)}"
        if controller_stable and (crossing := loop.crossing) is not None:
            onset = f"at {crossing.frequency:.1f} Hz when the gain reaches {crossing.gain:.3g}"
            extent = "only conditionally stable" if loop.stable_at_full_gain else "unstable"
            unstable.append(
                f"{subject} may be unstable: within the measurement's error it oscillates {onset}."
                if crossing.through_error
                else f"{subject} is {extent}: it starts to oscillate {onset}."
            )
        elif not loop.stable_at_full_gain:
            unstable.append(
                f"{subject} is unstable at full gain; it comes nearest to -1 at "
                f"{loop.peak.frequency:.1f} Hz."
            )
        elif (peak := loop.violation) is not None:
            sentence = (
                f"{subject} amplifies noise by {peak.level_db:.2f} dB at {peak.frequency:.1f} Hz; "
                f"the limit is {peak.limit_db - PEAK_ALLOWANCE_DB:.1f} dB, with "
                f"{PEAK_ALLOWANCE_DB} dB of allowance."
            )
            peaks.append((-peak.level_db, sentence))
    return unstable + [sentence for _, sentence in sorted(peaks)]
