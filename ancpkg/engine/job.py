"""What surrounds every job: its log, its share of the cores, and how it reports a failure."""

import logging
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ancpkg.engine.failures import MARK, explain


@contextmanager
def job(rule: Any) -> Iterator[None]:
    """Run the body of a script, given the object that Snakemake passes to it.

    Everything that the package logs goes to the rule's log, and from INFO up to the terminal too.
    A failure shows there as one sentence; its traceback stays in the log.
    """
    name = " ".join([rule.rule, *rule.wildcards])
    log = Path(rule.log[0])
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    terminal.setFormatter(logging.Formatter("[%(job)s] %(message)s", defaults={"job": name}))
    logging.raiseExceptions = False  # A full disk would add a traceback for each line of the log.
    logger = logging.getLogger("ancpkg")
    logger.setLevel(logging.DEBUG)
    logger.handlers = [terminal]
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        logger.addHandler(logging.FileHandler(log, mode="w", encoding="utf-8"))
        with threadpool_limits(rule.threads):
            yield
        logger.debug("The job used %s.", _usage())
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
    except Exception as error:
        logger.debug("Traceback of the failure:", exc_info=True)
        logger.error("%s%s", MARK, explain(error, log))
        sys.exit(1)


def _usage() -> str:
    """What to ask a cluster for."""
    usage = f"{time.process_time():.2f} s of CPU time"
    if sys.platform == "linux":
        import resource

        usage += f" and {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB"
    return usage
