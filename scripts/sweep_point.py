from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.redesign import write_point
from ancpkg.settings.config import Settings

with job(snakemake):
    write_point(
        snakemake.wildcards.model,
        Path(snakemake.input.plants),
        snakemake.wildcards.sweep,
        float(snakemake.wildcards.value),
        Settings.model_validate_json(snakemake.params.settings),
        [Path(file) for file in snakemake.input.unchanged],
        Path(snakemake.output[0]),
    )
