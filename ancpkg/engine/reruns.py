"""Gives Snakemake the reasons to rerun a job that it does not find by itself."""

from pathlib import Path
from typing import Any

from snakemake.io import is_flagged


class Reruns:
    """Adds to what Snakemake records of each job, and to how it compares that record.

    A job also runs again when the package or a script has changed, when an input that no job makes
    has other content, when one of its outputs is missing, and when there is no record of it. The
    date of such an input counts for nothing, even if it lies in the future.
    """

    def __init__(self, workflow: Any) -> None:
        self._dag = workflow.dag
        records = workflow.persistence
        started = records.started

        def code_changed(job: Any, file: Any) -> bool:
            return records.code(file) != records._code(job.rule)

        def input_changed(job: Any, file: Any) -> bool:
            return records.input(file) != records._input(job)

        def start(job: Any, external_jobid: str | None = None) -> None:
            started(job, external_jobid)
            # A cluster's job may outlive the run. The old record must not vouch for its output.
            for file in job.output:
                records._delete_record(records._get_key(file))

        records._code_changed, records._input_changed = code_changed, input_changed
        records.has_metadata = lambda job: True
        records.started = start

        update_needrun = self._dag.update_needrun

        async def decide(*arguments: Any, **options: Any) -> None:
            self._look_at_files()
            await update_needrun(*arguments, **options)

        self._dag.update_needrun = decide

    def sources(self, job: Any) -> list[str]:
        """The job's inputs that no job makes."""
        made = {file for files in self._dag.dependencies[job].values() for file in files}
        return [str(file) for file in job.input if file not in made]

    def _look_at_files(self) -> None:
        """Done before any job starts, so that a file that changes during the run counts as new."""
        jobs = [job for job in self._dag.jobs if not self._dag.finished(job)]
        for job in jobs:
            lasting = [file for file in job.output if not is_flagged(file, "temp")]
            self._dag.reason(job).missing_output.update(f for f in lasting if not Path(f).exists())
