"""Gives Snakemake the reasons to rerun a job that it does not find by itself."""

from pathlib import Path
from typing import Any

from snakemake.io import ancient, is_flagged
from snakemake.settings.enums import RerunTrigger

from ancpkg.files.digests import PACKAGE, content_digests, folder_digest


class Reruns:
    """Adds to what Snakemake records of each job, and to how it compares that record.

    A job also runs again when the package or a script has changed, when an input that no job makes
    has other content, when one of its outputs is missing, and when there is no record of it. The
    date of such an input counts for nothing, even if it lies in the future.
    """

    def __init__(self, workflow: Any, state: Path) -> None:
        self._dag, self._memory = workflow.dag, state / "digests.json"
        self._digests: dict[str, str] = {}
        self._by_content = RerunTrigger.PARAMS in workflow.rerun_triggers
        folders = PACKAGE, Path(workflow.basedir, "scripts")
        fingerprint = " ".join(folder_digest(folder) for folder in folders if folder.is_dir())
        records = workflow.persistence
        code, params, started = records._code, records._params, records.started

        def code_changed(job: Any, file: Any) -> bool:
            return records.code(file) != records._code(job.rule)

        def input_changed(job: Any, file: Any) -> bool:
            return records.input(file) != records._input(job)

        def start(job: Any, external_jobid: str | None = None) -> None:
            started(job, external_jobid)
            # A cluster's job may outlive the run. The old record must not vouch for its output.
            for file in job.output:
                records._delete_record(records._get_key(file))

        records._code = lambda rule: f"{code(rule) or ''} {fingerprint}"
        records._params = lambda job: [*params(job), *self._contents(job)]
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
        new = {file for job in jobs for file in self.sources(job)} - self._digests.keys()
        self._digests |= content_digests(new, self._memory)
        for job in jobs:
            lasting = [file for file in job.output if not is_flagged(file, "temp")]
            self._dag.reason(job).missing_output.update(f for f in lasting if not Path(f).exists())
            for file in job.input:
                if self._by_content and file in self._digests:
                    file._file = ancient(file._file)

    def _contents(self, job: Any) -> list[str]:
        files = sorted({str(file) for file in job.input} & self._digests.keys())
        return [f"'{file} with the content {self._digests[file]}'" for file in files]
