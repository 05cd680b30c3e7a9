"""From the quantised controllers to what they achieve on wearers."""

from ancpkg.subject_study.sheet import sheet_of

with stopping_at_wrong_input():
    STUDY_SHEETS = {name: sheet_of(device) for name, device in DEVICES.items()}


def study_recordings(wildcards):
    """The study's sheet and then its recordings, if the device has any."""
    sheet = STUDY_SHEETS[wildcards.device]
    return sheet.files if sheet else []


rule run_study:
    input:
        plants="results/{device}/plants.nc",
        quantised=for_each_model("results/{device}/quantised/{model}.nc"),
        recordings=study_recordings,
    output:
        "results/{device}/study.nc",
    log:
        "results/{device}/logs/run_study.log",
    params:
        study=setting("study"),
        plants=setting("plants"),
        simulation=simulation_settings,
    script:
        SCRIPTS + "/run_study.py"
