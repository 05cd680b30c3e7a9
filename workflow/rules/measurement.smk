"""From each subject's files to FIR estimates, and from those to the device's plants."""


rule estimate_paths:
    input:
        measured_files,
        simulated_files,
    output:
        FILES.paths("{subject}"),
    log:
        FILES.log("estimate_paths/{subject}"),
    params:
        **call("measurement.write_paths", "paths", reads=measured_files, entries=subject_entries),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule join_plants:
    input:
        path_files,
    output:
        FILES.plants,
    log:
        FILES.log("join_plants"),
    params:
        **call("measurement.write_plants", "plants", subjects=subjects),
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule estimate_outer_paths:
    input:
        measured_outer_files,
        simulated_outer_files,
        path_files,
    output:
        FILES.outer_paths,
    log:
        FILES.log("estimate_outer_paths"),
    params:
        **call(
            "measurement.write_outer_paths",
            "outer_paths",
            reads=measured_outer_files,
            subjects=subjects,
            entries=outer_entries,
        ),
    # The findings wait for it.
    priority: 1
    conda:
        conda_environment
    script:
        "../scripts/job.py"


# No design depends on the findings, so a changed threshold reruns none.
rule check_quality:
    input:
        path_files,
        outer_paths_file,
    output:
        FILES.findings,
    log:
        FILES.log("check_quality"),
    params:
        **call(
            "quality.write_quality",
            "findings",
            subjects=subjects,
            notes=notes,
            has_outer_paths=has_outer_paths,
        ),
    # Findings are most useful before the designs start.
    priority: 1
    conda:
        conda_environment
    script:
        "../scripts/job.py"
