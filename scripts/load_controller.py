from ancpkg.engine.job import job
from ancpkg.jobs.loading import load_controller
from ancpkg.settings.config import Device

with job(snakemake):
    load_controller(Device.model_validate_json(snakemake.params.device), snakemake.params.model)
