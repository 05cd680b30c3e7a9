from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.design import write_controller
from ancpkg.settings.design import DesignSettings

with job(snakemake):
    write_controller(
        Path(snakemake.input.plants),
        Path(snakemake.input.model),
        DesignSettings.model_validate_json(snakemake.params.design),
        Path(snakemake.output[0]),
    )
