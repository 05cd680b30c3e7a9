from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.deployment import restore_export

with job(snakemake):
    restore_export(
        Path(snakemake.input.manifest), Path(snakemake.input.quantised), Path(snakemake.output[0])
    )
