from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.figures import write_figures
from ancpkg.settings.config import Settings

with job(snakemake):
    write_figures(
        snakemake.wildcards.device,
        Settings.model_validate_json(snakemake.params.settings),
        dict(snakemake.input.items()),
        Path(snakemake.output.bottlenecks).parent,
    )
