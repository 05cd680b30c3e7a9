"""Starts jobs as forks of a Python that has imported the large libraries already.

Those imports take longer than most jobs' work. Each job is still a process of its own, so that a
crash costs one job, and its memory returns when it ends.
"""

import gc
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from queue import Empty, SimpleQueue

CAN_FORK = sys.platform == "linux"
"""On macOS the system's libraries do not survive a fork, and Windows has none."""

_LIBRARIES = (
    "ancpkg.settings.config",
    "netCDF4",
    "scipy.io",
    "scipy.signal",
    "snakemake.iocontainers",
    "soundfile",
    "xarray",
)
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMEXPR")
_SERVE = f"import sys; sys.path[:] = sys.argv[3:]; import {__name__} as launcher; launcher.serve()"


class Launcher:
    """Runs Python scripts on one core each. Any number of threads may call `run` at once.

    With `preload`, the libraries are imported once for each core that is in use, and not by
    each script. A script is killed when the process that launched it dies.
    """

    def __init__(self, preload: bool) -> None:
        self._preload = preload
        self._idle: SimpleQueue[tuple[subprocess.Popen[bytes], socket.socket]] = SimpleQueue()

    def run(self, script: str) -> int:
        """The script's exit status, or minus the number of the signal that ended it."""
        try:
            server, connection = self._idle.get_nowait()
        except Empty:
            server, connection = self._start()
        reply = b""
        with suppress(ConnectionError):
            connection.send(os.fsencode(script))
            reply = connection.recv(16)
        if not reply:
            connection.close()
            return server.wait() or 1
        self._idle.put((server, connection))
        return int(reply)

    def close(self) -> None:
        """End the idle servers, and wait for them so that their CPU time counts as the run's."""
        while not self._idle.empty():
            server, connection = self._idle.get()
            connection.close()
            server.wait()

    def _start(self) -> tuple["subprocess.Popen[bytes]", socket.socket]:
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            arguments = [str(theirs.fileno()), "preload" if self._preload else "", *sys.path]
            server = subprocess.Popen(
                [sys.executable, "-c", _SERVE, *arguments],
                pass_fds=[theirs.fileno()],
                env=os.environ | {f"{name}_NUM_THREADS": "1" for name in _THREAD_LIMITS},
            )
        return server, ours


def serve() -> None:
    """The main function of a server, and of the jobs that are forked from it."""
    interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.argv[2]:
        _preload()
    script = None
    with socket.socket(fileno=int(sys.argv[1])) as connection, suppress(ConnectionError):
        script = _fork_for_each_script(connection)
    if script:
        signal.signal(signal.SIGINT, interrupt)
        sys.argv[:] = [script]
        runpy.run_path(script, run_name="__main__")


def _fork_for_each_script(connection: socket.socket) -> str | None:
    """Returns the script's name in each fork, and None in the server once the run has ended."""
    while script := connection.recv(65536):
        ended, alive = os.pipe()
        job = os.fork()
        if not job:
            return os.fsdecode(script)
        os.close(alive)
        if ended not in select.select([ended, connection.fileno()], [], [])[0]:
            os.kill(job, signal.SIGKILL)  # The run is gone, and a later one may have started.
        os.close(ended)
        connection.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
    return None


def _preload() -> None:
    # A library that is broken fails the jobs that need it, with their own message.
    for name in _LIBRARIES:
        with suppress(Exception):
            import_module(name)
    with suppress(Exception):
        import_module("numba").njit(lambda: 0)()  # Numba loads most of itself at the first call.
    gc.freeze()  # The forks' collections would otherwise visit, and so copy, all of this.
