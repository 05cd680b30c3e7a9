"""The reduction as the settings ask for it: truncation, the move to the chip's rate, refinement."""

import logging
from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from ancpkg.core.controllers import FirController, IirController
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.core.weight import Weight
from ancpkg.errors import InputError
from ancpkg.reduction.problem import Limits
from ancpkg.reduction.refinement import refine
from ancpkg.reduction.resonators import Resonators, warped
from ancpkg.reduction.truncation import balanced_truncation
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import NO_MARGINS, MarginSettings
from ancpkg.settings.reduction import ReductionSettings
from ancpkg.uncertainty import UncertaintyModel

logger = logging.getLogger(__name__)

STARTING_LENGTH = 8192  # Samples of K that place the starting poles well enough.
STARTING_DAMPING_RATIO = 0.03
CROWDED = 0.1  # Poles nearer than this, in the logarithm of frequency.


def reduce(
    controller: FirController,
    plants: Plants,
    model: UncertaintyModel,
    design: DesignSettings,
    weight: Weight,
    reduction: ReductionSettings,
    chip: ChipSettings,
    margins: MarginSettings = NO_MARGINS,
) -> IirController:
    """Biquads for an FIR controller whose K is stable. They are still to be verified.

    Refined ones run at the chip's rate, and plainly truncated ones at the paths'.

    Raises
    ------
    InputError
        If the chip is slower than the paths.
    """
    rate = chip.sampling_rate_hz
    if rate < plants.sampling_rate:
        raise InputError(
            f"chip.sampling_rate_hz is {rate:g} and the paths are sampled at "
            f"{plants.sampling_rate:g} Hz; use at least that rate, or paths at the chip's"
        )
    highest = 2 * chip.biquads_per_ear if reduction.order == "auto" else reduction.order
    plain = is_plain(design, reduction)
    if plain:
        rate, system = plants.sampling_rate, balanced_truncation(controller, plants, highest).system
    else:
        states = highest + max(_spare_states(highest))
        system = balanced_truncation(controller, plants, states, STARTING_LENGTH).system
    limits = Limits.from_design(plants, model, design, weight, rate, margins)

    @cache
    def at_order(order: int) -> IirController:
        if plain:
            return IirController(system.leading(order).to_sos(), rate)
        refined = [refined_from(order + spare, order) for spare in _spare_states(order)]
        best = min(refined, key=lambda r: limits.objective(r.response(limits.frequencies)))
        return best.to_controller()

    def refined_from(states: int, order: int) -> Resonators:
        poles = Resonators.from_poles(system.leading(states).poles(), plants.sampling_rate, rate)
        start = _imitating(controller, _spread(poles, plants.sampling_rate / 2), limits)
        return refine(
            start,
            limits,
            order,
            reduction.lowest_resonance_hz,
            2.0**-chip.coefficient_fraction_bits,
        )

    if reduction.order != "auto":
        return at_order(reduction.order)
    reference = limits.objective(controller_response(controller, limits.model.frequencies))

    def is_enough(order: int) -> bool:
        k = controller_response(at_order(order), limits.frequencies)
        loss_db = 10 * np.log10(limits.objective(k) / reference)
        logger.debug("order %d loses %.2f dB", order, loss_db)
        return loss_db <= reduction.loss_db and limits.excess(k)[0].max() < 0.02

    orders = range(2, highest + 1, 2)
    position = bisect_left(orders, True, key=is_enough)
    if position == len(orders):
        logger.warning("No order up to %d is within reduction.loss_db; using that one.", highest)
    return at_order(orders[min(position, len(orders) - 1)])


def is_plain(design: DesignSettings, reduction: ReductionSettings) -> bool:
    """Whether nothing is refined. The `paper` formulation has no limits to refine under."""
    return reduction.method == "truncation" or design.formulation == "paper"


def _spare_states(order: int) -> tuple[int, ...]:
    """One for each start. A short filter has poorer local optima, and is quicker to refine."""
    return (4, 8, 12) if order <= 24 else (4,)


def _imitating(controller: FirController, poles: Resonators, limits: Limits) -> Resonators:
    """The resonators that follow `controller` where the paths are known, and are quiet above."""
    few = limits.select(limits.sparse_points())
    known = few.frequencies <= limits.trusted_up_to
    k = np.zeros(len(known), complex)
    k[known] = controller_response(controller, few.frequencies[known])
    return poles.fitted(few.frequencies, k, few.error_weight(k) * np.where(known, 1, 0.2))[0]


def _spread(system: Resonators, top_hz: float) -> Resonators:
    """Widen the sharpest poles, and move those that crowd each other into the widest gaps.

    Truncation can spend a third of its states on one narrow ripple of the FIR controller.
    """
    log_w, log_z = system.poles.reshape(2, -1)
    kept: list[tuple[float, float]] = []
    for w, z in sorted(zip(log_w, np.maximum(log_z, np.log(STARTING_DAMPING_RATIO)), strict=True)):
        if not kept or w - kept[-1][0] > CROWDED or abs(z - kept[-1][1]) > 1:
            kept.append((w, z))
    ends = np.log(warped(np.array([0.008, 0.9]) * top_hz, system.sampling_rate))
    while len(kept) < len(log_w):
        taken = np.sort(np.clip([*ends, *(w for w, _ in kept)], *ends))
        widest = np.argmax(np.diff(taken))
        kept.append((taken[widest : widest + 2].mean(), np.log(0.3)))
    return replace(system, poles=np.ravel(kept, order="F"))
