"""The logger plugin of `ancpkg run`: a bar for each stage, and then what the user must know.

Snakemake's own messages go to its log file. `supervision` speaks to this plugin through the fields
`plan`, `shown`, `failures`, `table` and `page` of its log records.
"""

import logging
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from ancpkg.engine.failures import messages_in
from ancpkg.report.terminal import summary

STAGES = {
    "Simulation": ["recordings"],
    "Measurements": ["paths", "outer_paths", "findings", "plants"],
    "Uncertainty models": ["model"],
    "FIR designs": ["fir"],
    "Biquads": ["reduced", "quantised"],
    "Feedforward, playback": ["feedforward", "playback"],
    "Exports": ["exports"],
    "Subject study": ["study"],
    "Cross-validation": ["recommended_fold", "feedforward_fold", "held_out", "cross_validation"],
    "Further designs": ["redesign", "trade_offs"],
    "Report": ["summary", "figures", "hybrid", "report"],
}
"""The kinds of result that each bar counts. Any other kind gets a bar of its own."""

# The report's summary and the named targets' tables tell what these jobs warn of.
_SUMMED_UP = {"findings", "recommended_fold", "redesign"}
_MAX_WARNINGS = 8
# Snakemake has no event for Ctrl-C or SIGTERM.
_STOPPING = ("Terminating processes on user request", "Will exit after finishing")


class PlannedJob(NamedTuple):
    """A job that is due: its rule and wildcards, the kind of its result, and its log."""

    name: str
    kind: str
    log: Path
    is_action: bool
    """True for a job without output, such as loading a chip, whose messages are its result."""

    @property
    def stage(self) -> str:
        titles = (title for title, kinds in STAGES.items() if self.kind in kinds)
        return next(titles, self.kind.replace("_", " ").capitalize())


class Bars:
    """Progress by stage. Where there is no terminal, one line as each stage ends."""

    def __init__(self, console: Console, stages: list[str]) -> None:
        self._console, self._started = console, time.monotonic()
        self._progress = Progress(
            "{task.description}",
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            console=console,
            refresh_per_second=4,
            disable=not console.is_interactive,
        )
        self._totals = Counter(stages)
        self._done: Counter[str] = Counter()
        # The report comes last, after any stage that `STAGES` does not know.
        order = sorted(dict.fromkeys([*STAGES, *stages]), key=lambda stage: stage == "Report")
        self._tasks: dict[str, TaskID] = {
            stage: self._progress.add_task(stage, start=False, total=self._totals[stage])
            for stage in order
            if stage in self._totals
        }
        if not console.is_interactive:
            console.print(f"Running {_jobs(len(stages))}.")
        self._progress.start()

    def start(self, stage: str) -> None:
        self._progress.start_task(self._tasks[stage])

    def advance(self, stage: str) -> None:
        self._progress.advance(self._tasks[stage])
        self._done[stage] += 1
        if self._done[stage] == self._totals[stage] and not self._console.is_interactive:
            seconds = time.monotonic() - self._started
            self._console.print(f"  {stage}: {_jobs(self._done[stage])} done at {seconds:.0f} s")

    def stop(self) -> None:
        if self._console.is_interactive:
            self._progress.stop()


class LogHandler(LogHandlerBase):
    """Snakemake finds this class by its name."""

    writes_to_stream = has_filter = True
    writes_to_file = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        options: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False}
        options["no_color"] = getattr(self.common_settings, "nocolor", False) or None
        self._results = Console(**options)
        self._messages = Console(stderr=True, soft_wrap=True, **options)
        self._is_run = False
        self._plan: Mapping[int, PlannedJob] | None = None
        self._bars: Bars | None = None
        self._held: list[str] = []
        self._explained = False
        self._warnings: list[tuple[PlannedJob, str]] = []
        self._ending: list[logging.LogRecord] = []

    def emit(self, record: logging.LogRecord) -> None:
        fields, event = vars(record), getattr(record, "event", None)
        if event == LogEvent.WORKFLOW_STARTED:
            self._is_run, self._held = True, []
        elif "plan" in fields:
            self._begin(fields["plan"])
        elif event in (LogEvent.JOB_INFO, LogEvent.JOB_FINISHED):
            self._follow(fields.get("jobid", fields.get("job_id")), event == LogEvent.JOB_FINISHED)
        elif {"page", "table", "failures"} & fields.keys():
            self._explained |= fields.get("failures") == "explained"
            self._ending.append(record)
        elif record.getMessage().startswith(_STOPPING) and not self._explained:
            self._explained = True  # The jobs that fail from here on were stopped.
            self._messages.print("Stopping. Finished work is kept; run again to continue.")
        elif not self._is_run or (record.levelno >= logging.ERROR and self._plan):
            # Kept for the end: the output of a command such as --lint, and Snakemake's account
            # of failed jobs, which is needed only if their logs give no cause.
            self._held.append(self.format(record))
        elif "shown" in fields or record.levelno >= logging.WARNING:
            style = "red" if record.levelno >= logging.ERROR else None
            self._messages.print(self.format(record), style=style)

    def close(self) -> None:
        """Show the end of the run. Python calls this a second time as it exits."""
        if self._bars:
            self._bars.stop()
        for text in [] if self._explained else self._held:
            self._messages.print(text)
        self._show_warnings(any("page" in vars(record) for record in self._ending))
        for record in self._ending:
            if "failures" in vars(record):
                self._messages.print(record.getMessage(), style="red")
            elif "table" in vars(record):
                self._results.print(record.getMessage(), soft_wrap=True)
            else:
                self._results.print("", summary(vars(record)["page"]), crop=False)
        self._bars, self._held, self._warnings, self._ending = None, [], [], []
        super().close()

    def _begin(self, plan: Mapping[int, PlannedJob]) -> None:
        self._plan = plan
        if not plan:
            self._messages.print("Nothing to be done: the results are up to date.")
        elif stages := [job.stage for job in plan.values() if not job.is_action]:
            self._bars = Bars(self._messages, stages)

    def _follow(self, number: Any, finished: bool) -> None:
        job = (self._plan or {}).get(number)
        if job is None:
            return
        if self._bars and not job.is_action:
            (self._bars.advance if finished else self._bars.start)(job.stage)
        for level, text in messages_in(job.log) if finished else []:
            if job.is_action and level != "DEBUG":
                self._messages.print(text, style="yellow" if level == "WARNING" else None)
            elif level == "WARNING":
                self._warnings.append((job, text))

    def _show_warnings(self, has_summary: bool) -> None:
        lines = [
            f"[{job.name}] {text}"
            for job, text in self._warnings
            if not (has_summary and job.kind in _SUMMED_UP)
        ]
        if (more := len(lines) - _MAX_WARNINGS) > 1:
            lines[_MAX_WARNINGS:] = [f"The jobs' logs hold {more} more warnings."]
        for line in lines:
            self._messages.print(line, style="yellow")


def _jobs(count: int) -> str:
    return f"{count} {'job' if count == 1 else 'jobs'}"
