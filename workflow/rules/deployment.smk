"""From each cascade to the chip's numbers and the exports; on request, into an ADAU1787."""

from ancpkg.engine.job import CALL, Call
from ancpkg.exports.formats import FILE_NAMES


rule quantise_controller:
    input:
        FILES.plants,
        FILES.model("{model}"),
        FILES.fir("{model}"),
        FILES.reduced("{model}"),
    output:
        FILES.quantised("{model}"),
    log:
        FILES.log("quantise_controller/{model}"),
    params:
        **call("deployment.write_quantised", "quantised"),
    priority: 2
    conda:
        conda_environment
    script:
        "../scripts/job.py"


# The exports are not listed as outputs, because the verdicts decide which of them exist.
rule deploy_controller:
    input:
        FILES.plants,
        FILES.model("{model}"),
        FILES.quantised("{model}"),
        FILES.feedforward("{model}"),
        FILES.playback("{model}"),
        bank_table,
    output:
        FILES.manifest("{model}"),
    log:
        FILES.log("deploy_controller/{model}"),
    params:
        **call(
            "deployment.write_exports",
            "exports",
            reads=bank_table,
            entries=measured_entries,
            outer_entries=measured_outer_entries,
        ),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


# Makes each export a target: asking for one gives the file, or fails with the reason.
rule restore_export:
    input:
        FILES.manifest("{model}"),
        FILES.quantised("{model}"),
    output:
        FILES.exports("{model}") / "{file_name}",
    log:
        FILES.log("restore_export/{model}/{file_name}"),
    wildcard_constraints:
        file_name="|".join(map(re.escape, FILE_NAMES)),
    params:
        **call("deployment.restore_export", "exports"),
    localrule: True
    conda:
        conda_environment
    script:
        "../scripts/job.py"


# These have no output, so they run whenever they are named, and never otherwise.
for name, device in DEVICES.items():
    files = STUDY.device(name)
    for model in [*device.models, "off"]:
        arguments = {"device": name, "model": model}

        rule:
            name:
                f"load-{name}-{model}"
            input:
                [] if model == "off" else [files.manifest(model), files.findings],
            log:
                files.log(f"load_controller/{model}"),
            params:
                **{CALL: Call("loading.load", "exports", study.files, [device], arguments)},
            localrule: True
            conda:
                conda_environment
            script:
                "../scripts/job.py"
