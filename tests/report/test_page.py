"""What the toy device's page says and does."""

import base64
import io
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from rich.console import Console
from scipy.signal import welch
from toy_results import (
    DEVICE,
    NAMES,
    OUTER,
    PLANTS,
    RATE,
    TAPS,
    Page,
    build,
    g_of,
    k_of,
    rows_of,
)

from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exploration.fingerprint import data_fingerprint
from ancpkg.exports.formats.adau_image import read_image
from ancpkg.files.layout import DeviceFiles, StudyFiles
from ancpkg.hardware.commissioning.record import CHAIN_HZ, Commissioning, path_of, words_hash
from ancpkg.hardware.placement import filters_of
from ancpkg.jobs import report
from ancpkg.jobs.hybrid_report import write_hybrid
from ancpkg.jobs.page_parts import read_validation
from ancpkg.report import FIGURES
from ancpkg.report.terminal import summary
from ancpkg.settings.config import Device

pytestmark = pytest.mark.slow


def test_the_page_needs_no_other_file(page):
    links = page.values("src") + page.values("href")
    assert all(link.startswith(("data:", "#")) for link in links)
    assert {link[1:] for link in links if link.startswith("#")} <= set(page.values("id"))


def test_a_failed_model_shows_its_reason_beside_the_others(folder, page):
    assert "ellipse failed" in page.text and "The controller itself is unstable" in page.text
    assert "ellipse controller" not in page.text
    content = json.loads((folder / "page" / "figures.json").read_text())
    titles = [panel["title"] for panel in content["charts"]["nyquist"]["panels"]]
    assert titles == ["multi-disk", "ellipse: failed, no filter", "convex hull"]
    assert list(content["listening"]["clips"]) == ["off", "multi_disk", "convex_hull"]


def test_names_stay_text_on_the_page(page):
    assert all(f"{name}: It is noisy." in page.text for name in NAMES)
    assert all(f"{name}, fold 1." in page.text for name in NAMES)
    assert "b" not in {tag for tag, _ in page.tags}


def test_names_stay_text_in_every_csv_file(folder):
    files = [file for file in folder.rglob("*.csv") if "deploy" not in file.parts]
    cells = {cell for file in files for row in rows_of(file) for cell in row.values()}
    assert not [cell for cell in cells if cell.startswith("=")]
    assert {"'=1+1", "<b>x</b>", "$a_b$"} <= cells


HULLS_WEARERS = {"model": "convex_hull", "kind": "wearer"}


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"summaries": [HULLS_WEARERS | {"failures": 4}]}, "failed on 4 held-out wearers"),
        (
            {"summaries": [HULLS_WEARERS | {"model": "multi_disk", "failures": 0}]},
            "is not cross-validated",
        ),
        ({"howls": {"convex_hull": 1}}, "howled on 1 wearing in the study"),
        ({"summaries": [HULLS_WEARERS | {"failures": 0}]}, ""),
    ],
)
def test_feedforward_ships_only_with_its_own_cross_validation(folder, changes, doubt):
    page = report._read_device(DeviceFiles(folder), DEVICE)
    candidates = replace(page, hybrid=page.hybrid | changes).candidates
    assert [each.feedforward_doubt for each in candidates.values()] == ["", doubt]


def test_the_slider_holds_the_paths_and_the_critical_point(folder):
    slider = json.loads((folder / "page" / "figures.json").read_text())["slider"]
    step, frequency = slider["steps"][slider["start"]], [17 * RATE / 4096]

    def points(flat):
        return step["unit"] * np.array(flat, dtype=float).view(complex)

    assert step["label"] == "199 Hz"
    assert points(step["paths"]) == pytest.approx(g_of(frequency)[:, 0], abs=1e-3)
    critical = -1 / k_of(folder, "convex_hull", frequency)
    assert points(step["sets"][2]["critical"]) == pytest.approx(critical, abs=1e-3)
    assert "critical" not in step["sets"][1]


def test_the_clips_share_one_safe_level_and_differ_by_the_sensitivity(folder, page):
    sources = [attributes["src"] for tag, attributes in page.tags if tag == "audio"]
    files = [io.BytesIO(base64.b64decode(source.split(",")[1])) for source in sources]
    (off, rate), _, (on, _), (both, _) = map(soundfile.read, files)
    assert 20 * np.log10(off.std()) == pytest.approx(-26, abs=0.3)
    assert max(abs(off).max(), abs(on).max()) < 0.3 and off[0] == on[-1] == 0
    frequencies, (before, after) = welch(np.array([off, on]), rate, nperseg=4096)
    band = (frequencies > 100) & (frequencies < 2000)
    loop = g_of(frequencies[band])[0] * k_of(folder, "convex_hull", frequencies[band])
    assert np.sqrt(before / after)[band] == pytest.approx(np.abs(1 + loop), rel=0.05)
    stored = rows_of(folder / "hybrid.csv")[0]
    gained_db = 10 * np.log10(before / welch(both, rate, nperseg=4096)[1])
    at_250_hz = np.interp(250, frequencies, gained_db)
    assert at_250_hz == pytest.approx(float(stored["hybrid_db"]), abs=3)
    assert not page.values("autoplay")


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "toy")


def text_of(folder, device):
    report.write_page(StudyFiles(folder.parent), [device])
    return Page(folder.parent / "report.html").text


