"""Starts jobs as forks of a server, a Python that has imported the large libraries already.

Those imports take longer than most jobs' work. Each job is still a process of its own, so that a
crash costs one job, and its memory returns when it ends.
"""

import gc
import json
import os
import runpy
import select
import signal
import socket
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module
from threading import Lock
from typing import Any, NoReturn

CAN_FORK = sys.platform == "linux"
"""On macOS the system's libraries do not survive a fork, and Windows has none."""

LIBRARIES = (
    "ancpkg.engine.job",
    "snakemake.iocontainers",
    "snakemake.logging",
    "xarray",
    "netCDF4",
    "soundfile",
    "scipy.io",
    "scipy.optimize",
    "numba",
    "ancpkg.stages",
)
"""What most jobs need. The server imports these while it waits for its first job."""

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")}
_SERVE = (
    f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(int(sys.argv[1]))"
)


class Launcher:
    """Runs Python scripts on one core each. Any number of threads may call `run` at once.

    A script is killed when the process that launched it dies.
    """

    def __init__(self) -> None:
        self._lock = Lock()
        self._server: tuple[int, socket.socket] | None = None
        self._used = False

    def start_early(self) -> None:
        """Let the server import on another core while this process imports Snakemake.

        The server is a fork, so call this before any thread exists, and before NumPy makes its own.
        """
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            if not (server := os.fork()):
                ours.close()
                serve(theirs.detach())
        self._server = server, ours

    def run(self, script: str, modules: Iterable[str] = ()) -> int:
        """The script's exit status, or minus the number of the signal that ended it.

        The server imports the `modules` first, so that later scripts find them imported.
        """
        request = [script, list(modules), os.getcwd(), dict(os.environ)]  # noqa: PTH109
        ours, theirs = socket.socketpair()
        with ours:
            with theirs, self._lock:
                try:
                    self._send(request, theirs)
                except ConnectionError:  # The server was killed.
                    self.close()
                    self._send(request, theirs)
            return int(ours.recv(16) or 1)

    def close(self) -> None:
        """End the server, and wait for it so that the jobs' CPU time counts as the run's."""
        if self._server:
            (server, control), self._server = self._server, None
            control.close()
            if not self._used:
                os.kill(server, signal.SIGKILL)  # It may be in the middle of a long import.
            os.waitpid(server, 0)

    def _send(self, request: list[Any], connection: socket.socket) -> None:
        if self._server is None:
            ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            with theirs:
                command = [sys.executable, "-c", _SERVE, str(theirs.fileno()), *sys.path]
                theirs.set_inheritable(True)
                self._server = os.posix_spawn(sys.executable, command, os.environ), ours
        self._used = True
        socket.send_fds(self._server[1], [json.dumps(request).encode()], [connection.fileno()])


LAUNCHER = Launcher()
"""The one that this process uses for its jobs."""


def serve(descriptor: int) -> NoReturn:
    """The main function of the server, which gets its requests from this socket."""
    _exit_after(lambda: _serve(socket.socket(fileno=descriptor)))


def _serve(control: socket.socket) -> None:
    os.environ.update(_ONE_THREAD)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()  # Imports make little garbage, and looking for it is slow.
    for name in LIBRARIES:
        if not select.select([control], [], [], 0)[0]:
            _preload(name)
    while (received := socket.recv_fds(control, 1 << 20, 1))[0]:
        script, modules, folder, environment = json.loads(received[0])
        for name in modules:
            _preload(name)
        gc.freeze()  # The forks' collections would otherwise visit, and so copy, all of this.
        with socket.socket(fileno=received[1][0]) as connection:
            if not os.fork():
                control.close()
                _exit_after(_watch, connection, script, folder, environment)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    with suppress(ChildProcessError):
        while True:
            os.wait()


def _watch(connection: socket.socket, *request: Any) -> None:
    """Fork a job, and send its exit status to the launcher."""
    ended, alive = os.pipe()
    if not (job := os.fork()):
        connection.close()
        _exit_after(_run_script, *request)
    os.close(alive)
    if ended not in select.select([ended, connection.fileno()], [], [])[0]:
        os.kill(job, signal.SIGKILL)  # The run is gone, and a later one may have started.
    status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
    with suppress(ConnectionError):
        connection.send(b"%d" % status)


def _run_script(script: str, folder: str, environment: dict[str, str]) -> None:
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment | _ONE_THREAD)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.enable()
    sys.argv[:] = [script]
    runpy.run_path(script, run_name="__main__")


def _exit_after(function: Callable[..., None], *arguments: Any) -> NoReturn:
    """A fork must never return to its parent's code. This also skips Python's slow shutdown."""
    status = 1
    try:
        function(*arguments)
        status = 0
    except SystemExit as end:
        if isinstance(end.code, int | None):
            status = end.code or 0
        else:
            print(end.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


@cache
def _preload(name: str) -> None:
    # A library that is broken fails the jobs that need it, with their own message.
    with suppress(Exception):
        module = import_module(name)
        if name == "numba":
            module.njit(lambda: 0)()  # Numba loads most of itself at the first call.
