import json
from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.deployment import write_exports, write_quantised
from ancpkg.measurement.entries import entries_from_json
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.design import DesignSettings

with job(snakemake):
    plants, model = Path(snakemake.input.plants), Path(snakemake.input.model)
    quantised = Path(snakemake.output.quantised)
    settings = json.loads(snakemake.params.settings)
    write_quantised(
        plants,
        model,
        Path(snakemake.input.controller),
        Path(snakemake.input.reduced),
        DesignSettings.model_validate(settings["design"]),
        ChipSettings.model_validate(settings["chip"]),
        quantised,
    )
    write_exports(
        snakemake.wildcards.device,
        plants,
        model,
        quantised,
        settings,
        entries_from_json(snakemake.params.entries),
        Path(snakemake.output.manifest),
    )
