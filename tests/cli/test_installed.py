"""The installed package works without its checkout. Nothing here uses the network."""

import shutil
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
FOLDERS = ("ancpkg", "profiles", "workflow")
FILES = ("Snakefile", "config.yaml", "pyproject.toml", "README.md", "LICENSE", ".gitignore")


def files_in(folder):
    return {file.relative_to(folder) for file in folder.rglob("*") if file.is_file()}


def wheel(source):
    """Built by way of the source distribution, as a release is."""
    source.execute(sys.executable, "-m", "build", "--no-isolation")
    return next(source.folder.glob("dist/*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Copy"]):
        source.execute("git", *command)
    return f"git+{source.folder.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_init_and_run(package, make_study):
    source, home, study = make_study(None), make_study(None), make_study(None)
    for name in FOLDERS:
        shutil.copytree(
            CHECKOUT / name, source.folder / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in FILES:
        shutil.copy(CHECKOUT / name, source.folder)
    target = home.folder / "packages"
    offline = [
        "--no-deps",
        "--no-compile",
        "--no-index",
        "--no-build-isolation",
        "--disable-pip-version-check",
    ]
    home.execute(
        sys.executable, "-m", "pip", "install", *offline, "--target", target, package(source)
    )
    assert files_in(target / "ancpkg") == {
        *files_in(source.folder / "ancpkg"),
        *(Path("_bundled", name) for name in ("Snakefile", "config.yaml")),
        *(
            Path("_bundled", name, file)
            for name in ("profiles", "workflow")
            for file in files_in(source.folder / name)
        ),
    }
    shutil.rmtree(source.folder)

    # Through this link, Python's own path has a space and an accent too.
    (home.folder / "python").symlink_to(sys.prefix)
    python = home.folder / "python" / Path(sys.executable).relative_to(sys.prefix)

    def ancpkg(*arguments):
        environment = {"PYTHONPATH": str(target)}
        return study.execute(python, target / "bin" / "ancpkg", *arguments, environment=environment)

    ancpkg("init", ".")
    ancpkg("init", "real", "--example", "pandar")
    assert "qc20" in (study.folder / "real" / "config.yaml").read_text()

    with (target / "ancpkg/_bundled/workflow/scripts/job.py").open("a") as script:
        script.write("import ancpkg\nprint('Running', ancpkg.__file__)\n")
    # With two threads, the job is started by Snakemake's shell, which must quote Python's path.
    threads = ["--cores", "2", "--set-threads", "simulate_excitation=2"]
    run = ancpkg("run", "results/simulated_over_ear/recordings/excitation.wav", *threads)
    assert f"Running {target}" in run.output
    assert list(study.results.glob("simulated_over_ear/recordings/*.wav"))
