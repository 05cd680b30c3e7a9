import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from ancpkg.engine.launcher import CAN_FORK, Launcher

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="jobs are forked only on Linux")


@pytest.fixture
def run(tmp_path):
    launcher = Launcher()

    def run(code):
        script = tmp_path / f"é {abs(hash(code))}.py"
        script.write_text(code)
        return launcher.run(str(script))

    yield run
    launcher.close()


def test_each_script_ends_as_in_a_python_of_its_own(run):
    assert run("import sys; sys.left_behind = 1") == 0
    assert run("import os; os.kill(os.getpid(), 9)") == -signal.SIGKILL
    assert run("raise ValueError") == 1
    assert run("import sys; assert not hasattr(sys, 'left_behind'); sys.exit(7)") == 7


def test_threads_get_the_status_of_their_own_script(run):
    with ThreadPoolExecutor(3) as pool:
        statuses = pool.map(run, [f"raise SystemExit({status})" for status in range(30)])
    assert list(statuses) == list(range(30))


def test_a_dead_server_is_replaced(run):
    assert run("import psutil; psutil.Process().parent().parent().kill()") == 0
    assert run("raise SystemExit(3)") in (1, 3)  # The server may have died with this request.
    assert run("") == 0


def test_a_job_does_not_outlive_its_run(tmp_path):
    script = tmp_path / "job.py"
    script.write_text("import time; print('started', flush=True); time.sleep(60); print('ended')")
    code = f"from ancpkg.engine.launcher import Launcher; Launcher().run({str(script)!r})"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as owner:
        assert owner.stdout.readline() == "started\n"
        owner.kill()
        assert owner.stdout.read() == ""
