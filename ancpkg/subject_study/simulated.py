"""The subject study on the simulated rig."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Verdict
from ancpkg.core.wearings import DUMMY_HEAD_FITS, Wearing
from ancpkg.hardware.rigs.simulated import SimulatedRig
from ancpkg.numerics.seeding import generator
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.settings.study import StudySettings
from ancpkg.simulation.cohort import fitting_of
from ancpkg.simulation.series import DUMMY_HEAD, Take
from ancpkg.subject_study.attenuation import Comparison, collect
from ancpkg.subject_study.procedure import Procedure, noise_for, order_of
from ancpkg.subject_study.results import StudyResult
from ancpkg.verification import verify, verify_with_leak

# The design's takes are numbered from 1, so take 0 gives the dummy head a new fit as well.
_TAKE_NUMBER = 0
_SEVERITY = 0.7


def study_takes(simulation: SimulationSettings, settings: StudySettings) -> list[Take]:
    """The wearings to try. A name seeds its ear, so none of these ears was in the design."""
    people = [(f"listener_{n:03}", "normal") for n in range(1, settings.simulated_wearers + 1)]
    return [
        Take(simulation.headphone, simulation.seed, subject, fit, _TAKE_NUMBER, _SEVERITY)
        for subject, fit in [*people, *((DUMMY_HEAD, fit) for fit in DUMMY_HEAD_FITS)]
    ]


def simulate_study(
    controllers: Mapping[str, IirController],
    simulation: SimulationSettings,
    settings: StudySettings,
    added_delay_us: float = 0.0,
    feedforward: Mapping[str, IirController] | None = None,
) -> StudyResult:
    """Try controllers of one sampling rate on every wearing. A howl ends only its own recording.

    A model that has a filter in `feedforward` is recorded once more, with both filters on.
    """
    if not controllers:
        return collect("simulated", [], [])
    feedforward = feedforward or {}
    rate = round(next(iter(controllers.values())).sampling_rate)
    noise = noise_for(rate, SimulatedRig.output_count, settings)
    alone: list[Comparison] = []
    both: list[Comparison] = []
    paths, leaks = {}, []
    for take in study_takes(simulation, settings):
        wearing = Wearing(take.subject, take.label)
        random = generator("rig", settings.seed, take.subject, take.label)
        rig = SimulatedRig(fitting_of(take), rate, random, 1e-6 * added_delay_us)
        procedure = Procedure(rig, noise, settings)
        for comparisons, models in ((alone, controllers), (both, feedforward)):
            for model in order_of(models, wearing, settings.seed):
                rig.feedforward = feedforward[model] if comparisons is both else None
                on = procedure.record(controllers[model]).levels
                comparisons.append(
                    Comparison(wearing, model, on, procedure.reference, procedure.floor)
                )
        paths[wearing] = rig.secondary_path
        leaks.append(rig.leak_path)

    plants, design = Plants.from_arrays(np.array(list(paths.values())), rate), DesignSettings()
    verdicts = {model: verify(k, plants, design) for model, k in controllers.items()}
    result = _collect_verified(alone, verdicts, list(paths))
    if not feedforward:
        return result
    leak_paths = Plants.from_arrays(np.array(leaks), rate)
    verdicts = {
        model: verify_with_leak(controllers[model], w, plants, leak_paths, design)
        for model, w in feedforward.items()
    }
    hybrid = _collect_verified(both, verdicts, list(paths))
    notes = [f"With its feedforward filter: {note}" for note in hybrid.notes]
    return replace(result, notes=(*result.notes, *notes), hybrid=replace(hybrid, notes=()))


def _collect_verified(
    comparisons: list[Comparison], verdicts: Mapping[str, Verdict], wearings: list[Wearing]
) -> StudyResult:
    """An unstable loop counts as a howl: one of a few hertz can outlast a recording unnoticed."""
    unstable = {
        (wearings[observation], model)
        for model, verdict in verdicts.items()
        for observation in verdict.unstable_at_full_gain
    }
    missed = [
        pair
        for pair in comparisons
        if pair.on is not None and (pair.wearing, pair.model) in unstable
    ]
    notes = [
        f"On {pair.wearing}, the {pair.model} controller stayed below the guard's limit while "
        "it was recorded, but the verifier finds its loop unstable; that counts as a howl."
        for pair in missed
    ]
    comparisons = [
        Comparison(pair.wearing, pair.model) if pair in missed else pair for pair in comparisons
    ]
    return collect("simulated", list(verdicts), comparisons, notes)
