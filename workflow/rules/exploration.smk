"""The named targets `cross_validation` and `trade_offs`, which the default run leaves out."""

from ancpkg.exploration.trade_offs import VARIED_SETTINGS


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
        sweep="|".join(VARIED_SETTINGS),
        value=r"\d+(\.\d+)?(e-\d+)?",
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
