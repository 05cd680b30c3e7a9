import json
from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.report import write_page
from ancpkg.settings.config import Device

with job(snakemake):
    devices = [Device.model_validate(device) for device in json.loads(snakemake.params.devices)]
    write_page(devices, Path(snakemake.output[0]))