@pytest.mark.parametrize("changed", ["settings", "measurements", "software"])
def test_a_stale_cross_validation_is_not_shown(copy, page, changed, monkeypatch):
    device, figures = DEVICE, copy / "page" / "figures.json"
    if changed == "settings":
        device = Device.model_validate(DEVICE.model_dump() | {"cross_validation": {"folds": 3}})
    elif changed == "measurements":
        other = replace(PLANTS, impulse_responses=PLANTS.impulse_responses * 1.001)
        data = data_fingerprint(other, DEVICE.design.weight)
        figures.write_text(json.dumps(json.loads(figures.read_text()) | {"data": data}))
    else:
        monkeypatch.setattr("ancpkg.settings.dependencies.package_digest", lambda: "new")
    text = text_of(copy, device)
    assert "Do not ship yet" in page.text and "0 of 4 held-out" in page.text
    assert f"Out of date. The {changed} changed" in text
    assert "no controller is cross-validated" in text and "0 of 4 held-out" not in text
    if changed != "measurements":
        assert read_validation(DeviceFiles(copy), device, "convex_hull") is None


def test_settings_that_no_fold_reads_leave_it_current(copy):
    changes = {"study": {"duration_s": 2}, "report": {"frequencies_hz": [300]}}
    text = text_of(copy, Device.model_validate(DEVICE.model_dump() | changes))
    assert "0 of 4 held-out" in text and "Out of date" not in text
    assert read_validation(DeviceFiles(copy), DEVICE, "convex_hull").failures == 4


def test_the_terminal_gets_the_findings_the_rows_and_the_pages_advice(folder, page):
    console = Console(file=io.StringIO(), width=400)
    console.print(summary(folder.parent / "report.html"))
    lines = console.file.getvalue().splitlines()
    assert all(any(f"{name}.wav: It is noisy" in line for line in lines) for name in NAMES)
    cells = next(line for line in lines if line.startswith("convex_hull")).split()
    stored = rows_of(folder / "summary.csv")[-1]
    assert cells[1:3] == ["passed", f"{float(stored['attenuation_db']):.1f}"]
    assert next(line for line in lines if line.startswith("Do not ship"))[:-1] in page.text
    assert lines[-1].endswith("report.html")


def test_the_sign_off_sheet_has_each_margin_beside_its_limit(folder, page):
    stored = rows_of(folder / "summary.csv")[-1]
    assert f"gain margin{float(stored['gain_margin_db']):.1f} dBat least 6.0 dBkept" in page.text
    assert "stabilitynot shownat every gain up to fullnot kept" in page.text


@pytest.mark.parametrize("present", [True, False])
def test_commissioning_is_shown_and_only_the_present_controllers_response(
    copy, page, present, monkeypatch
):
    monkeypatch.chdir(copy.parent)
    image = read_image((copy / "deploy/convex_hull/adau1787.json").read_text())
    words = words_hash(filters_of(image)) if present else "earlier"
    response = dict.fromkeys(["frequencies_hz", "measured_db", "designed_db"], ())
    response |= {"words_sha256": words, "deviation": 0.4, "deviation_hz": 100}
    chain = [(value.real, value.imag) for value in 2 * g_of(CHAIN_HZ)[0]]
    ear = {"sampling_rate_hz": RATE, "feedback_signs": DEVICE.chip.feedback_signs, "chain": chain}
    names = {"device": "toy", "date": "2026-01-01", "sound_card": "a mock", "program": ""}
    record = Commissioning(
        **names, rate_faults=[], ears=[ear], controllers={"convex_hull": response}
    )
    record.write(path_of("toy"))
    text = text_of(copy, DEVICE)
    assert "Never commissioned" in page.text and "Never commissioned" not in text
    assert "rate48 kHz48 kHzpassed" in text and "Gain: found +" in text
    assert ("40% from its design" in text) == present


def test_a_damaged_part_is_named(copy):
    (copy / "page" / "cross_validation.json").write_text("{")
    with pytest.raises(InputError, match=re.escape("cross_validation.json is damaged")):
        text_of(copy, DEVICE)


def test_the_page_is_whole_for_one_path_and_no_controller(tmp_path):
    device = DEVICE.model_copy(update={"models": ("disk",)})
    plants = replace(Plants.from_arrays(TAPS[:1], RATE), simulated=True)
    build(tmp_path / "toy", device, plants, ["disk"], OUTER.select(slice(1)))
    write_hybrid(DeviceFiles(tmp_path / "toy"), device, 0)
    text = text_of(tmp_path / "toy", device)
    assert "No controller is fit to ship" in text and "simulated headphone" in text
    assert "at least two wearers" in text
    assert set(Page(tmp_path / "report.html").values("data-figure")) == set(FIGURES)


def test_in_a_browser_the_slider_works_with_no_error_and_no_request(folder):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("chromium is not on the PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    address = (folder.parent / "report.html").as_uri()
    errors, requests = [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        tab = browser.new_page(offline=True)
        tab.on("pageerror", errors.append)
        tab.on("console", errors.append)  # A request that the page's policy blocks shows here.
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(address)

        def drawn():
            counts = [
                tab.locator(f".plane .{k}").count() for k in ("observation", "set", "critical")
            ]
            return tab.inner_text("output"), counts, tab.inner_html(".plane")

        first = drawn()
        tab.locator("input[type=range]").press("End")
        last = drawn()
        assert (first[0], last[0]) == ("199 Hz", "20 kHz")
        assert first[1] == last[1] == [5, 3, 2] and first[2] != last[2]
        tab.locator(".observation").first.hover()
        assert tab.inner_text(".picked") == "<b>x</b>, normal"
        tab.locator(".explorer input[type=checkbox]").first.uncheck()
        assert drawn()[1] == [5, 2, 1]

        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert (
            tab.evaluate("[...document.querySelectorAll('audio')].map(a => a.duration)") == [3] * 4
        )
        tab.set_viewport_size({"width": 340, "height": 700})
        tab.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert tab.evaluate("document.documentElement.scrollWidth") == 340
        browser.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
