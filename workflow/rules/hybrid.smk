"""From each quantised controller to its feedforward filter and its playback filter."""


rule design_feedforward:
    input:
        FILES.plants,
        FILES.quantised("{model}"),
        outer_paths_file,
        noise_recording,
    output:
        FILES.feedforward("{model}"),
    log:
        FILES.log("design_feedforward/{model}"),
    params:
        **call(
            "hybrid.write_feedforward",
            "feedforward",
            reads=noise_recording,
            has_outer=has_outer_paths,
        ),
    priority: 1
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule design_playback:
    input:
        FILES.plants,
        FILES.quantised("{model}"),
    output:
        FILES.playback("{model}"),
    log:
        FILES.log("design_playback/{model}"),
    params:
        **call("hybrid.write_playback", "playback"),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule validate_feedforward:
    input:
        FILES.plants,
        FILES.outer_paths,
        FILES.fold("{fold}", RECOMMENDED),
        noise_recording,
    output:
        FILES.feedforward_fold("{fold}"),
    log:
        FILES.log("validate_feedforward/{fold}"),
    wildcard_constraints:
        fold=r"[1-9]\d*",
    params:
        **call(
            "hybrid.write_feedforward_fold",
            "feedforward_fold",
            reads=noise_recording,
            count=fold_count,
        ),
    conda:
        conda_environment
    script:
        "../scripts/job.py"
