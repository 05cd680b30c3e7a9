"""From each subject's files to FIR estimates, and from those to the device's plants."""


def measured_files(wildcards):
    """One subject's files, unless they are simulated."""
    if DEVICES[wildcards.device].simulation:
        return []
    return ancient(CATALOGUES[wildcards.device].files(wildcards.subject))


def simulated_files(wildcards):
    folder = STUDY.device(wildcards.device).recordings
    simulated = DEVICES[wildcards.device].simulation
    return [folder / wildcards.subject, folder / EXCITATION_FILE] if simulated else []


def subject_entries(wildcards):
    return CATALOGUES[wildcards.device].subjects[wildcards.subject]


def subjects(wildcards):
    return list(CATALOGUES[wildcards.device].subjects)


def path_files(wildcards):
    return [STUDY.device(wildcards.device).paths(subject) for subject in subjects(wildcards)]


def notes(wildcards):
    return CATALOGUES[wildcards.device].notes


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
    script:
        "../scripts/job.py"


# No design depends on the findings, so a changed threshold reruns none.
rule check_quality:
    input:
        path_files,
    output:
        FILES.findings,
    log:
        FILES.log("check_quality"),
    params:
        **call("quality.write_quality", "findings", subjects=subjects, notes=notes),
    # Findings are most useful before the designs start.
    priority: 1
    script:
        "../scripts/job.py"
