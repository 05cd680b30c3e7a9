from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.simulation import write_recordings
from ancpkg.simulation.series import Take

with job(snakemake):
    takes = [Take(**fields) for fields in snakemake.params.takes]
    write_recordings(takes, Path(snakemake.input[0]), Path(snakemake.output[0]))
