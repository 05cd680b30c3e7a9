from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.report import write_summary
from ancpkg.settings.config import Settings

with job(snakemake):
    write_summary(
        snakemake.wildcards.device,
        Settings.model_validate_json(snakemake.params.settings),
        dict(snakemake.input.items()),
        [Path(file) for file in snakemake.output],
    )
