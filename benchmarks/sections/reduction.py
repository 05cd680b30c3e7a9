"""From the FIR controller to the chip's biquads, against the time of the optimisation."""

import logging
from contextlib import suppress
from functools import partial

from ancpkg.core.controllers import FirController, IirController
from ancpkg.core.outcome import NUMERICAL_ERRORS
from ancpkg.core.plants import Plants
from ancpkg.measurement.weight import weight_of
from ancpkg.quantisation.cascade import quantise
from ancpkg.reduction.methods import reduce
from ancpkg.settings.config import Settings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import verify
from benchmarks.designs import design
from benchmarks.markdown import Row, Section, Target
from benchmarks.measuring import measure
from benchmarks.plan import Plan

logger = logging.getLogger(__name__)

MOST_SOLVES = 2
WARM_UP_ORDER = 4


def reduction(plan: Plan) -> Section:
    """Reduce and quantise each model's default design."""
    plants, settings = plan.plants, plan.settings
    rows: list[Row] = []
    targets = []
    for name in settings.models:
        designed = design(name, plants, settings)
        model, solve = designed.fit.value, designed.solve
        arguments = solve.value.controller, plants, model, settings
        claim = f"{name}: verified biquads within {MOST_SOLVES} times the optimisation"
        logger.info("%s: reduction and quantisation", name)
        try:
            measured = measure(partial(_biquads, *arguments), partial(_warm_up, *arguments))
        except NUMERICAL_ERRORS as error:
            targets.append(Target(claim, f"no filter: {error}", False))
            continue
        margins = settings.margins_in_force
        passed = verify(measured.value, plants, settings.design, model, margins=margins).passed
        ratio, verdict = measured.seconds / solve.seconds, "passed" if passed else "failed"
        rows.append(
            {
                "Model": name,
                "Biquads": len(measured.value.sos),
                "Verdict": verdict,
                "Optimisation, s": solve.seconds,
                "Reduction and quantisation, s": measured.seconds,
                "Ratio": ratio,
                "Peak, MB": measured.peak_mb,
            }
        )
        targets.append(Target(claim, f"{ratio:.2f}, {verdict}", passed and ratio <= MOST_SOLVES))
    method = (
        f"Order {settings.reduction.order} at {settings.chip.sampling_rate_hz:g} Hz, from the "
        "default design. CPU time on one thread. The final verdict is timed on neither side."
    )
    return Section("Reduction and quantisation", method, rows, targets)


def _biquads(
    controller: FirController, plants: Plants, model: UncertaintyModel, settings: Settings
) -> IirController:
    reduced = reduce(
        controller,
        plants,
        model,
        settings.design,
        weight_of(settings.design.weight),
        settings.reduction,
        settings.chip,
        settings.margins_in_force,
    )
    return quantise(reduced, settings.chip)


def _warm_up(
    controller: FirController, plants: Plants, model: UncertaintyModel, settings: Settings
) -> None:
    low = settings.reduction.model_copy(update={"order": WARM_UP_ORDER})
    with suppress(*NUMERICAL_ERRORS):
        _biquads(controller, plants, model, settings.model_copy(update={"reduction": low}))
