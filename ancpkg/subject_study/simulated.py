"""The study on the simulated rig."""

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
from ancpkg.subject_study.attenuation import Trial, collect
from ancpkg.subject_study.procedure import Sitting, noise_for, order_of
from ancpkg.subject_study.results import StudyResult
from ancpkg.verification import verify

# The series numbers its takes from 1, so the dummy head, too, is fitted anew.
_TAKE_NUMBER = 0
_SEVERITY = 0.7


def study_takes(simulation: SimulationSettings, settings: StudySettings) -> list[Take]:
    """The study's wearings. The design's wearers have other names, and so other ears."""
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
    trials, paths = [], {}
    for take in study_takes(simulation, settings):
        wearing = Wearing(take.subject, take.label)
        random = generator("rig", settings.seed, take.subject, take.label)
        rig = SimulatedRig(fitting_of(take), rate, random, 1e-6 * added_delay_us)
        sitting = Sitting(rig, noise, settings)
        for model in order_of(controllers, wearing, settings.seed):
            on = sitting.record(controllers[model]).levels
            trials.append(Trial(wearing, model, on, sitting.reference, sitting.floor))
        paths[wearing] = rig.secondary_path

    # An oscillation of a few hertz can take longer to grow than a recording lasts.
    plants = Plants.from_arrays(np.array(list(paths.values())), rate)
    unstable = {
        (list(paths)[observation], model)
        for model, controller in controllers.items()
        for observation in verify(controller, plants, DesignSettings()).unstable_at_full_gain
    }
    missed = [t for t in trials if t.on is not None and (t.wearing, t.model) in unstable]
    notes = [
        f"On {t.wearing}, the {t.model} controller stayed below the guard's limit while it was "
        "recorded, but the verifier finds its loop unstable; that counts as a howl."
        for t in missed
    ]
    trials = [Trial(t.wearing, t.model) if t in missed else t for t in trials]
    return collect("simulated", list(controllers), trials, notes)
