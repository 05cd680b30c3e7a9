"""The way from plants to the chip's numbers, for the jobs and the Python interface alike.

Each stage gives an `Outcome`: a filter with its verdict, or the reason why there is none.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

from scipy.sparse.linalg import ArpackError

from ancpkg.core.controllers import Controller, FirController, IirController
from ancpkg.core.outcome import NUMERICAL_ERRORS, Outcome
from ancpkg.core.plants import Plants
from ancpkg.design.grid import design_frequencies
from ancpkg.design.optimisation import Solution, optimise
from ancpkg.measurement.quality.checks import opposite_polarity
from ancpkg.measurement.weight import weight_of
from ancpkg.quantisation.cascade import DoesNotFitError, quantise
from ancpkg.reduction.methods import is_plain, reduce
from ancpkg.settings.config import Settings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.uncertainty.widening import Widening
from ancpkg.verification import verify
from ancpkg.verification.controller import count_unstable_poles

logger = logging.getLogger(__name__)

BROKE_DOWN = "broke down"
"""The status of a solver that gave no filter."""


def fit_model(name: str, plants: Plants, settings: Settings) -> UncertaintyModel:
    """The uncertainty model `name`, on the frequencies of the design."""
    frequencies = design_frequencies(plants, settings.design)
    widening = Widening.of(plants, settings.margins_in_force)
    return UncertaintyModel.fit(name, plants, frequencies, settings.uncertainty, widening)


def design_fir(
    plants: Plants, model: UncertaintyModel, settings: Settings
) -> tuple[Outcome, Solution | None]:
    """The FIR controller, and the solver's account of it."""
    if reason := opposite_polarity(plants):
        return Outcome.without_filter(reason), None
    design, margins = settings.design, settings.margins_in_force
    try:
        solution = optimise(plants, model, design, weight_of(design.weight), margins)
    except NUMERICAL_ERRORS as error:
        return _broken_down("optimisation", error), None
    return _judged_on_the_way(solution.controller, plants, model, settings, True), solution


def reduce_order(
    fir: Outcome, plants: Plants, model: UncertaintyModel, settings: Settings
) -> Outcome:
    """The biquads. They are judged anew, so an FIR controller that failed is reduced too."""
    if not isinstance(fir.controller, FirController):
        return Outcome.without_filter("The design gave no FIR controller to reduce.")
    if count_unstable_poles(fir.controller) != 0:
        return Outcome.without_filter(
            "The controller K = Q / (1 - N Q) is itself not stable, so it cannot be truncated; "
            "use design.formulation: robust, a lower gain_limit_db or peak_limit_db, or more bins."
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
        outcome, solution = design_fir(plants, model, settings)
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
    return Outcome.without_filter(f"The {stage} broke down: {error}.")
