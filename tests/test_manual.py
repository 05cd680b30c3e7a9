"""The manual is current, and its examples run. Those for hardware run beside their stages."""

import re
import sys

import pytest
import yaml
from manual import PAGES, ROOT, blocks, commands

from ancpkg.cli import main
from ancpkg.settings import reference
from ancpkg.settings.reading import load_devices

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def in_the_tiny_study(text):
    return re.sub("simulated_over_ear|my_headphone", "quick", text)


def test_the_settings_page_is_current():
    assert (ROOT / "docs/settings.md").read_text("utf-8") == reference.page(), "run `make docs`"


@each_page
def test_links_lead_somewhere(page):
    for target, heading in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        file = page.parent / target if target else page
        assert file.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_config_examples_load(tmp_path):
    examples = [yaml.safe_load(block) for page in PAGES for block in blocks(page, "yaml")]
    assert len(examples) > 5
    for example in examples:
        config = {"devices": {"any": {"simulation": {"wearers": 2}}}} | example
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        assert load_devices([tmp_path / "config.yaml"]).keys() == config["devices"].keys()


def test_the_python_examples_run(finished_study):
    program = "\n".join(block for page in PAGES for block in blocks(page, "python"))
    output = finished_study.execute(sys.executable, "-c", in_the_tiny_study(program)).output
    assert re.search(r"^True 0\.\d+ \[\[", output, re.M)
    assert re.search(r"^False \w", output, re.M)


@pytest.mark.parametrize("arguments", commands("init"), ids=" ".join)
def test_the_init_commands_run(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 0


def test_the_commands_run_in_a_study(finished_study):
    for arguments in commands("check") + commands("load"):
        assert arguments[0] == "check" or "--dry-run" in arguments
        assert finished_study.ancpkg(*map(in_the_tiny_study, arguments)).output
    # The runs themselves are tested with their stages, and those on a cluster in tests/workflow.
    for arguments in commands("run"):
        if not any("profile" in word or "executor" in word for word in arguments):
            output = finished_study.ancpkg(*map(in_the_tiny_study, arguments), "--dry-run").output
            assert "Building DAG" in output


def test_the_rule_graph_is_the_workflows(study):
    drawn = set(re.findall(r"(\w+) --> (\w+)", (ROOT / "docs/architecture.md").read_text("utf-8")))
    targets = "cross_validation", "trade_offs", "--config", "cross_validation={in_every_run: true}"
    graph = study.run(*targets, "--rulegraph", "mermaid-js").output
    names = dict(re.findall(r"(id\d+)\[(\w+)\]", graph))
    assert drawn <= {(names[a], names[b]) for a, b in re.findall(r"(id\d+) --> (id\d+)", graph)}
    assert {rule for edge in drawn for rule in edge} == set(names.values())
