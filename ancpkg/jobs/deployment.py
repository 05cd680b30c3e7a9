"""Jobs that quantise the biquads and export them."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import xarray as xr

from ancpkg import stages
from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exports.companions import companion_exports, with_companions
from ancpkg.exports.formats import COMPANION_FILES, FORMATS
from ancpkg.exports.formats.protocol import Source
from ancpkg.exports.manifest import Manifest, Measurements, file_hash, text_hash, verdict_fields
from ancpkg.exports.verified import verified_exports, withheld
from ancpkg.exports.withdrawal import withdraw
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset, write_text
from ancpkg.files.user_files import read_text
from ancpkg.measurement.entries import Entry
from ancpkg.quantisation.metrics import FixedPointMetrics
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.config import Settings
from ancpkg.settings.dependencies import sections_for, values_for
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import verify

logger = logging.getLogger(__name__)

_TABLE_LIMIT_MB = 1


def write_quantised(files: DeviceFiles, settings: Settings, model: str) -> None:
    """Quantise the biquads, and write them with their verdict and their fixed-point metrics."""
    plants, fitted = Plants.read(files.plants), UncertaintyModel.read(files.model(model))
    fir, iir = Outcome.read(files.fir(model)), Outcome.read(files.reduced(model))
    outcome = stages.quantise_biquads(fir, iir, plants, fitted, settings)
    outcome, metrics = stages.judge_arithmetic(outcome, plants, settings)
    outcome.log("quantised controller")
    details = xr.Dataset()
    if metrics:
        logger.info("%s", metrics.describe())
        for warning in outcome.verdict.warnings:
            logger.warning("%s", warning)
        details.attrs["fixed_point"] = metrics.model_dump_json()
    outcome.write(files.quantised(model), plants, sections_for("quantised", settings), details)


def write_exports(
    files: DeviceFiles,
    settings: Settings,
    model: str,
    entries: Sequence[Entry],
    outer_entries: Sequence[Entry] = (),
) -> None:
    """Write every export that passes, and then the manifest. A simulation has no entries."""
    folder, chip = files.exports(model), settings.chip
    withdraw(folder)
    plants, fitted = Plants.read(files.plants), UncertaintyModel.read(files.model(model))
    dataset = read_dataset(files.quantised(model))
    outcome, metrics = Outcome.from_dataset(dataset), dataset.attrs.get("fixed_point")
    manifest = Manifest(
        device=files.device,
        model=model,
        origin=plants.origin,
        passed=outcome.verdict.passed,
        sampling_rate=chip.sampling_rate_hz,
        exports=withheld("The quantised controller failed.", chip.include_minus_sign),
        fixed_point=FixedPointMetrics.model_validate_json(metrics) if metrics else None,
        **verdict_fields(outcome.verdict),
        settings=values_for("exports", settings),
        plants_sha256=file_hash(files.plants),
        measurements=Measurements.of(entries) if entries else None,
        outer_measurements=Measurements.of(outer_entries) if outer_entries else None,
    )
    texts: dict[str, str] = {}
    if manifest.passed:
        margins, others = settings.margins_in_force, _companions(files, model)
        judge = partial(
            verify, plants=plants, design=settings.design, model=fitted, margins=margins
        )
        delay_us = 1e6 * float(abs(plants.nominal).argmax()) / plants.sampling_rate
        source = replace(_source(outcome, manifest, settings), path_delay_us=delay_us)
        source, image = with_companions(source, others)
        exports, texts = verified_exports(source, outcome.verdict, judge)
        companions, more_texts = companion_exports(source, others)
        texts |= more_texts
        found = {"exports": exports, "companions": companions, "image": image}
        manifest = manifest.model_copy(update=found)
        for name, export in exports.items():
            if export.file is None:
                logger.warning("The %s export is not written. %s", name, export.reason)
    try:
        for name, text in texts.items():
            write_text(folder / name, text)
        manifest.write(files.manifest(model))
    except BaseException:
        withdraw(folder)
        raise


def restore_export(files: DeviceFiles, settings: Settings, model: str, file_name: str) -> None:
    """Write the one export that is asked for by name, or say why there is none."""
    manifest_file, others = files.manifest(model), _companions(files, model)
    manifest = Manifest.read(manifest_file)
    names = {form.file_name(s): name for name, form in FORMATS.items() for s in (False, True)}
    name = (names | {file: role for role, file in COMPANION_FILES.items()})[file_name]
    export = manifest.export(name, manifest_file)
    if export.file != file_name:
        raise InputError(f"chip.include_minus_sign gives {export.file}; ask for that file")
    source = _source(Outcome.read(files.quantised(model)), manifest, settings)
    if name in FORMATS:
        text = FORMATS[name].write(with_companions(source, others)[0])
    else:
        text = companion_exports(source, others)[1].get(file_name, "")
    if text_hash(text) != export.sha256:
        raise InputError(
            f"the stored filters do not give the {file_name} that was verified; delete "
            f"{manifest_file}, and run the study again"
        )
    write_text(files.exports(model) / file_name, text)


def _companions(files: DeviceFiles, model: str) -> dict[str, Outcome]:
    stored = {"feedforward": files.feedforward(model), "playback": files.playback(model)}
    return {role: Outcome.read(file) for role, file in stored.items() if file.is_file()}


def _source(outcome: Outcome, manifest: Manifest, settings: Settings) -> Source:
    if not isinstance(outcome.controller, IirController) or manifest.fixed_point is None:
        raise InputError(
            f"quantised/{manifest.model}.nc has no filter; delete it, and run the study again"
        )
    table = settings.exports.adau1860_table
    return Source(
        outcome.controller,
        ChipSettings.model_validate(manifest.settings["chip"]),
        f"{manifest.device} {manifest.model}: verified on {manifest.origin} paths "
        f"(plants.nc {manifest.plants_sha256[:12]})",
        manifest.fixed_point.safe_input_dbfs or 0.0,
        bank_table=read_text(table, _TABLE_LIMIT_MB).content if table else None,
        bank_name=settings.exports.adau1860_bank,
    )
