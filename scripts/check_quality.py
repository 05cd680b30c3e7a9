from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.quality import write_quality
from ancpkg.settings.quality import QualitySettings

with job(snakemake):
    write_quality(
        map(Path, snakemake.input.paths),
        QualitySettings.model_validate_json(snakemake.params.settings),
        snakemake.params.notes,
        Path(snakemake.output[0]),
    )
