"""How settings reach the rules."""

import json
import sys
from pathlib import Path

import yaml

from ancpkg.files.storage import read_dataset

CHECKOUT = Path(__file__).resolve().parents[2]
PLANTS = "results/quick/plants.nc"


def test_a_nested_setting_on_the_command_line_reruns_its_rule_alone(study):
    assert "simulate_recordings" in study.run(PLANTS).rules
    run = study.run(PLANTS, "--config", "plants={gain_tolerance_db: 5e-1}")
    assert run.jobs == ["join_plants quick"]
    settings = json.loads(read_dataset(study.folder / PLANTS).attrs["plants_settings"])
    assert settings["gain_tolerance_db"] == 0.5


def test_a_configfile_replaces_config_yaml(study, quick_config):
    quick_config["devices"] = {"other": quick_config["devices"]["quick"]}
    (study.folder / "other.yaml").write_text(yaml.safe_dump(quick_config))
    run = study.run("--dry-run", "--configfile", "other.yaml")
    assert {job.split()[1] for job in run.jobs if " " in job} == {"other"}


def test_plain_snakemake_finds_the_example_study(study):
    study.configure((CHECKOUT / "config.yaml").read_text())
    for name in ("Snakefile", "workflow"):
        (study.folder / name).symlink_to(CHECKOUT / name)
    run = study.execute(sys.executable, "-m", "snakemake", "--cores", "all", "--dry-run")
    assert "join_plants simulated_over_ear" in run.jobs
