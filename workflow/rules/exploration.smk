"""The named targets `cross_validation` and `trade_offs`, which the default run leaves out."""

import json

from ancpkg.exploration.fingerprint import target_settings, trial_settings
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


def figure_files(name):
    """One figure in each of its formats."""
    return [f"results/{{device}}/figures/{name}.{suffix}" for suffix in ("png", "pdf", "csv")]


def target_files(target):
    """What a named target sums up for one device. The first file lies in the device's folder."""
    tables = [f"results/{{device}}/{target}.{suffix}" for suffix in ("csv", "json", "txt")]
    return [*tables, *figure_files(target), f"results/{{device}}/page/{target}.json"]


def explored(target, file):
    """A file of each device that has something to explore. If none has, their jobs say why."""
    trials = FOLDS if target == "cross_validation" else POINTS
    devices = [name for name in DEVICES if trials[name]] or DEVICES
    return expand("results/{device}/" + file, device=devices, target=target)


rule validate_fold:
    input:
        plants="results/{device}/plants.nc",
        noise=noise_recording,
    output:
        "results/{device}/cross_validation/fold_{fold}/{model}.nc",
    log:
        "results/{device}/logs/validate_fold/{fold}/{model}.log",
    wildcard_constraints:
        fold=r"[1-9]\d*",
    params:
        held_out=lambda wildcards: json.dumps(FOLDS[wildcards.device][int(wildcards.fold) - 1]),
        settings=lambda wildcards: trial_settings(DEVICES[wildcards.device]),
    script:
        SCRIPTS + "/validate_fold.py"


rule summarise_folds:
    input:
        plants="results/{device}/plants.nc",
        noise=noise_recording,
        folds=lambda wildcards: expand(
            rules.validate_fold.output,
            fold=range(1, len(FOLDS[wildcards.device]) + 1),
            model=DEVICES[wildcards.device].models,
            **wildcards,
        ),
    output:
        target_files("cross_validation"),
        "results/{device}/cross_validation/wearers.csv",
    log:
        "results/{device}/logs/summarise_folds.log",
    params:
        settings=lambda wildcards: target_settings(DEVICES[wildcards.device], "cross_validation"),
    script:
        SCRIPTS + "/summarise_folds.py"


rule sweep_point:
    input:
        plants="results/{device}/plants.nc",
        noise=noise_recording,
        unchanged=lambda wildcards: expand(
            "results/{device}/{stage}/{model}.nc",
            stage=VARIED_SETTINGS[wildcards.sweep].unchanged,
            **wildcards,
        ),
    output:
        "results/{device}/trade_offs/{sweep}/{value}/{model}.nc",
    log:
        "results/{device}/logs/sweep_point/{sweep}/{value}/{model}.log",
    wildcard_constraints:
        sweep="|".join(VARIED_SETTINGS),
        value=r"\d+(\.\d+)?(e-\d+)?",
    params:
        settings=lambda wildcards: trial_settings(
            varied(DEVICES[wildcards.device], wildcards.sweep, float(wildcards.value))
        ),
    script:
        SCRIPTS + "/sweep_point.py"


rule summarise_sweeps:
    input:
        plants="results/{device}/plants.nc",
        noise=noise_recording,
        points=lambda wildcards: [
            f"results/{wildcards.device}/{point.folder}/{model}.nc"
            for point in POINTS[wildcards.device]
            for model in DEVICES[wildcards.device].models
        ],
    output:
        target_files("trade_offs"),
    log:
        "results/{device}/logs/summarise_sweeps.log",
    params:
        settings=lambda wildcards: target_settings(DEVICES[wildcards.device], "trade_offs"),
    script:
        SCRIPTS + "/summarise_sweeps.py"


rule cross_validation:
    input:
        "results/report.html",
        "results/cross_validation.txt",


rule trade_offs:
    input:
        "results/report.html",
        "results/trade_offs.txt",
