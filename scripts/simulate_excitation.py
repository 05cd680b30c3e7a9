from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.simulation import write_excitation

with job(snakemake):
    write_excitation(snakemake.params.duration_s, Path(snakemake.output[0]))
