import json
from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.redesign import write_fold
from ancpkg.settings.config import Settings

with job(snakemake):
    write_fold(
        snakemake.wildcards.model,
        Path(snakemake.input.plants),
        json.loads(snakemake.params.held_out),
        Settings.model_validate_json(snakemake.params.settings),
        Path(snakemake.output[0]),
    )
