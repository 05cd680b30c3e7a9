"""Each device's table and figures, and the page that shows them all."""

from ancpkg.report import FIGURES

DEVICE_RESULTS = [
    FILES.plants,
    for_each_model(DeviceFiles.model, DeviceFiles.fir, DeviceFiles.reduced, DeviceFiles.quantised),
    noise_recording,
]


def page_inputs(wildcards):
    inputs = []
    for name, device in DEVICES.items():
        files = STUDY.device(name)
        inputs += [files.table("summary", "json"), files.findings, files.page("figures")]
        inputs += map(files.manifest, device.models)
    return inputs


def explored(wildcards):
    """The devices with something for a named target to explore. If none has, their jobs say why."""
    designs = FOLDS if wildcards.target == "cross_validation" else POINTS
    return [name for name in DEVICES if designs[name]] or list(DEVICES)


def target_results(wildcards):
    return [
        file
        for files in map(STUDY.device, explored(wildcards))
        for file in (files.table(wildcards.target, "txt"), files.page(wildcards.target))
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
    script:
        "../scripts/job.py"


rule draw_figures:
    input:
        DEVICE_RESULTS,
        FILES.study,
    output:
        FILES.bottlenecks,
        [FILES.figure_files(name) for name in FIGURES],
        FILES.page("figures"),
    log:
        FILES.log("draw_figures"),
    params:
        **call("figures.write_figures", "figures", reads=noise_recording),
    script:
        "../scripts/job.py"


# The named targets' results are no inputs, or a default run would renew them. The job shows those
# that it finds if their stamp is current; whatever outdates them also reruns this rule.
rule report:
    input:
        page_inputs,
    output:
        STUDY.report,
    log:
        STUDY.log("report"),
    params:
        **call("report.write_page", "report"),
    # Before `publish`, or Snakemake warns of an output that it did not expect to find.
    priority: 1
    localrule: True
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
    script:
        "../scripts/job.py"


# Printed here and not by the jobs, so that no other device's jobs scroll a table away.
onsuccess:
    finished = list(workflow.dag.finished_jobs)
    for rule_name in ("summarise", "publish"):
        outputs = sorted(file for job in finished if job.name == rule_name for file in job.output)
        for text in filter(lambda file: file.endswith(".txt"), outputs):
            print("\n" + Path(text).read_text(encoding="utf-8"), flush=True)
    if any(job.name in ("report", "publish") for job in finished):
        print(f"The report is {STUDY.report.resolve()}\n", flush=True)
