"""The command `ancpkg`.

A subcommand is a line of `COMMANDS` and the module of that name in this package. The module has a
function `main(arguments: list[str]) -> int`, and is imported only when it is called for.
"""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import ancpkg
from ancpkg.engine.launcher import CAN_FORK, LAUNCHER
from ancpkg.errors import InputError

COMMANDS = {
    "init": "write a study folder",
    "measure": "record sweeps through a sound card, and add them to the sheet",
    "run": "run the study in the current folder",
    "check": "judge a cascade of biquads on a device's measurements",
    "commission": "measure on the bench that the chip does what the design assumes",
    "load": "load a controller into an ADAU1787, or switch it",
    "study": "try the controllers on a wearer, through a sound card",
}
_NO_JOBS = {"-h", "--help", "-n", "--dry-run"}
_BROKEN_PIPE = 141  # What a shell reports for a program that SIGPIPE has ended.


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return the exit status: 2 for wrong input, 1 for a failure."""
    is_program = arguments is None
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    parser = _parser()
    command = parser.parse_args(arguments[:1]).command
    if command is None:
        parser.print_help(sys.stderr)
        return 2
    if is_program:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # A pipe on Windows cannot take every letter.
                stream.reconfigure(errors="backslashreplace")
        if CAN_FORK and command == "run" and _NO_JOBS.isdisjoint(arguments):
            LAUNCHER.start_early()
        if command == "run":
            _collect_garbage_rarely()
    try:
        status = import_module(f"ancpkg.cli.{command}").main(arguments[1:])
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would fail again on flushing at exit.
        if is_program:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    finally:
        LAUNCHER.close()


def _collect_garbage_rarely() -> None:
    """Searching Snakemake's modules for garbage, as they load and at exit, is a quarter of a start.

    The jobs, whose arrays are large, have processes of their own and collect as usual.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ancpkg",
        description=ancpkg.__doc__,
        epilog="`ancpkg COMMAND --help` describes a command.",
    )
    parser.add_argument("--version", action="version", version=f"ancpkg {ancpkg.__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser
