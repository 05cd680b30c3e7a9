import json
from pathlib import Path

from ancpkg.engine.job import job
from ancpkg.jobs.report import publish_target
from ancpkg.settings.config import Device

with job(snakemake):
    publish_target(
        [Device.model_validate(device) for device in json.loads(snakemake.params.devices)],
        Path(snakemake.output[0]).with_name("report.html"),
        [Path(file) for file in snakemake.input.texts],
        Path(snakemake.output[0]),
    )
