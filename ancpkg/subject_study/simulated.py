"""The subject study on the simulated rig."""

from collections.abc import Mapping

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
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
from ancpkg.verification import verify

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
) -> StudyResult:
    """Try controllers of one sampling rate on every wearing. A howl ends only its own recording."""
    if not controllers:
        return collect("simulated", [], [])
    rate = round(next(iter(controllers.values())).sampling_rate)
    noise = noise_for(rate, SimulatedRig.output_count, settings)
    comparisons, paths = [], {}
    for take in study_takes(simulation, settings):
        wearing = Wearing(take.subject, take.label)
        random = generator("rig", settings.seed, take.subject, take.label)
        rig = SimulatedRig(fitting_of(take), rate, random, 1e-6 * added_delay_us)
        procedure = Procedure(rig, noise, settings)
        for model in order_of(controllers, wearing, settings.seed):
            on = procedure.record(controllers[model]).levels
            comparisons.append(Comparison(wearing, model, on, procedure.reference, procedure.floor))
        paths[wearing] = rig.secondary_path

    # An oscillation of a few hertz can take longer to grow than a recording lasts.
    plants = Plants.from_arrays(np.array(list(paths.values())), rate)
    unstable = {
        (list(paths)[observation], model)
        for model, controller in controllers.items()
        for observation in verify(controller, plants, DesignSettings()).unstable_at_full_gain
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
    return collect("simulated", list(controllers), comparisons, notes)
