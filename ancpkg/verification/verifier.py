"""From a controller and the measurements to a verdict."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ancpkg.core.controllers import Controller, IirController
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Verdict
from ancpkg.errors import InputError
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.margins import NO_MARGINS, MarginSettings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification.inputs import check_shapes, unusable_numbers
from ancpkg.verification.judgement import Judgement
from ancpkg.verification.open_loop import Branch


def verify(
    controller: Controller,
    plants: Plants,
    design: DesignSettings,
    model: UncertaintyModel | None = None,
    *,
    as_measured: bool = False,
    margins: MarginSettings = NO_MARGINS,
    enforce_margins: bool = True,
) -> Verdict:
    """Judge a controller on every measured path, and on a model's set if one is given.

    Stability, peaks and margins are bounded between the grid's points as well as at them, and
    within each measurement's error. Whatever cannot be shown, such as for a coefficient that is
    NaN, fails.

    Parameters
    ----------
    controller
        At the plants' sampling rate or a higher one.
    plants
        Each must be stable at every gain from 0 to ``plants.gains[-1]``.
    design
        Gives the peak limit, to which `PEAK_ALLOWANCE_DB` is added.
    model
        Its set must stay clear of -1.
    as_measured
        Skip the bound above the trusted band, if the controller runs at the paths' rate. Never use
        this for a controller that will be exported.
    margins
        Held on every path, without an allowance. Those not asked for are still reported.
    enforce_margins
        If false, a margin that is missed goes into the verdict's `warnings`, and does not fail.

    Raises
    ------
    InputError
        If the controller is slower than the plants, or an array has the wrong shape.

    Examples
    --------
    >>> delay = Plants.from_arrays(np.array([[0.0, 1.0]]), 48_000)
    >>> half = IirController(np.array([[0.5, 0, 0, 1, 0, 0]]), 48_000)
    >>> verdict = verify(half, delay, DesignSettings())
    >>> verdict.passed, round(verdict.gain_margin_db, 1)
    (True, 6.0)
    """
    branches = [Branch(controller, plants)]
    return _judge(branches, design, model, as_measured, margins, enforce_margins)


def verify_with_leak(
    controller: IirController,
    feedforward: IirController,
    plants: Plants,
    leaks: Plants,
    design: DesignSettings,
    *,
    margins: MarginSettings = NO_MARGINS,
    enforce_margins: bool = True,
) -> Verdict:
    """Judge the loop L = G K + F W, which the feedforward filter W closes through the leak F.

    `leaks` holds F for each of the plants, in their order and at their rate.
    K and W must be stable together, each at any gain up to full. The verdict's
    `controller_gain_db` is that of W. The other arguments are those of `verify`.
    """
    if feedforward.sampling_rate != controller.sampling_rate:
        raise InputError(
            f"the feedforward filter runs at {feedforward.sampling_rate:g} Hz and the controller "
            f"at {controller.sampling_rate:g} Hz; give both at the chip's rate"
        )
    if (len(leaks.fits), leaks.sampling_rate) != (len(plants.fits), plants.sampling_rate):
        raise InputError(
            f"there are {len(leaks.fits)} leak paths at {leaks.sampling_rate:g} Hz for "
            f"{len(plants.fits)} secondary paths at {plants.sampling_rate:g} Hz; give one for each"
        )
    leak_paths = replace(leaks, gain_tolerance_db=plants.gain_tolerance_db)
    branches = [Branch(controller, plants), Branch(feedforward, leak_paths)]
    return _judge(branches, design, None, False, margins, enforce_margins)


def _judge(
    branches: Sequence[Branch],
    design: DesignSettings,
    model: UncertaintyModel | None,
    as_measured: bool,
    margins: MarginSettings,
    enforce_margins: bool,
) -> Verdict:
    for branch in branches:
        check_shapes(*branch)
    if faults := [fault for branch in branches for fault in unusable_numbers(*branch)]:
        all_paths = tuple(range(len(branches[0].plants.impulse_responses)))
        return Verdict(
            reasons=tuple(faults),
            unstable_observations=all_paths,
            unstable_at_full_gain=all_paths,
            observation_peaks_db=(np.inf,) * len(all_paths),
        )
    # Division by zero and overflow give radii that are not finite, and those fail every test.
    with np.errstate(all="ignore"):
        return Judgement(branches, design, margins).verdict(model, as_measured, enforce_margins)
