"""The workflow as a module of another, and under Snakemake's own commands."""

import sys

import yaml

from ancpkg.engine.bundle import ROOT

HOST = f"""
configfile: "host.yaml"

module anc:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config["anc"]
    prefix: "anc"

use rule * from anc as anc_*

rule copy:
    input: "anc/results/listed/deploy/disk/sos.csv", "anc/results/quick/paths/wearer_001.nc"
    output: "firmware.csv"
    shell: "cp {{input[0]}} {{output}}"
"""


def test_a_module_takes_its_config_and_prefix_and_withdraws_stale_exports(
    lab, quick_config, write_path
):
    config = yaml.safe_load((lab.folder / "config.yaml").read_text())
    config["devices"] |= quick_config["devices"]
    (lab.folder / "config.yaml").unlink()
    (lab.folder / "host.yaml").write_text(yaml.safe_dump({"anc": config, "other": 1}))
    (lab.folder / "Snakefile").write_text(HOST)
    command = [sys.executable, "-m", "snakemake", "copy", "--keep-going", "--cores", "2"]
    lab.execute(*command)
    export = "results/listed/deploy/disk/sos.csv"
    assert (lab.folder / "firmware.csv").read_text() == (lab.folder / export).read_text()
    write_path(lab.folder / "a.wav", 0.0)
    run = lab.execute(*command, check=False)
    assert "anc_estimate_paths listed anna: a.wav" in run.output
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
