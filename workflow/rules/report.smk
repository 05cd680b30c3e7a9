"""Each device's table and figures, and the page that shows them all."""

from ancpkg.report import FIGURES, HYBRID_FIGURES

DEVICE_RESULTS = [
    FILES.plants,
    for_each_model(DeviceFiles.model, DeviceFiles.fir, DeviceFiles.reduced, DeviceFiles.quantised),
    noise_recording,
]


rule summarise:
    input:
        DEVICE_RESULTS,
    output:
        FILES.tables("summary"),
    log:
        FILES.log("summarise"),
    params:
        **call("report.write_summary", "summary", reads=noise_recording),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule draw_figures:
    input:
        DEVICE_RESULTS,
        FILES.study,
        for_each_model(DeviceFiles.playback),
    output:
        FILES.bottlenecks,
        [figure_files(name) for name in FIGURES],
        FILES.page("figures"),
    log:
        FILES.log("draw_figures"),
    params:
        **call("figures.write_figures", "figures", reads=noise_recording),
    priority: 1
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule summarise_hybrid:
    input:
        FILES.plants,
        FILES.outer_paths,
        FILES.study,
        for_each_model(DeviceFiles.quantised, DeviceFiles.feedforward),
        feedforward_folds,
        noise_recording,
    output:
        [FILES.table(name, "csv") for name in ("hybrid", "hybrid_held_out")],
        [figure_files(name) for name in HYBRID_FIGURES],
        FILES.page("hybrid"),
    log:
        FILES.log("summarise_hybrid"),
    params:
        **call(
            "hybrid_report.write_hybrid", "hybrid", reads=noise_recording, count=folds_in_every_run
        ),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


# The named targets' results are no inputs, or a default run would renew them. The job shows those
# that it finds if their stamp is current; whatever outdates them also reruns this rule.
rule report:
    input:
        page_inputs,
        commissioning_records,
    output:
        report(STUDY.report, category="Report"),
    log:
        STUDY.log("report"),
    params:
        **call("report.write_page", "report", reads=commissioning_records),
    # Before `publish`, or Snakemake warns of an output that it did not expect to find.
    priority: 1
    localrule: True
    conda:
        conda_environment
    script:
        "../scripts/job.py"


# Writes the page again after a named target. The page's own inputs only have to come first.
rule publish:
    input:
        lambda wildcards: ancient(page_inputs(wildcards)),
        target_results,
    output:
        STUDY.table("{target}"),
    log:
        STUDY.log("publish/{target}"),
    wildcard_constraints:
        target="cross_validation|trade_offs",
    params:
        **call("report.publish_target", "report", explored=explored),
    localrule: True
    conda:
        conda_environment
    script:
        "../scripts/job.py"
