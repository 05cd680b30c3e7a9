# The rules' priorities start the long chains first, so that short jobs fill the cores at the end.
include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/measurement.smk"
include: "workflow/rules/design.smk"
include: "workflow/rules/hybrid.smk"
include: "workflow/rules/deployment.smk"
include: "workflow/rules/study.smk"
include: "workflow/rules/exploration.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        STUDY.report,
