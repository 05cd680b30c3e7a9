"""The study's settings and measurements, checked before any job starts."""

import re
from pathlib import Path

from ancpkg.engine.calls import STATE, Calls
from ancpkg.engine.supervision import stopping_at_wrong_input, supervise
from ancpkg.exports.withdrawal import withdraw_stale
from ancpkg.files.layout import DeviceFiles, StudyFiles
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.settings.models import MODELS
from ancpkg.settings.reading import load_devices

STUDY = StudyFiles()
FILES = STUDY.device("{device}")

# There is no `configfile:` directive, because Snakemake would merge the devices of config.yaml
# into a study that is given with --configfile.
with stopping_at_wrong_input():
    DEVICES = load_devices(
        [Path(file) for file in workflow.overwrite_configfiles or ["config.yaml"]],
        workflow.config_settings.config,
    )
    CATALOGUES = {name: catalogue_of(device, STATE / "headers") for name, device in DEVICES.items()}

call = Calls(DEVICES)

supervise(
    workflow,
    measurements=[
        file
        for name, catalogue in CATALOGUES.items()
        if not DEVICES[name].simulation
        for subject in catalogue.subjects
        for file in catalogue.files(subject)
    ],
)


onstart:
    models = {name: set(device.models) for name, device in DEVICES.items()}
    for job in workflow.dag.jobs:
        if job.name == "deploy_controller":
            models[job.wildcards.device].add(job.wildcards.model)
    renewed = {
        (job.params.call.kind, job.wildcards.device, job.wildcards.get("model"))
        for job in workflow.dag.needrun_jobs()
        if job.wildcards.get("device")
    }
    withdraw_stale(STUDY, models, renewed)
    for name, catalogue in CATALOGUES.items():
        for note in catalogue.notes:
            logger.info(f"[{name}] {note}")


wildcard_constraints:
    device="|".join(map(re.escape, DEVICES)),
    model="|".join(MODELS),


def for_each_model(*stages):
    """As a rule's input, each model's file from these methods of `DeviceFiles`."""
    return lambda wildcards: [
        stage(STUDY.device(wildcards.device), model)
        for stage in stages
        for model in DEVICES[wildcards.device].models
    ]


def noise_recording(wildcards):
    """The recording that the weight is made from, if there is one."""
    file = DEVICES[wildcards.device].design.weight.noise_recording
    return ancient([file.as_posix()] if file else [])
