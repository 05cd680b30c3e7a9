"""The cache of compiled code, under the conditions that a workflow puts it in."""

import os
import subprocess
import sys

import pytest

HEAD = "from ancpkg.numerics.arrays import compiled\n"
CALL = "from toy.outer import outer as f; print(f({}), sum(f.stats.cache_misses.values()))"


@pytest.fixture
def toy(tmp_path):
    """A package with a kernel that calls one from another file."""
    package = tmp_path / "toy"
    package.mkdir()
    (package / "inner.py").write_text(f"{HEAD}@compiled\ndef inner(x):\n    return 2 * x\n")
    (package / "outer.py").write_text(
        f"{HEAD}from toy.inner import inner\n@compiled\ndef outer(x):\n    return inner(x) + 1\n"
    )
    return package


def calls(toy, *arguments):
    """From processes that start together: each result, and how often the kernel was compiled."""
    environment = {"XDG_CACHE_HOME": str(toy.parent / "home"), "NUMBA_CACHE_DIR": ""}
    processes = [
        subprocess.Popen(
            [sys.executable, "-B", "-c", CALL.format(argument)],
            cwd=toy.parent,
            env=os.environ | environment,
            stdout=subprocess.PIPE,
            text=True,
        )
        for argument in arguments
    ]
    return sorted(process.communicate()[0].strip() for process in processes)


@pytest.mark.slow
def test_jobs_that_start_together_compile_each_signature_once(toy):
    assert calls(toy, 1, 1, 0.5) == ["2.0 1", "3 0", "3 1"]
    assert calls(toy, 1, 0.5) == ["2.0 0", "3 0"]


@pytest.mark.slow
def test_a_changed_callee_and_an_emptied_file_are_compiled_again(toy):
    assert calls(toy, 1) == ["3 1"]
    (toy / "inner.py").write_text((toy / "inner.py").read_text().replace("2 *", "5 *"))
    assert calls(toy, 1) == ["6 1"]
    for file in toy.rglob("*.nbc"):
        file.write_bytes(b"")
    assert calls(toy, 1) == ["6 1"]


@pytest.mark.slow
def test_a_package_that_cannot_be_written_to_caches_at_home_or_not_at_all(toy):
    # Files in the folders' places, since permissions do not stop root.
    (toy / "__pycache__").touch()
    (toy.parent / "home").touch()
    assert calls(toy, 1) == ["3 1"]
    (toy.parent / "home").unlink()
    assert calls(toy, 1, 1) == ["3 0", "3 1"]
