"""From the quantised controllers to what they achieve on wearers."""


rule run_study:
    input:
        FILES.plants,
        for_each_model(DeviceFiles.quantised, DeviceFiles.feedforward),
        study_recordings,
    output:
        FILES.study,
    log:
        FILES.log("run_study"),
    params:
        **call("subject_study.write_study", "study", reads=study_recordings, sheet=study_sheet),
    priority: 1
    conda:
        conda_environment
    script:
        "../scripts/job.py"
