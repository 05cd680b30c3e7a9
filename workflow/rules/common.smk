"""The study's settings and measurements, checked before any job starts."""

import re
from pathlib import Path

from ancpkg.engine.supervision import STATE, stopping_at_wrong_input, supervise
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.settings.reading import load_devices
from ancpkg.settings.models import MODELS

SCRIPTS = str(Path(workflow.basedir) / "scripts")

# There is no `configfile:` directive, because Snakemake would merge the devices of config.yaml
# into a study that is given with --configfile.
with stopping_at_wrong_input():
    DEVICES = load_devices(
        [Path(file) for file in workflow.overwrite_configfiles or ["config.yaml"]],
        workflow.config_settings.config,
    )
    CATALOGUES = {name: catalogue_of(device, STATE / "headers") for name, device in DEVICES.items()}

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
    withdraw_stale_exports()
    for name, catalogue in CATALOGUES.items():
        for note in catalogue.notes:
            logger.info(f"[{name}] {note}")


# These take less time than a cluster needs to start a job.
localrules:
    simulate_excitation,
    restore_export,
    report,
    publish,


wildcard_constraints:
    device="|".join(map(re.escape, DEVICES)),
    model="|".join(MODELS),


def setting(section):
    """One section of the device's settings, as a parameter: a change reruns the rule."""
    return lambda wildcards: getattr(DEVICES[wildcards.device], section).model_dump_json()


def for_each_model(pattern):
    """A file for each of the device's models, as a rule's input."""
    return lambda wildcards: expand(pattern, model=DEVICES[wildcards.device].models, **wildcards)
