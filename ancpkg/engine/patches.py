"""Every place where the workflow changes Snakemake, because that has no public way to do it.

Each function gives its reason, and the test in tests/workflow that fails without it. They leave
other rules alone where this workflow is a module of another.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import is_flagged
from snakemake.jobs import Job
from snakemake.persistence import NO_PARAMS_CHANGE
from snakemake.script import PythonScript, ScriptBase
from snakemake.settings.enums import RerunTrigger

from ancpkg.engine.calls import is_ours
from ancpkg.engine.job import CALL, Call

_postprocess = Job.postprocess


def patch_each_dag(workflow: Any) -> None:
    """Apply the next four patches to the DAG as soon as it exists, also for `--summary`."""
    prepare = workflow._prepare_dag

    def prepare_and_patch(*arguments: Any, **options: Any) -> None:
        prepare(*arguments, **options)
        _accept_future_dates(workflow.dag)
        if workflow.is_main_process:
            follows_code = RerunTrigger.CODE in workflow.rerun_triggers
            _distrust_incomplete_results(workflow.dag, workflow.persistence, follows_code)
            _forget_at_start(workflow.persistence)
            if not follows_code:
                _ignore_software(workflow.persistence)
        else:
            # Snakemake does not hand --keep-going on to the jobs of a cluster's group.
            workflow.execution_settings.keep_going = True

    workflow._prepare_dag = prepare_and_patch


def _accept_future_dates(dag: Any) -> None:
    """Snakemake fails a job whose input a recorder's clock has dated in the future.

    Test: test_a_date_counts_for_nothing_even_in_the_future.
    """
    check = dag.check_output_mtime

    async def check_others(job: Any, outputs: Any) -> None:
        if not is_ours(job):
            await check(job, outputs)

    dag.check_output_mtime = check_others


def _distrust_incomplete_results(dag: Any, records: Any, follows_code: bool) -> None:
    """Snakemake trusts a result of which it has no record, and one whose inputs were deleted.

    Tests: test_results_without_a_record_are_not_trusted, test_a_deleted_result_is_made_again.
    """
    update = dag.update_needrun

    async def add_reasons(*arguments: Any, **options: Any) -> None:
        for job in filter(is_ours, dag.jobs):
            if not dag.finished(job):
                reason = dag.reason(job)
                lasting = [file for file in job.output if not is_flagged(file, "temp")]
                reason.missing_output.update(file for file in lasting if not Path(file).exists())
                if follows_code and not reason:
                    unknown = not records.has_metadata(job) or records.has_outdated_metadata(job)
                    reason.code_changed = unknown
        await update(*arguments, **options)

    dag.update_needrun = add_reasons


def _forget_at_start(records: Any) -> None:
    """A cluster's job may outlive its run. The record of the old output must not pass for its own.

    Test: test_a_job_that_outlives_its_run_is_not_trusted.
    """
    started = records.started

    def forget(job: Any, external_jobid: str | None = None) -> None:
        if is_ours(job):
            records.cleanup(job)
        started(job, external_jobid)

    records.started = forget


def _ignore_software(records: Any) -> None:
    """The package's digest is a parameter, but `--rerun-triggers` should count it as code.

    Test: test_a_changed_package_reruns_everything_under_plain_snakemake.
    """
    params_changed = records.params_changed

    def changed(job: Any, file: Any = None) -> Any:
        change = params_changed(job, file)
        others = change and any(not new.startswith("'software ") for new in change.only_new)
        return change if others else NO_PARAMS_CHANGE

    records.params_changed = changed


def surround_run(
    workflow: Any, around: Callable[[], AbstractContextManager[None]], plan: Callable[..., None]
) -> None:
    """Run inside `around()`, and call `plan(build)` in place of building the DAG.

    The handlers `onstart` and `onsuccess` would not do. They come after Snakemake's lock, and are
    skipped in a module and when no job is due, where results must be withdrawn all the same.
    Tests: test_a_live_run_keeps_a_second_out_and_a_dead_one_does_not, and those of test_module.py.
    """
    execute = workflow.execute

    def execute_inside(executor_plugin: Any, *arguments: Any, **options: Any) -> Any:
        executor = executor_plugin.common_settings
        if executor.dryrun_exec or executor.touch_exec or not workflow.is_main_process:
            return execute(executor_plugin, *arguments, **options)
        build = workflow._build_dag
        workflow._build_dag = lambda: plan(build)
        with around():
            return execute(executor_plugin, *arguments, **options)

    workflow.execute = execute_inside


def keep_results_of_failed_groups(records: Any, failed: list[Any]) -> None:
    """Snakemake discards all results of a cluster's group if one job fails. Note those that did.

    Test: test_a_bad_subject_costs_nothing_of_its_group.
    """

    async def finish(job: Any, error: bool = False, **options: Any) -> None:
        remote = error and is_ours(job) and not job.is_local
        if remote and job.output and all(Path(file).exists() for file in job.output):
            records.deactivate_cache()
            error = bool(await records.incomplete(job))  # A job that ends well clears that mark.
        try:
            await _postprocess(job, error=error, **options)
        finally:
            if error and is_ours(job):
                failed.append(job)
                records.cleanup(job)

    Job.postprocess = finish


def start_scripts_with(launch: Callable[[str, Call], int] | None, statuses: dict[int, int]) -> None:
    """Fork jobs from the launcher, since a new Python costs seconds; note their exit statuses.

    An executor plugin could do that too, but plain `snakemake` would not use it. Snakemake also
    hands Python's path to the shell unquoted, which fails if it holds a space.
    Tests: test_a_killed_job_is_named_and_made_good, and test_init_and_run in tests/cli.
    """

    def execute(script: PythonScript, command: str, **options: Any) -> Any:
        surroundings = (
            script.conda_env,
            script.container_img,
            script.env_modules,
            script.shadow_dir,
            script.bench_record,
        )
        plain = script.params.get(CALL) and all(each is None for each in surroundings)
        if launch is None or script.threads != 1 or not plain:
            quoted = command.replace("{py_exec}", "{py_exec:q}")
            return ScriptBase._execute_cmd(script, quoted, **options)
        statuses[script.jobid] = status = launch(options["fname"], script.params[CALL])
        if status:
            raise WorkflowError(f"The job ended with status {status}.")
        return None

    PythonScript._execute_cmd = execute
