"""From the plants to each uncertainty model, to its FIR controller, and to its biquads."""


rule fit_model:
    input:
        FILES.plants,
    output:
        FILES.model("{model}"),
    log:
        FILES.log("fit_model/{model}"),
    params:
        **call("design.write_model", "model"),
    priority: 3
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule design_controller:
    input:
        FILES.plants,
        FILES.model("{model}"),
        noise_recording,
    output:
        FILES.fir("{model}"),
    log:
        FILES.log("design_controller/{model}"),
    params:
        **call("design.write_controller", "fir", reads=noise_recording),
    priority: 3
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule reduce_controller:
    input:
        FILES.plants,
        FILES.model("{model}"),
        FILES.fir("{model}"),
        noise_recording,
    output:
        FILES.reduced("{model}"),
    log:
        FILES.log("reduce_controller/{model}"),
    params:
        **call("design.write_reduced", "reduced", reads=noise_recording),
    priority: 2
    conda:
        conda_environment
    script:
        "../scripts/job.py"
