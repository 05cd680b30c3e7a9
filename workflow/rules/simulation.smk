"""Raw sweep recordings of a simulated headphone."""

from ancpkg.simulation.series import EXCITATION_FILE


rule simulate_excitation:
    output:
        FILES.recordings / EXCITATION_FILE,
    log:
        FILES.log("simulate_excitation"),
    params:
        **call("simulation.write_excitation", "recordings"),
    localrule: True
    conda:
        conda_environment
    script:
        "../scripts/job.py"


rule simulate_recordings:
    input:
        FILES.recordings / EXCITATION_FILE,
    output:
        directory(FILES.recordings / "{subject}"),
    log:
        FILES.log("simulate_recordings/{subject}"),
    wildcard_constraints:
        subject=r"\w+",
    params:
        **call("simulation.write_recordings", "recordings", takes=takes),
    conda:
        conda_environment
    script:
        "../scripts/job.py"
