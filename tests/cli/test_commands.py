import re
import sys
from pathlib import Path

import pytest
from snakemake.utils import available_cpu_count

import ancpkg
from ancpkg.cli import main
from ancpkg.settings.reading import load_devices


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def snakemake_options(monkeypatch):
    """What `ancpkg run ARGUMENTS` asks of Snakemake."""
    calls = []
    monkeypatch.setattr(
        "ancpkg.cli.run.args_to_api", lambda options, _: calls.append(options) or True
    )

    def options(*arguments):
        assert main(["run", *arguments]) == 0
        return calls.pop()

    return options


def test_the_version_loads_no_subcommand(study):
    run = study.execute(sys.executable, "-X", "importtime", "-m", "ancpkg", "--version")
    assert f"\nancpkg {ancpkg.__version__}\n" in run.output
    assert "numpy" not in run.output
    assert "snakemake" not in run.output


def test_planning_a_run_loads_no_slow_library(study):
    run = study.execute(sys.executable, "-X", "importtime", "-m", "ancpkg", "run", "--dry-run")
    imported = set(re.findall(r"^import time:.*\| +(\w+)$", run.output, re.M))
    assert "pydantic" in imported
    assert not imported & {"matplotlib", "numba", "scipy", "xarray"}


def test_no_command_lists_the_commands(capsys):
    assert main([]) == 2
    assert "write a study folder" in capsys.readouterr().err


@pytest.mark.parametrize("arguments", [["nonsense"], ["init", "a", "--example", "nonsense"]])
def test_an_unknown_word_is_named(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert "nonsense" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "devices"),
    [
        ([], ["simulated_over_ear"]),
        (["--example", "paper_size"], ["simulated_over_ear", "simulated_in_ear"]),
        (["--example", "pandar"], ["qc20"]),
    ],
)
def test_init_writes_each_example(arguments, devices, capsys):
    assert main(["init", "new/mon étude", *arguments]) == 0
    assert list(load_devices([Path("new/mon étude/config.yaml")])) == devices
    output = capsys.readouterr().out
    assert "cd 'new/mon étude' && ancpkg run" in output
    assert ("PANDAR_database_1.0" in output) == (devices == ["qc20"])


@pytest.mark.parametrize(
    ("folder", "message"), [(".", "exists already"), ("config.yaml", "cannot be made")]
)
def test_init_never_overwrites(folder, message, capsys):
    Path("config.yaml").write_text("mine")
    assert main(["init", folder]) == 2
    assert message in capsys.readouterr().err
    assert Path("config.yaml").read_text() == "mine"


@pytest.mark.slow
def test_run_uses_all_cores(snakemake_options):
    options = snakemake_options("results/a/plants.nc")
    assert list(options.targets) == ["results/a/plants.nc"]
    assert options.cores == available_cpu_count()


def test_run_respects_a_given_number_of_cores(snakemake_options):
    Path("profile").mkdir()
    Path("profile/config.yaml").write_text("cores: 77\n")
    assert snakemake_options("-c77").cores == 77
    assert snakemake_options("--profile", "profile").cores == 77
    options = snakemake_options("--jobs", "77")
    assert (options.cores, options.jobs) == (None, 77)


@pytest.mark.parametrize("arguments", [["--profile", "shipped"], ["--profile=shipped"]])
def test_run_finds_a_bundled_profile_unless_the_folder_has_its_own(
    arguments, snakemake_options, monkeypatch
):
    def write_profile(folder, cores):
        Path(folder).mkdir()
        Path(folder, "config.yaml").write_text(f"cores: {cores}\n")

    write_profile("bundled", 5)
    monkeypatch.setattr("ancpkg.cli.run.profiles", lambda: {"shipped": Path("bundled")})
    assert snakemake_options(*arguments).cores == 5
    write_profile("shipped", 6)
    assert snakemake_options(*arguments).cores == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--configfile", "absent.yaml"], "absent.yaml does not exist"),
        (["--configfile", "broken.yaml"], "broken.yaml, line 2"),
        (["--configfile", "wide.yaml"], "Snakemake cannot read wide.yaml"),
        (["--config", "design.taps=64"], '--config "design.taps=64" is not KEY=VALUE'),
    ],
)
def test_run_explains_wrong_arguments(arguments, message, capsys):
    Path("broken.yaml").write_text("devices:\n\tmine:\n")
    Path("wide.yaml").write_text("design: {taps: 64}", encoding="utf-16")
    assert main(["run", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_run_fails_when_the_workflow_does(study):
    run = study.run("results/absent.nc", check=False)
    assert run.status == 1
    assert "No rule to produce results/absent.nc" in run.output


def test_the_slurm_profile_names_the_missing_executor(monkeypatch, capsys):
    monkeypatch.setattr("ancpkg.cli.run.find_spec", lambda name: None)
    assert main(["run", "--profile", "slurm"]) == 2
    assert "pip install snakemake-executor-plugin-slurm" in capsys.readouterr().err
