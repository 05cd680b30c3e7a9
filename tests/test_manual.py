"""The manual is current, and its examples run. Those for hardware run beside their stages."""

import inspect
import re
import sys
import tomllib

import pytest
import yaml
from manual import PAGES, ROOT, blocks, commands
from release.stored_study import UPGRADE

import ancpkg
from ancpkg.api.keywords import SECTIONS
from ancpkg.cli import main
from ancpkg.settings import reference
from ancpkg.settings.config import Settings
from ancpkg.settings.reading import load_devices, section_of

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(file):
    return (ROOT / file).read_text("utf-8")


def in_the_tiny_study(text):
    return re.sub("simulated_over_ear|my_headphone", "quick", text)


def test_the_settings_page_is_current():
    assert text_of("docs/settings.md") == reference.page(), "run `make docs`"


@each_page
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", text_of(file), re.M)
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


def test_the_readme_lists_every_page():
    for page in PAGES[1:]:
        assert f"]({page.relative_to(ROOT).as_posix()})" in text_of("README.md")


def test_every_setting_that_a_page_names_exists():
    sections = {key: section_of(Settings, key) for key in Settings.model_fields}
    named = re.findall(r"`(\w+)\.(\w+)[`:]", "".join(map(text_of, PAGES)))
    suffixes = "nc", "csv", "html"
    keys = [(name, key) for name, key in named if sections.get(name) and key not in suffixes]
    assert len(keys) > 20
    assert [(name, key) for name, key in keys if key not in sections[name].model_fields] == []


def test_the_python_page_names_every_argument_and_attribute():
    functions = ancpkg.design_controller, ancpkg.check_controller
    names = {name for function in functions for name in inspect.signature(function).parameters}
    names |= {*SECTIONS, *ancpkg.Design.__annotations__, *dir(ancpkg.Design)}
    public = {name for name in names - {"settings"} if not name.startswith("_")}
    assert public - set(re.findall(r"`(\w+)`", text_of("docs/python.md"))) == set()


def test_the_layers_are_those_that_the_lint_enforces():
    contract = tomllib.loads(text_of("pyproject.toml"))["tool"]["importlinter"]["contracts"][0]
    rows = re.findall(r"^\| (`.*?`) \|", text_of("docs/architecture.md"), re.M)
    layers = [row.replace("`", "").replace(",", " |") for row in rows]
    assert ["__main__", *layers] == contract["layers"]


def test_the_upgrade_step_is_the_one_that_the_stored_study_gets():
    assert blocks(ROOT / "docs/upgrading.md", "yaml") == [UPGRADE]
