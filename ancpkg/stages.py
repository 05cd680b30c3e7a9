"""The way from plants to the chip's numbers, for the jobs and the Python interface alike.

Each stage gives an `Outcome`: a filter with its verdict, or the reason why there is none.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

from scipy.sparse.linalg import ArpackError

from ancpkg.core.controllers import Controller, FirController, IirController
from ancpkg.core.hybrid import passed_biquads
from ancpkg.core.outcome import NUMERICAL_ERRORS, Outcome
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Margin, Verdict
from ancpkg.design.grid import design_frequencies
from ancpkg.design.optimisation import Solution, optimise
from ancpkg.hybrid.feedforward import feedforward_biquads
from ancpkg.hybrid.playback import playback_biquads
from ancpkg.measurement.quality.checks import opposite_polarity
from ancpkg.measurement.weight import weight_of
from ancpkg.quantisation.cascade import DoesNotFitError, quantise
from ancpkg.quantisation.fixed_point import simulate
from ancpkg.quantisation.metrics import FixedPointMetrics
from ancpkg.reduction.methods import is_plain, reduce
from ancpkg.settings.config import Settings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.uncertainty.widening import Widening
from ancpkg.verification import verify
from ancpkg.verification.controller import count_unstable_poles
from ancpkg.verification.filter_set import NO_NORMAL_PRIMARY, verify_feedforward, verify_playback

logger = logging.getLogger(__name__)

BROKE_DOWN = "broke down"
"""The status of a solver that gave no filter."""

_NO_FEEDBACK = "No feedback controller passed, and this filter is designed for one."


def fit_model(name: str, plants: Plants, settings: Settings) -> UncertaintyModel:
    """The uncertainty model `name`, on the frequencies of the design."""
    frequencies = design_frequencies(plants, settings.design)
    widening = Widening.of(plants, settings.margins_in_force)
    return UncertaintyModel.fit(name, plants, frequencies, settings.uncertainty, widening)


def design_fir(
    plants: Plants, model: UncertaintyModel, settings: Settings, judge: bool = True
) -> tuple[Outcome, Solution | None]:
    """The FIR controller, and the solver's account of it. Unless judged, it counts as failed."""
    if reason := opposite_polarity(plants):
        return Outcome.without_filter(reason), None
    design, margins = settings.design, settings.margins_in_force
    try:
        solution = optimise(plants, model, design, weight_of(design.weight), margins)
    except NUMERICAL_ERRORS as error:
        return _broken_down("optimisation", error), None
    if not judge:
        return Outcome(solution.controller, Verdict(reasons=("It was not verified.",))), solution
    return _judged_on_the_way(solution.controller, plants, model, settings, True), solution


def reduce_order(
    fir: Outcome, plants: Plants, model: UncertaintyModel, settings: Settings
) -> Outcome:
    """The biquads. They are judged anew, so an FIR controller that failed is reduced too."""
    if not isinstance(fir.controller, FirController):
        return Outcome.without_filter(f"The design gave no FIR controller to reduce. {fir.reason}")
    if count_unstable_poles(fir.controller) != 0:
        cure = "lower design.gain_limit_db or design.peak_limit_db, or raise design.bins"
        if settings.design.formulation == "paper":
            cure = "use design.formulation: robust"
        return Outcome.without_filter(
            "The controller K = Q / (1 - N Q) is itself not stable, so it cannot be truncated; "
            f"{cure}."
        )
    design, reduction, chip = settings.design, settings.reduction, settings.chip
    weight, margins = weight_of(design.weight), settings.margins_in_force
    try:
        controller = reduce(fir.controller, plants, model, design, weight, reduction, chip, margins)
    except (*NUMERICAL_ERRORS, ArpackError) as error:
        return _broken_down("reduction", error)
    return _judged_on_the_way(controller, plants, model, settings, is_plain(design, reduction))


def quantise_biquads(
    fir: Outcome, iir: Outcome, plants: Plants, model: UncertaintyModel, settings: Settings
) -> Outcome:
    """The biquads in the chip's numbers.

    A filter that failed is not released because some approximation of it happens to pass. Refined
    biquads are a design of their own, so only under `paper` must the FIR controller pass too.
    """
    if not isinstance(iir.controller, IirController):
        return Outcome.without_filter(f"There are no biquads to quantise. {iir.reason}")
    try:
        controller = quantise(iir.controller, settings.chip)
    except DoesNotFitError as error:
        return Outcome.without_filter(str(error))
    except NUMERICAL_ERRORS as error:
        return _broken_down("quantisation", error)
    design = settings.design
    verdict = verify(controller, plants, design, model, margins=settings.margins_in_force)
    sources = {"IIR": iir} | ({"FIR": fir} if design.formulation == "paper" else {})
    for form, source in sources.items():
        if verdict.passed and not source.verdict.passed:
            reason = f"It comes from an {form} controller that failed. {source.verdict.reasons[0]}"
            verdict = replace(verdict, passed=False, reasons=(reason,))
    return Outcome(controller, verdict)


