"""From each cascade to the chip's numbers and the exports; on request, into an ADAU1787."""

import json

from ancpkg.exports.formats import FILE_NAMES
from ancpkg.exports.manifest import settings_of
from ancpkg.exports.withdrawal import withdraw_stale
from ancpkg.measurement.entries import entries_to_json


def measured_entries(wildcards):
    """All paths of a measured device, whose files the manifest names."""
    entries = [] if DEVICES[wildcards.device].simulation else CATALOGUES[wildcards.device].entries
    return entries_to_json(sorted(entries, key=repr))


def withdraw_stale_exports():
    """Called before the first job, so that no export outlives a job that fails on the way to it."""
    models = {name: set(device.models) for name, device in DEVICES.items()}
    for job in workflow.dag.jobs:
        if job.name == "deploy_controller":
            models[job.wildcards.device].add(job.wildcards.model)
    renewed = [Path(file) for job in workflow.dag.needrun_jobs() for file in job.output]
    withdraw_stale(Path("results"), models, renewed)


# The exports are not listed as outputs, because the verdicts decide which of them exist.
rule deploy_controller:
    input:
        plants="results/{device}/plants.nc",
        model="results/{device}/models/{model}.nc",
        controller="results/{device}/controllers/{model}.nc",
        reduced="results/{device}/reduced/{model}.nc",
    output:
        quantised="results/{device}/quantised/{model}.nc",
        manifest="results/{device}/deploy/{model}/manifest.json",
    log:
        "results/{device}/logs/deploy_controller/{model}.log",
    params:
        settings=lambda wildcards: json.dumps(settings_of(DEVICES[wildcards.device])),
        entries=measured_entries,
    script:
        SCRIPTS + "/deploy_controller.py"


# Makes each export a target: asking for one gives the file, or fails with the reason.
rule restore_export:
    input:
        manifest="results/{device}/deploy/{model}/manifest.json",
        quantised="results/{device}/quantised/{model}.nc",
    output:
        "results/{device}/deploy/{model}/{export}",
    log:
        "results/{device}/logs/restore_export/{model}/{export}.log",
    wildcard_constraints:
        export="|".join(map(re.escape, FILE_NAMES)),
    script:
        SCRIPTS + "/restore_export.py"


# These have no output, so they run whenever they are named, and never otherwise.
for device_name, device in DEVICES.items():
    for model_name in [*device.models, "off"]:

        rule:
            name:
                f"load-{device_name}-{model_name}"
            localrule: True
            input:
                (
                    []
                    if model_name == "off"
                    else f"results/{device_name}/deploy/{model_name}/manifest.json"
                ),
            log:
                f"results/{device_name}/logs/load_controller/{model_name}.log",
            params:
                device=device.model_dump_json(),
                model=model_name,
            script:
                SCRIPTS + "/load_controller.py"
