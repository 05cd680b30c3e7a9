"""The named targets `cross_validation` and `trade_offs`, which the default run leaves out."""

from ancpkg.exploration.folds import folds_of
from ancpkg.exploration.trade_offs import VARIED_SETTINGS, points_of, varied

with stopping_at_wrong_input():
    FOLDS = {
        name: folds_of(
            ((entry.subject, entry.label) for entry in catalogue.entries),
            DEVICES[name].cross_validation,
        )
        for name, catalogue in CATALOGUES.items()
    }

POINTS = {name: points_of(device) for name, device in DEVICES.items()}


def target_files(target):
    """What a named target sums up for one device."""
    return [*FILES.tables(target), *FILES.figure_files(target), FILES.page(target)]


def held_out(wildcards):
    return FOLDS[wildcards.device][int(wildcards.fold) - 1]


def fold_count(wildcards):
    return len(FOLDS[wildcards.device])


def fold_files(wildcards):
    return [
        STUDY.device(wildcards.device).fold(number + 1, model)
        for number in range(fold_count(wildcards))
        for model in DEVICES[wildcards.device].models
    ]


def point_settings(wildcards):
    return varied(DEVICES[wildcards.device], wildcards.sweep, float(wildcards.value))


def unchanged_files(wildcards):
    """The study's own files that also hold at a point."""
    files = STUDY.device(wildcards.device)
    return [stage(files, wildcards.model) for stage in VARIED_SETTINGS[wildcards.sweep].unchanged]


def point_files(wildcards):
    return for_each_model(*(point.file for point in POINTS[wildcards.device]))(wildcards)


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
