"""What happens before and after the jobs of a run, however Snakemake was started."""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from snakemake.io import IOFile
from snakemake.logging import logger

from ancpkg.engine import patches
from ancpkg.engine.calls import STATE, call_of, is_ours
from ancpkg.engine.failures import FULL_DISK, NO_CAUSE, cause_of_failure
from ancpkg.engine.launcher import CAN_FORK, LAUNCHER, LIBRARIES
from ancpkg.engine.ledger import Ledger, Record, written_at
from ancpkg.engine.terminal import PlannedJob
from ancpkg.errors import InputError
from ancpkg.exports.withdrawal import withdraw_stale
from ancpkg.files.layout import RESULTS, StudyFiles
from ancpkg.files.storage import is_disk_full, locked, remove_partial_files
from ancpkg.measurement.catalogue import Catalogue
from ancpkg.settings.config import Device
from ancpkg.settings.reading import load_devices


@contextmanager
def stopping_at_wrong_input() -> Iterator[None]:
    """For the rule files: end the run with the message alone."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


class Study:
    """The study that a Snakefile describes: where its results go, and its devices."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.is_module = not workflow.modifier.is_main_snakefile()
        # A module's `prefix` moves the results.
        report = workflow.modifier.path_modifier.replace_prefix(StudyFiles().report.as_posix())
        self.files = StudyFiles(Path(report).parent)
        # There is no `configfile:` directive, because Snakemake would merge the devices of
        # config.yaml into a study that is given with --configfile.
        files = workflow.overwrite_configfiles or ["config.yaml"]
        overrides = workflow.config_settings.config or {}
        if self.is_module:
            files, overrides = ([], config) if "devices" in config else (["config.yaml"], config)
        self.devices: dict[str, Device] = load_devices(list(map(Path, files)), overrides)
        chosen = [] if self.is_module else [overrides.get("devices"), overrides.get("models")]
        names = list(map(_from_here, files))
        self.identity = json.dumps([names, *chosen], default=str)


def supervise(workflow: Any, study: Study, catalogues: Mapping[str, Catalogue]) -> None:
    """Called by the Snakefile, once it has read the settings and listed the measurements."""
    # HDF5's own locks fail on many shared file systems. No file here is read while it is written.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    logging.raiseExceptions = False  # A full disk would add a traceback to each message.
    run = _Run(workflow, study, catalogues)
    patches.start_scripts_with(None, {})
    patches.patch_each_dag(workflow)
    patches.surround_run(workflow, run.around, run.plan)


