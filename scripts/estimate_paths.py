from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.measurement import write_paths
from ancpkg.measurement.entries import entries_from_json
from ancpkg.settings.measurement import EstimationSettings

with job(snakemake):
    write_paths(
        entries_from_json(snakemake.params.entries),
        EstimationSettings.model_validate_json(snakemake.params.settings),
        snakemake.params.simulated,
        Path(snakemake.output[0]),
    )
