"""W and M in the chip's numbers, with poles fast enough for its arithmetic."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Margin
from ancpkg.quantisation.cascade import DoesNotFitError, quantise
from ancpkg.quantisation.fixed_point import simulate_outside_loop
from ancpkg.settings.config import Settings


def quantised_within_limits(
    design: Callable[[float], IirController],
    floors_hz: Iterable[float],
    feedback: IirController,
    plants: Plants,
    settings: Settings,
    *,
    into_feedback: bool,
) -> tuple[IirController, list[Margin]]:
    """The first design that keeps the chip's limits in simulation, or else the last; and those.

    `design` takes the lowest resonance in Hz. It gets each of `floors_hz` in turn, and never less
    than `reduction.lowest_resonance_hz`. Slow poles fit the bass better, and amplify round-off.
    """
    chip = settings.chip

    def attempt(lowest_hz: float) -> tuple[IirController, list[Margin]]:
        exact = design(lowest_hz)
        # No spare biquads. Whether the three filters fit the chip together is for the export.
        cascade = quantise(exact, chip.model_copy(update={"biquads_per_ear": len(exact.sos)}))
        levels = simulate_outside_loop(cascade, feedback, plants, chip, into_feedback=into_feedback)
        headroom_db = math.inf if levels.overflow_margin_db is None else levels.overflow_margin_db
        headroom = Margin.of("simulated headroom", headroom_db, chip.min_headroom_db, "dB", False)
        return cascade, [headroom, *levels.rounding_margins(chip)]

    *lower, highest = sorted({max(hz, settings.reduction.lowest_resonance_hz) for hz in floors_hz})
    for lowest_hz in lower:
        with suppress(DoesNotFitError):
            cascade, limits = attempt(lowest_hz)
            if all(limit.kept for limit in limits):
                return cascade, limits
    return attempt(highest)
