"""Run the workflow in the current folder."""

import os
import re
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stderr
from importlib.util import find_spec
from io import StringIO
from itertools import pairwise
from pathlib import Path

from snakemake.cli import args_to_api, get_profile_dir, parse_args, parse_config
from snakemake.common.configfile import load_configfile
from snakemake.exceptions import WorkflowError, print_exception
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from ancpkg.engine import terminal
from ancpkg.engine.bundle import ROOT, profiles
from ancpkg.engine.job import QUIET
from ancpkg.errors import InputError
from ancpkg.settings.reading import read_config

HELP = """\
usage: ancpkg run [snakemake arguments]

Run the study that config.yaml in the current folder describes, into results/. Only what is
missing or out of date is computed. A job that fails does not stop those that do not need it.

Every argument goes to Snakemake; `snakemake --help` lists them all. The common ones:
  results/DEVICE/plants.nc           make only this file; give it before any option
  --dry-run                          check the settings and measurements, and list the jobs
  --cores N                          use N cores, not all
  --configfile FILE                  read FILE in place of config.yaml
  --config 'design={taps: 1024}'     change a setting for this run
  --directory DIR                    run the study in DIR
  --verbose                          show Snakemake's own output; twice, its debugging too
  --forceall                         compute everything again
  --profile slurm                    send the jobs to a Slurm cluster"""


def main(arguments: list[str]) -> int:
    """`ancpkg run [snakemake arguments]`."""
    if {"-h", "--help"} & set(arguments):
        print(HELP)
        return 0
    verbosity = arguments.count("--verbose")
    arguments = [word for word in arguments if word != "--verbose" or verbosity > 1]
    defaults = ["--snakefile", str(ROOT / "Snakefile")]
    try:
        parser, options = _parse([*defaults, *_with_bundled_profiles(arguments)])
        _check_config(options)
        # Decided after parsing, because a profile may set either, and --jobs stands for --cores.
        if options.cores is None and options.jobs is None:
            options.cores = parser.parse_args(["--cores", "all"]).cores
        if options.executor in (None, "local"):
            # The limit protects a cluster's queue; its timer would delay the end of a local run.
            options.max_jobs_per_timespan = None
        own_output = options.verbose or options.quiet or options.logger or options.debug_dag
        if not (verbosity or own_output or options.dryrun or options.touch):
            LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_ancpkg", terminal)
            options.logger = ["ancpkg"]
            os.environ[QUIET] = "1"
        return 0 if args_to_api(options, parser) else 1
    except (InputError, OSError):
        raise
    except Exception as error:
        print_exception(error)
        return 1
    finally:
        os.environ.pop(QUIET, None)


def _parse(arguments: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Snakemake's parser and options, without its remark that it has found the default profile."""
    try:
        with redirect_stderr(remarks := StringIO()):
            return parse_args(arguments)
    finally:
        sys.stderr.write(re.sub(r"^Using workflow specific profile .*\n", "", remarks.getvalue()))


def _with_bundled_profiles(arguments: list[str]) -> list[str]:
    """`--profile NAME` finds the workflow's profile, unless the user has one of that name."""
    found = list(arguments)
    for position, (previous, word) in enumerate(pairwise(["", *arguments])):
        name = word if previous == "--profile" else word.partition("--profile=")[2]
        if name in profiles() and get_profile_dir(name) is None:
            if name == "slurm" and not find_spec("snakemake_executor_plugin_slurm"):
                raise InputError(
                    "--profile slurm needs Snakemake's executor for Slurm; install it with "
                    "`pip install snakemake-executor-plugin-slurm`"
                )
            found[position] = word.removesuffix(name) + str(profiles()[name])
    return found


def _check_config(options: Namespace) -> None:
    """Snakemake reads these two options before the workflow can, and fails with a traceback."""
    for file in options.configfile or []:
        read_config(Path(file))
        try:
            load_configfile(file)
        except (WorkflowError, ValueError) as error:
            raise InputError(
                f"Snakemake cannot read {file} ({error}); give --configfile YAML in UTF-8, "
                "indented with plain spaces"
            ) from error
    for entry in options.config or []:
        try:
            parse_config([entry])
        except ValueError as error:
            raise InputError(
                f'--config "{entry}" is not KEY=VALUE; write it like '
                "--config 'design={taps: 1024}', and name targets before --config"
            ) from error
