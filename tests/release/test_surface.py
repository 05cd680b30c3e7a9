"""Every name of release 0.1.0 is still there. New ones may join them."""

import json

import pytest
import yaml
from release import surface
from release.stored_study import run, unpack


@pytest.mark.parametrize("kind", ["commands", "python"])
def test_no_name_of_the_interface_is_lost(kind, tmp_path):
    assert_kept(kind, tmp_path)


@pytest.mark.parametrize("kind", ["settings", "files", "contents"])
def test_no_name_of_a_study_is_lost(kind, renewed):
    assert_kept(kind, renewed)


def assert_kept(kind, folder):
    released = surface.released(kind)
    assert released
    lost = released - set(surface.KINDS[kind](folder))
    assert not lost, "\n".join(sorted(lost))


@pytest.mark.slow
def test_every_released_key_choice_and_target_is_accepted(tmp_path):
    lines = surface.released("settings")
    defaults = [line.split(" = ") for line in lines if " = " in line]
    config = nested((key, json.loads(value)) for key, value in defaults)
    del config["measurements"]
    config["devices"] = {
        "simulated": {"measurements": "simulated/sheet.csv"},
        "defaults": {"simulation": config.pop("simulation")},
    }
    for number, line in enumerate(sorted(line for line in lines if " may be " in line)):
        device = {"simulation": {"wearers": 2}, "models": ["disk"]}
        config["devices"][f"choice{number}"] = device | nested([line.split(" may be ")])
    (unpack(tmp_path) / "config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    targets = [
        "results/report.html",
        "results/simulated/trade_offs/peak_limit_db/6/disk.nc",
        "results/simulated/trade_offs/added_delay_us/20/disk.nc",
        "load-simulated-disk",
        "load-simulated-off",
    ]
    plan = run(tmp_path, *targets, "--dry-run")
    assert [target for target in targets if target not in plan] == []


def nested(settings):
    config = {}
    for key, value in settings:
        *sections, name = key.split(".")
        place = config
        for section in sections:
            place = place.setdefault(section, {})
        place[name] = value
    return config
