from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.measurement import write_plants
from ancpkg.settings.measurement import PlantSettings

with job(snakemake):
    write_plants(
        map(Path, snakemake.input),
        PlantSettings.model_validate_json(snakemake.params.settings),
        snakemake.params.simulation,
        Path(snakemake.output[0]),
    )
