from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.exploration import write_trade_offs
from ancpkg.settings.config import Settings

with job(snakemake):
    write_trade_offs(
        snakemake.wildcards.device,
        Settings.model_validate_json(snakemake.params.settings),
        Path(snakemake.input.plants),
        [Path(file) for file in snakemake.input.points],
        Path(snakemake.output[0]).parent,
    )
