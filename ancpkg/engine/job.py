"""Runs one job: the call itself, its log, its share of the cores, and how it reports a failure."""

import logging
import os
import signal
import sys
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ancpkg.engine.failures import LOG_FORMAT, explain
from ancpkg.files.layout import StudyFiles
from ancpkg.settings.config import Device

CALL = "ancpkg_call"
"""The name of the parameter that holds a rule's `Call`."""

QUIET = "ANCPKG_QUIET_JOBS"
"""While this environment variable is set, jobs write to their logs only."""


@dataclass(frozen=True)
class Call:
    """A function of `ancpkg.jobs`, its kind of result, and what it is called with."""

    function: str
    kind: str
    study: StudyFiles
    devices: list[Device]
    arguments: dict[str, Any]

    @property
    def module(self) -> str:
        return f"ancpkg.jobs.{self.function.partition('.')[0]}"

    def make(self) -> None:
        function = getattr(import_module(self.module), self.function.partition(".")[2])
        arguments = dict(self.arguments)
        if device := arguments.pop("device", None):
            function(self.study.device(device), self.devices[0], **arguments)
        else:
            function(self.study, self.devices, **arguments)


def run(rule: Any) -> None:
    """Run a job, given the object that Snakemake passes to its script.

    Everything that the package logs goes to the rule's log, and from INFO up to the terminal too,
    unless that shows progress bars. A failure is one sentence; its traceback stays in the log.
    """
    name = " ".join([rule.rule, *rule.wildcards])
    log = Path(rule.log[0])
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    terminal.setFormatter(logging.Formatter("[%(job)s] %(message)s", defaults={"job": name}))
    logging.raiseExceptions = False  # A full disk would add a traceback for each line of the log.
    logger = logging.getLogger("ancpkg")
    logger.setLevel(logging.DEBUG)
    logger.handlers = [] if QUIET in os.environ else [terminal]
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        file = logging.FileHandler(log, mode="w", encoding="utf-8")
        file.setFormatter(logging.Formatter(LOG_FORMAT))
        logger.addHandler(file)
        with threadpool_limits(rule.threads):
            rule.params[CALL].make()
        logger.debug("The job used %s.", _usage())
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
    except Exception as error:
        logger.debug("Traceback of the failure:", exc_info=True)
        logger.error("%s", explain(error, log))
        sys.exit(1)


def _usage() -> str:
    """What to ask a cluster for."""
    usage = f"{time.process_time():.2f} s of CPU time"
    if sys.platform == "linux":
        import resource

        usage += f" and {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB"
    return usage
