"""A record of what the workflow has written, so that it can remove what no longer belongs.

Nothing outside the record is ever removed, nor anything outside results/, nor a file that the
study reads as a measurement.
"""

import json
import shutil
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from ancpkg.files.layout import RESULTS
from ancpkg.files.storage import FORMAT_VERSION, write_text


@dataclass(frozen=True)
class Record:
    """One job. Jobs are named by their rule and wildcards, such as "fit_model qc20 disk".

    Attributes
    ----------
    outputs, logs
        The files and folders that it writes.
    needs
        The results of other jobs that it reads.
    consumers
        Every job that has ever read its outputs.
    study
        Which config asked for it. Studies that share a folder leave each other's results alone.
    """

    outputs: list[str]
    logs: list[str]
    needs: list[str]
    consumers: list[str]
    study: str


class Ledger:
    """The jobs of earlier runs, set against the `planned` ones that this run's targets need.

    `sources` are the files that the study reads and no job makes.
    """

    def __init__(
        self,
        file: Path,
        planned: Mapping[str, Record],
        study: str,
        sources: Collection[str],
        results: Path = RESULTS,
    ) -> None:
        self._file, self._planned, self._study, self._sources = file, planned, study, sources
        self._results = results
        try:
            stored = json.loads(file.read_bytes())["jobs"]
            self._stored = {name: Record(**fields) for name, fields in stored.items()}
        except (OSError, ValueError, KeyError, TypeError):
            self._stored = {}
        self._records = dict(self._stored)
        for name, record in planned.items():
            consumers = {*record.consumers, *self._stored.get(name, record).consumers}
            self._records[name] = replace(record, consumers=sorted(consumers))

    def remove_dropped(self, whole_study: bool) -> list[str]:
        """Remove the results that planned jobs used to need and no longer do; return their paths.

        These belong to a subject, a model or a device that has left the study. A run for some
        targets only keeps what a job outside its plan may still need.
        """
        others = self._records.keys() - self._planned.keys()
        settled = set(self._planned)  # Jobs that are known to need nothing outside the plan.
        removed: list[str] = []
        while names := [
            name
            for name, record in self._unplanned().items()
            if settled.intersection(record.consumers)
            and (whole_study or (others - settled).isdisjoint(record.consumers))
        ]:
            settled.update(names)
            removed += self._remove(names)
        self._save()
        return removed

    def remove_outdated(self, is_as_written: Callable[[str], bool]) -> list[str]:
        """Remove unplanned results whose inputs are newer or gone, and return their paths."""

        def outdated(record: Record) -> bool:
            if not all(Path(path).exists() for path in record.needs):
                return True
            newest = max((written_at(Path(path)) for path in record.needs), default=0.0)
            return any(
                Path(path).exists() and written_at(Path(path)) < newest and is_as_written(path)
                for path in record.outputs
            )

        removed: list[str] = []
        while names := [name for name, record in self._unplanned().items() if outdated(record)]:
            removed += self._remove(names)
        self._save()
        return removed

    def _unplanned(self) -> dict[str, Record]:
        return {
            name: record
            for name, record in self._records.items()
            if name not in self._planned and record.study == self._study
        }

    def _remove(self, names: list[str]) -> list[str]:
        in_use = [path for r in self._planned.values() for path in (*r.outputs, *r.logs)]
        files = {Path(path).resolve() for path in (*self._sources, *in_use)}
        kept = files | {folder for file in files for folder in file.parents}
        removed: list[str] = []
        for record in map(self._records.pop, names):
            for path in map(Path, [*record.outputs, *record.logs]):
                inside = self._results in path.parents and ".." not in path.parts
                if inside and path.exists() and path.resolve() not in kept:
                    _delete(path, self._results)
                    removed += {path.as_posix()}.intersection(record.outputs)
        return removed

    def _save(self) -> None:
        if self._records != self._stored:
            jobs = {name: asdict(record) for name, record in self._records.items()}
            write_text(self._file, json.dumps({"format_version": FORMAT_VERSION, "jobs": jobs}))
            self._stored = dict(self._records)


def written_at(path: Path) -> float:
    """When a job wrote it. For a folder, Snakemake keeps that on a file inside."""
    stamp = path / ".snakemake_timestamp"
    return (stamp if stamp.exists() else path).stat().st_mtime


def _delete(path: Path, results: Path) -> None:
    """Delete a file or folder, and the folders below `results` that this leaves empty."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()
    with suppress(OSError):
        for folder in path.parents[: -1 - len(results.parts)]:
            folder.rmdir()
