"""From each quantised controller to its feedforward filter and its playback filter."""


def has_outer(wildcards):
    return bool(CATALOGUES[wildcards.device].outer)


def outer_paths(wildcards):
    return [STUDY.device(wildcards.device).outer_paths] if has_outer(wildcards) else []


rule design_feedforward:
    input:
        FILES.plants,
        FILES.quantised("{model}"),
        outer_paths,
        noise_recording,
    output:
        FILES.feedforward("{model}"),
    log:
        FILES.log("design_feedforward/{model}"),
    params:
        **call(
            "hybrid.write_feedforward", "feedforward", reads=noise_recording, has_outer=has_outer
        ),
    script:
        "../scripts/job.py"


rule design_playback:
    input:
        FILES.plants,
        FILES.quantised("{model}"),
    output:
        FILES.playback("{model}"),
    log:
        FILES.log("design_playback/{model}"),
    params:
        **call("hybrid.write_playback", "playback"),
    script:
        "../scripts/job.py"
