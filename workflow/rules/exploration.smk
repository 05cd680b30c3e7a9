"""The recommended model's cross-validation, and the targets `cross_validation` and `trade_offs`."""

from ancpkg.exploration.trade_offs import VARIED_SETTINGS


# Which model is recommended is known only once all are designed. Each job looks that up for itself,
# so that the run's plan is complete from the start.
rule validate_recommended:
    input:
        FILES.plants,
        noise_recording,
        for_each_model(DeviceFiles.quantised),
    output:
        FILES.fold("{fold}", RECOMMENDED),
    log:
        FILES.log("validate_recommended/{fold}"),
    wildcard_constraints:
        fold=r"[1-9]\d*",
    params:
        **call(
            "redesign.write_recommended_fold",
            "recommended_fold",
            reads=noise_recording,
            held_out=held_out,
        ),
    priority: 1
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule summarise_held_out:
    input:
        FILES.plants,
        noise_recording,
        recommended_folds,
    output:
        [FILES.table("held_out", suffix) for suffix in ("csv", "json")],
        figure_files("held_out"),
        FILES.page("held_out"),
    log:
        FILES.log("summarise_held_out"),
    params:
        **call("exploration.write_held_out", "held_out", reads=noise_recording, count=fold_count),
    priority: 1
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule validate_fold:
    input:
        FILES.plants,
        noise_recording,
    output:
        FILES.fold("{fold}", "{model}"),
    log:
        FILES.log("validate_fold/{fold}/{model}"),
    wildcard_constraints:
        fold=r"[1-9]\d*",
    params:
        **call("redesign.write_fold", "redesign", reads=noise_recording, held_out=held_out),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule summarise_folds:
    input:
        FILES.plants,
        noise_recording,
        fold_files,
    output:
        target_files("cross_validation"),
        FILES.wearers,
    log:
        FILES.log("summarise_folds"),
    params:
        **call(
            "exploration.write_cross_validation",
            "cross_validation",
            reads=noise_recording,
            count=fold_count,
        ),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule sweep_point:
    input:
        FILES.plants,
        noise_recording,
        unchanged_files,
    output:
        FILES.point("{sweep}", "{value}", "{model}"),
    log:
        FILES.log("sweep_point/{sweep}/{value}/{model}"),
    wildcard_constraints:
        sweep="|".join(map(re.escape, VARIED_SETTINGS)),
        value=r"-?\d+(\.\d+)?(e-\d+)?",
    params:
        **call("redesign.write_point", "redesign", reads=noise_recording, settings=point_settings),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule summarise_sweeps:
    input:
        FILES.plants,
        noise_recording,
        point_files,
    output:
        target_files("trade_offs"),
    log:
        FILES.log("summarise_sweeps"),
    params:
        **call("exploration.write_trade_offs", "trade_offs", reads=noise_recording),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule cross_validation:
    input:
        STUDY.report,
        STUDY.table("cross_validation"),


rule trade_offs:
    input:
        STUDY.report,
        STUDY.table("trade_offs"),
