"""How Snakemake starts the script of a job."""

from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.script import PythonScript, ScriptBase

from ancpkg.engine.launcher import Launcher


def start_scripts_with(launcher: Launcher | None, statuses: dict[int, int]) -> None:
    """Use the launcher for every script that it can run, and note each status by the job's id."""

    def execute(script: PythonScript, command: str, **options: Any) -> Any:
        surroundings = (
            script.conda_env,
            script.container_img,
            script.env_modules,
            script.shadow_dir,
            script.bench_record,
        )
        if launcher is None or script.threads != 1 or any(s is not None for s in surroundings):
            # Snakemake 9 hands the interpreter's path to the shell unquoted, spaces and all.
            quoted = command.replace("{py_exec}", "{py_exec:q}")
            return ScriptBase._execute_cmd(script, quoted, **options)
        statuses[script.jobid] = status = launcher.run(options["fname"])
        if status:
            raise WorkflowError(f"The job ended with status {status}.")
        return None

    PythonScript._execute_cmd = execute
