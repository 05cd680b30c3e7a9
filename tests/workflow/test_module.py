"""The workflow as a module of another, and under Snakemake's own commands."""

import shutil
import sys

import yaml

from ancpkg.engine.bundle import ROOT
from ancpkg.files.storage import read_dataset

HOST = f"""
configfile: "host.yaml"

module anc:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config["anc"]
    prefix: "anc"

use rule * from anc as anc_*

rule copy:
    input: "anc/results/listed/plants.nc", "anc/results/quick/paths/wearer_001.nc"
    output: "copy.nc"
    shell: "cp {{input[0]}} {{output}}"
"""


def test_a_module_takes_its_config_and_prefix_and_withdraws_stale_exports(lab, quick_config):
    config = yaml.safe_load((lab.folder / "config.yaml").read_text())
    config["devices"] |= quick_config["devices"]
    (lab.folder / "config.yaml").unlink()
    (lab.folder / "host.yaml").write_text(yaml.safe_dump({"anc": config, "other": 1}))
    (lab.folder / "Snakefile").write_text(HOST)
    shutil.copytree(lab.results, lab.folder / "anc/results")  # Without records, and so stale.
    run = lab.execute(sys.executable, "-m", "snakemake", "copy", "--cores", "2")
    assert "anc_join_plants listed" in run.jobs
    plants = read_dataset(lab.folder / "copy.nc")
    assert plants.identical(read_dataset(lab.results / "listed/plants.nc"))
    export = "results/listed/deploy/disk/sos.csv"
    assert not (lab.folder / "anc" / export).exists()
    assert (lab.folder / export).exists()


def test_touch_accepts_the_results_and_removes_none(lab):
    def contents():
        return {file: file.read_bytes() for file in lab.results.rglob("*") if file.is_file()}

    before, change = contents(), ["--config", "design={peak_limit_db: 9}"]
    assert "design_controller" in lab.run("--touch", *change).rules
    assert contents() == before
    assert lab.run("--dry-run", *change).jobs == []


def test_snakemakes_report_holds_the_page_and_the_figures(lab):
    lab.run("--report", "provenance.html")
    page = (lab.folder / "provenance.html").read_text(encoding="utf-8")
    assert "report.html" in page and "attenuation.png" in page


def test_snakemakes_lint_finds_nothing(study):
    assert "in a good condition" in study.run("--lint").output
