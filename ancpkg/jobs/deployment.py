"""Jobs that quantise the biquads and export them."""

import json
import logging
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from ancpkg import stages
from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exports.formats import FORMATS
from ancpkg.exports.formats.protocol import Source
from ancpkg.exports.manifest import Manifest, Measurements, file_hash, text_hash
from ancpkg.exports.verified import verified_exports, withheld
from ancpkg.exports.withdrawal import withdraw
from ancpkg.files.storage import read_dataset, write_text
from ancpkg.measurement.entries import Entry
from ancpkg.quantisation.fixed_point import simulate
from ancpkg.quantisation.metrics import FixedPointMetrics
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.design import DesignSettings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import verify

logger = logging.getLogger(__name__)


def write_quantised(
    plants_file: Path,
    model_file: Path,
    controller_file: Path,
    reduced_file: Path,
    design: DesignSettings,
    chip: ChipSettings,
    output: Path,
) -> None:
    """Quantise the biquads, and write them with their verdict and their fixed-point metrics."""
    plants = Plants.read(plants_file)
    model = UncertaintyModel.read(model_file)
    fir, iir = Outcome.read(controller_file), Outcome.read(reduced_file)
    outcome = stages.quantise_biquads(fir, iir, plants, model, design, chip)
    outcome.log("quantised controller")
    details = xr.Dataset()
    if isinstance(outcome.controller, IirController) and outcome.verdict.controller_stable:
        metrics = simulate(outcome.controller, plants, chip)
        logger.info("%s", metrics.describe())
        details.attrs["fixed_point"] = metrics.model_dump_json()
    settings = {"uncertainty": model.settings, "design": design, "chip": chip}
    outcome.write(output, plants, settings, details)


def write_exports(
    device: str,
    plants_file: Path,
    model_file: Path,
    quantised_file: Path,
    settings: dict[str, Any],
    entries: list[Entry],
    output: Path,
) -> None:
    """Write every export that passes beside the manifest `output`, and then the manifest.

    `settings` are those of `settings_of`. A simulated device has no `entries`.
    """
    withdraw(output.parent)
    plants = Plants.read(plants_file)
    model = UncertaintyModel.read(model_file)
    dataset = read_dataset(quantised_file)
    outcome, metrics = Outcome.from_dataset(dataset), dataset.attrs.get("fixed_point")
    chip = ChipSettings.model_validate(settings["chip"])
    manifest = Manifest(
        device=device,
        model=model.name,
        origin=plants.origin,
        passed=outcome.verdict.passed,
        sampling_rate=chip.sampling_rate_hz,
        exports=withheld("The quantised controller failed.", chip.include_minus_sign),
        fixed_point=FixedPointMetrics.model_validate_json(metrics) if metrics else None,
        verdict=json.loads(outcome.verdict.to_json()),
        settings=settings,
        plants_sha256=file_hash(plants_file),
        measurements=Measurements.of(entries) if entries else None,
    )
    texts: dict[str, str] = {}
    if manifest.passed:
        design = DesignSettings.model_validate(settings["design"])
        judge = partial(verify, plants=plants, design=design, model=model)
        exports, texts = verified_exports(_source(outcome, manifest), outcome.verdict, judge)
        manifest = manifest.model_copy(update={"exports": exports})
        for name, export in exports.items():
            if export.file is None:
                logger.warning("The %s export is not written. %s", name, export.reason)
    try:
        for name, text in texts.items():
            write_text(output.with_name(name), text)
        manifest.write(output)
    except BaseException:
        withdraw(output.parent)
        raise


def restore_export(manifest_file: Path, quantised_file: Path, output: Path) -> None:
    """Write the one export that is asked for by name, or say why there is none."""
    manifest = Manifest.read(manifest_file)
    name = next(
        name
        for name, form in FORMATS.items()
        if output.name in (form.file_name(False), form.file_name(True))
    )
    export = manifest.export(name, manifest_file)
    if export.file != output.name:
        raise InputError(f"chip.include_minus_sign gives {export.file}; ask for that file")
    text = FORMATS[name].write(_source(Outcome.read(quantised_file), manifest))
    if text_hash(text) != export.sha256:
        raise InputError(
            f"{quantised_file} does not give the {output.name} that was verified; delete "
            f"{manifest_file}, and run the study again"
        )
    write_text(output, text)


def _source(outcome: Outcome, manifest: Manifest) -> Source:
    if not isinstance(outcome.controller, IirController) or manifest.fixed_point is None:
        raise InputError(
            f"quantised/{manifest.model}.nc has no filter; delete it, and run the study again"
        )
    return Source(
        outcome.controller,
        ChipSettings.model_validate(manifest.settings["chip"]),
        f"{manifest.device} {manifest.model}: verified on {manifest.origin} paths "
        f"(plants.nc {manifest.plants_sha256[:12]})",
        manifest.fixed_point.safe_input_dbfs or 0.0,
    )