def judge_arithmetic(
    quantised: Outcome, plants: Plants, settings: Settings
) -> tuple[Outcome, FixedPointMetrics | None]:
    """The outcome once its fixed-point simulation is judged too, and that simulation's levels.

    Without margins, a limit that is missed only gives a warning. Folds and trade-off curves leave
    this stage out, because they export nothing.
    """
    controller, verdict = quantised.controller, quantised.verdict
    if not (isinstance(controller, IirController) and verdict.controller_stable):
        return quantised, None
    metrics = simulate(controller, plants, settings.chip)
    if verdict.stable:
        verdict = metrics.judge(verdict, settings.chip, settings.margins_in_force.enabled)
    return Outcome(controller, verdict), metrics


def design_feedforward(
    feedback: Outcome, plants: Plants, outer: OuterPaths | None, settings: Settings
) -> Outcome:
    """The feedforward filter W for a quantised controller, in the chip's numbers."""
    if not settings.feedforward.enabled:
        return Outcome.without_filter("feedforward.enabled is false.")
    if outer is None or not outer.plants.normal[outer.wearings].any():
        return Outcome.without_filter(NO_NORMAL_PRIMARY)
    if (k := passed_biquads(feedback)) is None:
        return Outcome.without_filter(_NO_FEEDBACK)
    try:
        w, limits = feedforward_biquads(
            k, plants, outer, weight_of(settings.design.weight), settings
        )
    except NUMERICAL_ERRORS as error:
        return _broken_down("feedforward design", error)
    return Outcome(
        w, _with_arithmetic(verify_feedforward(k, w, plants, outer, settings), limits, settings)
    )


def design_playback(feedback: Outcome, plants: Plants, settings: Settings) -> Outcome:
    """The playback filter M for a quantised controller, in the chip's numbers."""
    if not settings.playback.enabled:
        return Outcome.without_filter("playback.enabled is false.")
    if (k := passed_biquads(feedback)) is None:
        return Outcome.without_filter(_NO_FEEDBACK)
    try:
        m, limits = playback_biquads(k, plants, settings)
    except NUMERICAL_ERRORS as error:
        return _broken_down("playback design", error)
    return Outcome(m, _with_arithmetic(verify_playback(k, m, plants, settings), limits, settings))


def _with_arithmetic(verdict: Verdict, limits: list[Margin], settings: Settings) -> Verdict:
    cure = "Raise chip.biquad_fraction_bits if the chip allows, or lower this filter's order."
    return verdict.with_limits(dict.fromkeys(limits, cure), settings.margins_in_force.enabled)


class Solved(NamedTuple):
    """A controller, and how the solver ended on the way to it."""

    outcome: Outcome
    solver_status: str


def all_stages(
    name: str,
    plants: Plants,
    settings: Settings,
    model: UncertaintyModel | None = None,
    fir: Solved | None = None,
) -> Solved:
    """Fit the model `name`, design, reduce and quantise; less the parts that are given."""
    if model is None:
        model = fit_model(name, plants, settings)
    if fir is None:
        # Only under `paper` does the FIR controller's verdict bear on the result.
        judge = settings.design.formulation == "paper"
        outcome, solution = design_fir(plants, model, settings, judge)
        fir = Solved(outcome, solution.status if solution else BROKE_DOWN)
    iir = reduce_order(fir.outcome, plants, model, settings)
    return Solved(quantise_biquads(fir.outcome, iir, plants, model, settings), fir.solver_status)


def _judged_on_the_way(
    controller: Controller,
    plants: Plants,
    model: UncertaintyModel,
    settings: Settings,
    as_measured: bool,
) -> Outcome:
    """The margins are shown here, and enforced on the quantised biquads."""
    verdict = verify(
        controller,
        plants,
        settings.design,
        model,
        as_measured=as_measured,
        margins=settings.margins_in_force,
        enforce_margins=False,
    )
    return Outcome(controller, verdict)


def _broken_down(stage: str, error: Exception) -> Outcome:
    logger.debug("Traceback of the failure:", exc_info=True)
    return Outcome.without_filter(f"The {stage} broke down: {str(error).rstrip('.')}.")
