"""The job that checks every path of a device."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import median

from ancpkg.core.plants import Plants
from ancpkg.exports.manifest import file_hash
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import read_dataset
from ancpkg.measurement.quality import metrics, outer_checks
from ancpkg.measurement.quality.checks import PathSummary, check_paths
from ancpkg.measurement.quality.findings import Finding, write_findings
from ancpkg.settings.config import Settings

logger = logging.getLogger(__name__)

_SHOWN_OF_A_KIND = 5


def write_quality(
    files: DeviceFiles,
    settings: Settings,
    subjects: Iterable[str],
    notes: Iterable[str],
    has_outer_paths: bool = False,
) -> None:
    """Write `findings.json` from all subjects' paths, and tell the user what is in it."""
    paths = {subject: files.paths(subject) for subject in subjects}
    summaries = list(_summaries(paths.values()))
    findings = check_paths(summaries, settings.quality)
    outer = outer_checks.from_dataset(read_dataset(files.outer_paths)) if has_outer_paths else []
    gain_db = median(summary.gain_db for summary in summaries)
    findings += outer_checks.check_outer_paths(outer, gain_db, settings.quality)
    write_findings(
        files.findings,
        findings,
        notes,
        quality_settings=settings.quality.model_dump(),
        outer_paths_sha256=file_hash(files.outer_paths) if has_outer_paths else None,
        paths_sha256={subject: file_hash(file) for subject, file in paths.items()},
        bands_hz=metrics.BANDS_HZ.tolist(),
        paths=[summary.to_json() for summary in summaries],
    )
    _announce(findings, len(summaries) + len(outer), files.findings)


def _summaries(paths: Iterable[Path]) -> Iterator[PathSummary]:
    """One subject is in memory at a time."""
    for path in paths:
        dataset = read_dataset(path)
        plants = Plants.from_dataset(dataset)
        for row, measured in enumerate(metrics.from_dataset(dataset)):
            yield PathSummary.from_plants(plants, row, measured)


def _announce(findings: Sequence[Finding], count: int, output: Path) -> None:
    for kind in dict.fromkeys(finding.kind for finding in findings):
        alike = [finding for finding in findings if finding.kind == kind]
        for finding in alike[:_SHOWN_OF_A_KIND]:
            logger.warning("%s", finding.warning)
        if len(alike) > _SHOWN_OF_A_KIND:
            logger.warning("Warning (%s): %d more paths.", kind, len(alike) - _SHOWN_OF_A_KIND)
    if not findings:
        logger.info("No findings in %d paths.", count)
        return
    logger.warning(
        "%d of %d paths have findings, listed in %s. They stay in the study until you fill in "
        "their rows' `exclude` in the sheet, or take their files out of the folder.",
        len({(finding.source, finding.subject) for finding in findings}),
        count,
        output,
    )
