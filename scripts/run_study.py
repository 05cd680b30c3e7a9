from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.subject_study import write_study
from ancpkg.settings.measurement import PlantSettings
from ancpkg.settings.simulation import SimulationSettings
from ancpkg.settings.study import StudySettings

with job(snakemake):
    simulation, recordings = snakemake.params.simulation, snakemake.input.recordings
    write_study(
        Path(snakemake.input.plants),
        {Path(file).stem: Path(file) for file in snakemake.input.quantised},
        StudySettings.model_validate_json(snakemake.params.study),
        SimulationSettings.model_validate_json(simulation) if simulation else None,
        PlantSettings.model_validate_json(snakemake.params.plants).added_delay_us,
        Path(recordings[0]) if recordings else None,
        Path(snakemake.output[0]),
    )
