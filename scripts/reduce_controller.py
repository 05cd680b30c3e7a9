from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.reduction import write_reduced
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.design import DesignSettings
from ancpkg.settings.reduction import ReductionSettings

with job(snakemake):
    write_reduced(
        Path(snakemake.input.plants),
        Path(snakemake.input.model),
        Path(snakemake.input.controller),
        DesignSettings.model_validate_json(snakemake.params.design),
        ReductionSettings.model_validate_json(snakemake.params.reduction),
        ChipSettings.model_validate_json(snakemake.params.chip),
        Path(snakemake.output[0]),
    )
