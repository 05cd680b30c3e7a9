"""From the quantised controllers to what they achieve on wearers."""

from ancpkg.subject_study.sheet import sheet_of

with stopping_at_wrong_input():
    STUDY_SHEETS = {name: sheet_of(device) for name, device in DEVICES.items()}


def study_sheet(wildcards):
    sheet = STUDY_SHEETS[wildcards.device]
    return sheet.path if sheet else None


def study_recordings(wildcards):
    """The study's sheet and its recordings, if the device has any."""
    sheet = STUDY_SHEETS[wildcards.device]
    return ancient(sheet.files if sheet else [])


rule run_study:
    input:
        FILES.plants,
        for_each_model(DeviceFiles.quantised),
        study_recordings,
    output:
        FILES.study,
    log:
        FILES.log("run_study"),
    params:
        **call("subject_study.write_study", "study", reads=study_recordings, sheet=study_sheet),
    script:
        "../scripts/job.py"
