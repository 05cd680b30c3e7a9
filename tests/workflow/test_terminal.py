"""What `ancpkg run` shows in a file and in a terminal."""

import re

from ancpkg.engine.terminal import STAGES
from ancpkg.settings.dependencies import DEPENDENCIES


def test_a_file_gets_a_line_for_each_stage_and_then_the_answer(lab):
    output = lab.ancpkg("run", "--forcerun", "report", "check_quality").output
    assert re.match(
        r"Running 3 jobs.\n  Measurements: 2 jobs done at \d+ s\n  Report: 1 job", output
    )
    assert len(re.findall(r"^ ?(?:Disk|Ellipse) +(?:passed|failed)", output, re.M | re.I)) == 3
    assert output.endswith(f"The report is {lab.results / 'report.html'}\n")
    assert "rule " not in output and "\x1b" not in output
    log = max((lab.folder / ".snakemake/log").iterdir()).read_text(encoding="utf-8")
    assert "localrule check_quality:" in log
    again = lab.ancpkg("run").output
    assert again.startswith("Nothing to be done") and "The report is" in again


def test_a_terminal_gets_bars(lab):
    terminal = {"FORCE_COLOR": "1", "TERM": "xterm"}
    run = lab.ancpkg("run", "results/listed/plants.nc", "--forceall", environment=terminal)
    assert "\x1b[?25h" in run.output  # The cursor is back.
    assert re.search(r"Measurements ━+ 4/4 0:0", re.sub(r"\x1b\[[\d;?]*\w", "", run.output))


def test_a_failure_is_one_sentence_and_gives_no_advice(lab, write_path):
    write_path(lab.folder / "a.wav", 0.0)
    run = lab.ancpkg("run", check=False)
    assert run.status == 1
    assert "1 job failed:\n  estimate_paths listed anna: a.wav, channel 1: " in run.output
    assert len(run.output.splitlines()) <= 6 and "report" not in run.output


def test_a_failure_outside_the_jobs_is_shown_in_snakemakes_words(lab):
    assert "No rule to produce absent" in lab.ancpkg("run", "absent", check=False).output


def test_warnings_are_shown_where_no_summary_tells_them(lab):
    run = lab.ancpkg(
        "run", "results/listed/findings.json", "--config", "quality={gain_tolerance_db: 0.1}"
    )
    assert "[check_quality listed] Warning" in run.output


def test_other_commands_keep_their_output(study):
    assert "in a good condition" in study.ancpkg("run", "--lint").output
    assert "fit_model quick disk" in study.ancpkg("run", "--dry-run").jobs


def test_each_stage_counts_kinds_of_result_that_exist():
    assert {kind for kinds in STAGES.values() for kind in kinds} <= DEPENDENCIES.keys()