class _Run:
    def __init__(self, workflow: Any, study: Study, catalogues: Mapping[str, Catalogue]) -> None:
        self._workflow, self._study, self._catalogues = workflow, study, catalogues
        self._cleanups = ExitStack()
        self._jobs: list[Any] = []
        self._ledger: Ledger | None = None
        self._statuses: dict[int, int] = {}
        self._failed: list[Any] = []

    @contextmanager
    def around(self) -> Iterator[None]:
        """Name the failures of a run, or else tidy up after it and show its results."""
        with _naming_a_full_disk(), self._cleanups:
            self._cleanups.callback(self._tell_failures)
            yield
            if self._ledger and self._is_whole_study():
                outdated = self._ledger.remove_outdated(self._is_as_written)
                _tell_removed(outdated, "made from older results")
            self._tell_results()

    def plan(self, build_dag: Callable[[], None]) -> None:
        """Take the folder, build the DAG, and remove what must not outlast the first job."""
        workflow = self._workflow
        alone = workflow.execution_settings.lock and not self._study.is_module and self._lock()
        build_dag()
        dag, files = workflow.dag, self._study.files
        self._jobs = [job for job in dag.jobs if is_ours(job) and call_of(job).study == files]
        due = [job for job in self._jobs if dag.needrun(job)]
        if workflow.persistence.locked:
            return  # Snakemake is about to say so.
        if alone and due:
            remove_partial_files(files.folder)
        if not self._is_cut_short():
            self._ledger = self._read_ledger()
            dropped = self._ledger.remove_dropped(self._is_whole_study())
            _tell_removed(dropped, "no longer part of the study")
        if due:
            self._withdraw(due)
            workflow.iocache.clear()  # It would remember the files that have just gone.
            for name, catalogue in self._catalogues.items():
                for note in catalogue.notes:
                    _tell(f"[{name}] {note}")
        patches.keep_results_of_failed_groups(workflow.persistence, self._failed)
        if CAN_FORK:
            libraries = LIBRARIES if sum(job.is_local for job in due) > 2 else ()
            self._cleanups.callback(LAUNCHER.close)
            patches.start_scripts_with(
                lambda script, call: LAUNCHER.run(script, [*libraries, call.module]), self._statuses
            )
        plan = {
            job.jobid: PlannedJob(_name(job), call_of(job).kind, Path(job.log[0]), not job.output)
            for job in due
        }
        logger.info(f"Jobs due: {len(plan)}", extra={"plan": plan})

    def _lock(self) -> bool:
        """Keep other runs out. Unlike Snakemake's lock, this one ends with a killed run."""
        try:
            held = self._cleanups.enter_context(locked(STATE / "run.lock", wait=False))
        except BlockingIOError:
            sys.exit(f"Error: another run is at work in {Path.cwd()}; wait for it, or stop it")
        if held:
            for stale in Path(".snakemake", "locks").glob("*.lock"):
                stale.unlink()
        return held

    def _withdraw(self, due: list[Any]) -> None:
        """No export may outlive a job that fails on the way to it."""
        models = {name: set(device.models) for name, device in self._study.devices.items()}
        for job in self._jobs:
            if call_of(job).kind == "quantised":  # A target may name a model beyond the config's.
                models[job.wildcards.device].add(job.wildcards.model)
        renewed = {
            (call_of(job).kind, job.wildcards.device, job.wildcards.get("model"))
            for job in due
            if job.wildcards.get("device")
        }
        withdraw_stale(self._study.files, models, renewed)

    def _read_ledger(self) -> Ledger:
        dag, folder = self._workflow.dag, self._study.files.folder
        planned, sources = {}, set()
        for job in self._jobs:
            made = {file for files in dag.dependencies[job].values() for file in files}
            sources |= {str(file) for file in job.input if file not in made}
            planned[_name(job)] = Record(
                outputs=list(map(str, job.output)),
                logs=list(map(str, job.log)),
                needs=sorted({str(f) for f in job.input if f in made and not f.is_ancient}),
                consumers=sorted(map(_name, filter(is_ours, dag.depending[job]))),
                study=self._study.identity,
            )
        for name, catalogue in self._catalogues.items():
            if not self._study.devices[name].simulation:
                sources.update(*map(catalogue.files, catalogue.subjects), catalogue.outer_files)
        name = "" if folder == RESULTS else "-" + quote(folder.as_posix(), safe="")
        return Ledger(STATE / f"ledger{name}.json", planned, self._study.identity, sources, folder)

    def _is_as_written(self, output: str) -> bool:
        """False for a file that something other than its own job has renewed."""
        record = self._workflow.persistence.metadata(IOFile(output))
        return record is None or abs(record.endtime - written_at(Path(output))) < 1e-3

    def _is_cut_short(self) -> bool:
        """Whether an option has taken jobs out of the DAG that are still part of the study."""
        settings = self._workflow.dag_settings
        return bool(
            settings.until or settings.omit_from or settings.allowed_rules or settings.batch
        )

    def _is_whole_study(self) -> bool:
        return any(self._study.files.report in map(Path, job.output) for job in self._jobs)

    def _tell_results(self) -> None:
        """Told here and not by the jobs, so that no other device's jobs scroll a table away."""
        finished = set(self._workflow.dag.finished_jobs).intersection(self._jobs)
        page = self._study.files.report
        has_page = self._is_whole_study() and page.is_file()
        for kind in ("summary", "report"):
            outputs = [file for job in finished if call_of(job).kind == kind for file in job.output]
            for table in sorted(file for file in outputs if file.endswith(".txt")):
                shown = {} if kind == "summary" and has_page else {"table": table}
                logger.info("\n" + Path(table).read_text(encoding="utf-8"), extra=shown)
        if has_page:
            logger.info(f"The report is {page.resolve()}", extra={"page": page.resolve()})

    def _tell_failures(self) -> None:
        dag = self._workflow.dag
        failed = {job for job in self._failed if not dag.finished(job)}
        causes = {
            _name(job): cause_of_failure(Path(job.log[0]), self._statuses.get(job.jobid))
            for job in sorted(failed, key=_name)
            if failed.isdisjoint(dag.dependencies[job])
        }
        if causes:
            lines = [
                f"\n{len(causes)} {'job' if len(causes) == 1 else 'jobs'} failed:",
                *(f"  {name}: {cause or NO_CAUSE}" for name, cause in causes.items()),
                "Finished work is kept. Results that depend on a failed job are missing, or are "
                "those of an earlier run.",
            ]
            explained = "explained" if all(causes.values()) else "unexplained"
            logger.error("\n".join(lines), extra={"failures": explained})


@contextmanager
def _naming_a_full_disk() -> Iterator[None]:
    """Snakemake's own files need room too, and it has only a traceback to say so."""
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause and not is_disk_full(cause):
            cause = cause.__context__
        if cause:
            sys.exit(f"Error: {Path.cwd()}: {FULL_DISK}")
        raise


def _from_here(file: str) -> str:
    with suppress(ValueError):  # On Windows, there is no way from one drive to another.
        file = os.path.relpath(file)
    return Path(file).as_posix()


def _name(job: Any) -> str:
    return " ".join([job.rule.name, *job.wildcards])


def _tell(message: str) -> None:
    logger.info(message, extra={"shown": True})


def _tell_removed(paths: list[str], reason: str) -> None:
    if paths:
        more = f" and {len(paths) - 5} more" if len(paths) > 5 else ""
        _tell(f"Removed, as {reason}: {', '.join(paths[:5])}{more}")
