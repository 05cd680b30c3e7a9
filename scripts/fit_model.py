from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.design import write_model
from ancpkg.settings.design import DesignSettings, UncertaintySettings

with job(snakemake):
    write_model(
        snakemake.wildcards.model,
        Path(snakemake.input.plants),
        DesignSettings.model_validate_json(snakemake.params.grid),
        UncertaintySettings.model_validate_json(snakemake.params.settings),
        Path(snakemake.output[0]),
    )
