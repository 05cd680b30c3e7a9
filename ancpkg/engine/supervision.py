"""What this workflow adds to every run of Snakemake, however that was started.

Snakemake has no public hooks for it. This module, `reruns` and `scripts` are the only ones that
reach into its objects, and tests/workflow shows whether a new version still allows that.
"""

import json
import logging
import os
import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from snakemake.jobs import Job
from snakemake.logging import logger

from ancpkg.engine.calls import STATE
from ancpkg.engine.failures import FULL_DISK, cause_of_failure
from ancpkg.engine.launcher import CAN_FORK, Launcher
from ancpkg.engine.ledger import Ledger, Record, written_at
from ancpkg.engine.reruns import Reruns
from ancpkg.engine.scripts import start_scripts_with
from ancpkg.errors import InputError
from ancpkg.files.layout import RESULTS
from ancpkg.files.storage import is_disk_full, locked, remove_partial_files

_postprocess = Job.postprocess


@contextmanager
def stopping_at_wrong_input() -> Iterator[None]:
    """For the rule files: end the run with the message alone."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def supervise(workflow: Any, measurements: Collection[str]) -> None:
    """Called by the Snakefile. `measurements` are files that no run may remove."""
    # HDF5's own locks fail on many shared file systems. No file here is read while it is written.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    logging.raiseExceptions = False  # A full disk would add a traceback to each message.
    start_scripts_with(None, {})
    run = _Run(workflow, measurements)
    workflow._prepare_dag, workflow.execute = run.prepare, run.execute


class _Run:
    def __init__(self, workflow: Any, measurements: Collection[str]) -> None:
        self._workflow, self._measurements = workflow, measurements
        self._prepare, self._execute = workflow._prepare_dag, workflow.execute
        self._cleanups = ExitStack()
        self._ledger: Ledger | None = None
        self._statuses: dict[int, int] = {}
        self._failed: list[Any] = []

    def prepare(self, *arguments: Any, **options: Any) -> None:
        """Stands in for the step that makes the empty DAG, also for --summary and its like."""
        self._workflow.dag_settings.force_incomplete = True
        self._prepare(*arguments, **options)
        self._workflow.dag.check_output_mtime = _accept_any_date
        if self._workflow.is_main_process:
            self._reruns = Reruns(self._workflow)

    def execute(self, executor_plugin: Any, *arguments: Any, **options: Any) -> Any:
        """Stands in for the run itself."""
        workflow = self._workflow
        workflow.execution_settings.keep_going = True
        if executor_plugin.common_settings.dryrun_exec or not workflow.is_main_process:
            return self._execute(executor_plugin, *arguments, **options)
        if executor_plugin.common_settings.local_exec:
            # The limit protects a cluster's queue; its timer would delay the end of a local run.
            workflow.scheduling_settings.max_jobs_per_timespan = None
        build = workflow._build_dag

        def build_and_tidy() -> None:
            alone = workflow.execution_settings.lock and self._lock()
            build()
            self._begin(alone)

        async def finish(job: Any, **options: Any) -> None:
            await self._finish(job, **options)

        workflow._build_dag, Job.postprocess = build_and_tidy, finish
        with _naming_a_full_disk(), self._cleanups:
            self._cleanups.callback(self._tell_failures)
            result = self._execute(executor_plugin, *arguments, **options)
            if self._ledger and self._is_whole_study():
                _tell_removed(
                    self._ledger.remove_outdated(self._is_as_written), "made from older results"
                )
            return result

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

    def _begin(self, alone: bool) -> None:
        workflow, dag = self._workflow, self._workflow.dag
        if alone and len(dag):
            remove_partial_files(RESULTS)
        if not workflow.persistence.locked and not self._is_cut_short():
            self._ledger = self._read_ledger()
            dropped = self._ledger.remove_dropped(self._is_whole_study())
            _tell_removed(dropped, "no longer part of the study")
        if CAN_FORK:
            local = sum(job.is_local and not job.rule.norun for job in dag.needrun_jobs())
            launcher = Launcher(preload=local > 2)
            self._cleanups.callback(launcher.close)
            start_scripts_with(launcher, self._statuses)

    def _read_ledger(self) -> Ledger:
        workflow, dag = self._workflow, self._workflow.dag
        files = [
            os.path.relpath(file) for file in workflow.overwrite_configfiles or ["config.yaml"]
        ]
        overrides = workflow.config_settings.config or {}
        study = json.dumps([files, overrides.get("devices"), overrides.get("models")], default=str)
        planned = {
            _name(job): Record(
                outputs=list(map(str, job.output)),
                logs=list(map(str, job.log)),
                needs=sorted(map(str, self._needs(job))),
                consumers=sorted(map(_name, dag.depending[job])),
                study=study,
            )
            for job in dag.jobs
        }
        sources = {file for job in dag.jobs for file in self._reruns.sources(job)}
        return Ledger(STATE / "ledger.json", planned, study, {*sources, *self._measurements})

    def _needs(self, job: Any) -> set[str]:
        dated = {file for file in job.input if not file.is_ancient}
        return dated.difference(self._reruns.sources(job))

    def _is_as_written(self, output: str) -> bool:
        """False for a file that something other than its own job has renewed."""
        record = self._workflow.persistence._read_record(output)
        return record is None or abs(record.endtime - written_at(Path(output))) < 1e-3

    def _is_cut_short(self) -> bool:
        """Whether an option has taken jobs out of the DAG that are still part of the study."""
        settings = self._workflow.dag_settings
        return bool(
            settings.until or settings.omit_from or settings.allowed_rules or settings.batch
        )

    def _is_whole_study(self) -> bool:
        return self._workflow.default_target in {
            rule.name for rule in self._workflow.dag.targetrules
        }

    async def _finish(self, job: Any, error: bool = False, **options: Any) -> None:
        """Stands in for the step after a job, which would fail all the jobs of a failed group."""
        records = self._workflow.persistence
        if error and not job.is_local and job.output and all(Path(f).exists() for f in job.output):
            records.deactivate_cache()
            error = bool(await records.incomplete(job))  # A job that ends well clears that mark.
        try:
            await _postprocess(job, error=error, **options)
        finally:
            if error:
                self._failed.append(job)
                records.cleanup(job)

    def _tell_failures(self) -> None:
        dag = self._workflow.dag
        failed = {job for job in self._failed if not dag.finished(job)}
        first = [job for job in failed if failed.isdisjoint(dag.dependencies[job])]
        lines = [
            f"  {_name(job)}: {cause_of_failure(job.log, self._statuses.get(job.jobid))}"
            for job in sorted(first, key=_name)
        ]
        if lines:
            print(
                f"\n{len(lines)} {'job' if len(lines) == 1 else 'jobs'} failed:",
                *lines,
                "Finished work is kept. Results that depend on a failed job are missing, or are "
                "those of an earlier run.\n",
                sep="\n",
                file=sys.stderr,
            )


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


async def _accept_any_date(job: Any, outputs: Any) -> None:
    """Snakemake would fail a job whose input a recorder's clock has dated in the future."""


def _name(job: Any) -> str:
    return " ".join([job.rule.name, *job.wildcards])


def _tell_removed(paths: list[str], reason: str) -> None:
    if paths:
        more = f" and {len(paths) - 5} more" if len(paths) > 5 else ""
        logger.info(f"Removed, as {reason}: {', '.join(paths[:5])}{more}")
