"""The figures and the page, for a toy device with awkward names and a model that fails."""

import base64
import csv
import io
import json
import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
import soundfile
from rich.console import Console
from scipy.signal import sosfreqz, welch

from ancpkg.core.controllers import FirController
from ancpkg.core.hybrid import FilterSet
from ancpkg.core.outcome import Outcome
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError
from ancpkg.exploration.fingerprint import data_fingerprint
from ancpkg.exports.formats.adau_image import read_image
from ancpkg.files.layout import DeviceFiles, StudyFiles
from ancpkg.files.storage import write_dataset
from ancpkg.hardware.commissioning.record import CHAIN_HZ, Commissioning, path_of, words_hash
from ancpkg.hardware.placement import filters_of
from ancpkg.jobs import deployment, design, exploration, hybrid, redesign, report
from ancpkg.jobs.figures import write_figures
from ancpkg.jobs.hybrid_report import write_hybrid
from ancpkg.jobs.page_parts import read_validation
from ancpkg.jobs.subject_study import write_study
from ancpkg.measurement.quality.findings import Finding, write_findings
from ancpkg.report import FIGURES, HYBRID_FIGURES
from ancpkg.report.drawing import draw
from ancpkg.report.hybrid_charts import by_direction
from ancpkg.report.hybrid_results import HybridResults
from ancpkg.report.terminal import summary
from ancpkg.settings.config import Device
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification import verify

pytestmark = pytest.mark.slow

RATE = 48_000.0
NAMES = ("<b>x</b>", "=1+1", "$a_b$", "</script>$\\frac$")
TAPS = [[0, 0.9, 0.1, 0], [0, 1.1, 0, 0.1], [0, 1, 0.2, -0.1], [0, 0.7, 0, 0], [0, 1.4, 0.2, 0]]
FITS = ("normal", "normal", "normal", "loose", "tight")
PLANTS = Plants.from_arrays(TAPS, RATE, FITS, (*NAMES, "dummy_head"))
# The first ear is also heard from the side, where the noise leaks in 10 % more.
PRIMARIES = np.pad(np.array([*TAPS, TAPS[0]]), ((0, 0), (0, 4092))) * [*[[0.5]] * 5, [0.55]]
OUTER = OuterPaths.from_arrays(
    PLANTS, PRIMARIES, np.full((5, 1), 1e-4), [*range(5), 0], [*"00000", "90"]
)
DEVICE = Device(
    name="toy",
    measurements="sheet.csv",
    models=["multi_disk", "ellipse", "convex_hull"],
    design={"taps": 16, "bins": 2048, "gain_limit_db": 20},
    reduction={"order": 2},
    feedforward={"order": 2},
    playback={"order": 2},
    chip={"sampling_rate_hz": RATE},
)
BROKEN = "ellipse"


def build(folder, device, plants, broken, outer=None):
    """Run every job on the plants. The `broken` models get an unstable FIR controller."""
    files = DeviceFiles(folder)
    write_dataset(files.plants, plants.to_dataset())
    if outer:
        write_dataset(files.outer_paths, outer.to_dataset())
    for name in device.models:
        design.write_model(files, device, name)
        if name in broken:
            controller = FirController(np.array([1.5]), plants.nominal, RATE)
            outcome = Outcome(controller, verify(controller, plants, device.design))
            outcome.write(files.fir(name), plants, {})
        else:
            design.write_controller(files, device, name)
        design.write_reduced(files, device, name)
        deployment.write_quantised(files, device, name)
        hybrid.write_feedforward(files, device, name, bool(outer) and name == "convex_hull")
        hybrid.write_playback(files, device, name)
        deployment.write_exports(files, device, name, [])
    write_study(files, device, None)
    findings = [Finding(f"{name}.wav", name, "noise", "It is noisy.") for name in NAMES]
    write_findings(folder / "findings.json", findings, [f"left out {NAMES[0]}"])
    report.write_summary(files, device)
    write_figures(files, device)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The toy's results. In its one fold no model has a controller, so every name is listed."""
    folder = tmp_path_factory.mktemp("results") / "toy"
    build(folder, DEVICE, PLANTS, [BROKEN], OUTER)
    for name in DEVICE.models:
        redesign.write_fold(DeviceFiles(folder), DEVICE, 1, name, NAMES)
    redesign.write_recommended_fold(DeviceFiles(folder), DEVICE, 1, NAMES)
    exploration.write_cross_validation(DeviceFiles(folder), DEVICE, 1)
    exploration.write_held_out(DeviceFiles(folder), DEVICE, 1)
    hybrid.write_feedforward_fold(DeviceFiles(folder), DEVICE, 1, 1)
    write_hybrid(DeviceFiles(folder), DEVICE, 1)
    report.write_page(StudyFiles(folder.parent), [DEVICE])
    return folder


class Page(HTMLParser):
    """The tags of a page, and the text that a reader sees."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += "" if self.cdata_elem else data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


@pytest.fixture(scope="module")
def page(folder):
    return Page(folder.parent / "report.html")


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def k_of(folder, model, frequencies):
    controller = Outcome.read(folder / "quantised" / f"{model}.nc").controller
    return sosfreqz(controller.sos, np.asarray(frequencies, dtype=float), fs=RATE)[1]


def g_of(frequencies):
    return np.array(TAPS) @ np.exp(-2j * np.pi * np.outer(range(4), frequencies) / RATE)


def test_every_figure_is_on_the_page_and_in_three_files(folder, page):
    assert set(page.values("data-figure")) == {
        *FIGURES,
        *HYBRID_FIGURES,
        "held_out",
        "cross_validation",
    }
    for name in (*FIGURES, *HYBRID_FIGURES):
        stem = folder / "figures" / name
        assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert stem.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert "measured" in rows_of(stem.with_suffix(".csv"))[0]["origin"]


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


def test_names_stay_text_in_the_figures(folder):
    """Set as mathematics, one name would be italic, and another would not be drawn at all."""
    drawn = {row["path"] for row in rows_of(folder / "figures" / "bottlenecks.csv")}
    assert {"$a_b$, normal", f"{NAMES[3]}, loose"} <= drawn
    assert b"Oblique" not in (folder / "figures" / "bottlenecks.pdf").read_bytes()


def test_the_figures_data_is_the_closed_form(folder):
    rows = rows_of(folder / "figures" / "attenuation.csv")
    rows = [row for row in rows if row["series"] == "convex hull" and row["attenuation_db"]]
    frequencies = [float(row["frequency_hz"]) for row in rows]
    loops = g_of(frequencies)[:3] * k_of(folder, "convex_hull", frequencies)
    expected = 20 * np.log10(np.abs(1 + loops)).mean(axis=0)
    assert len(rows) > 100
    assert [float(row["attenuation_db"]) for row in rows] == pytest.approx(expected, abs=1e-3)


def test_the_nyquist_plot_comes_as_near_to_the_critical_point_as_the_loop_does(folder):
    rows = rows_of(folder / "figures" / "nyquist.csv")
    loops = [
        complex(float(row["real"]), float(row["imaginary"]))
        for row in rows
        if row["panel"] == "convex hull" and row["series"].endswith("fit")
    ]
    margin = float(rows_of(folder / "summary.csv")[-1]["modulus_margin"])
    assert np.abs(1 + np.array(loops)).min() == pytest.approx(margin, rel=0.01)


def test_areas_are_relative_to_a_widened_disk_that_the_study_lacks(folder):
    shapely = pytest.importorskip("shapely")
    corners = UncertaintyModel.read(folder / "models/convex_hull.nc").shape.vertex[1:-1]
    points = shapely.multipoints(np.stack([corners.real, corners.imag], axis=-1))
    disks = np.pi * shapely.minimum_bounding_radius(points) ** 2
    expected = np.mean(shapely.area(shapely.convex_hull(points)) / disks)
    stored = float(rows_of(folder / "summary.csv")[-1]["relative_area"])
    assert stored == pytest.approx(expected, rel=1e-3)


def test_the_plain_set_is_drawn_through_the_paths_and_inside_the_widened_one(folder):
    shapely = pytest.importorskip("shapely")
    rows = [r for r in rows_of(folder / "figures/models.csv") if r["panel"].startswith("convex")]
    widened, plain = (
        shapely.Polygon(
            [(float(r["real"]), float(r["imaginary"])) for r in rows if r["series"] == s]
        )
        for s in ("convex hull", "convex hull, plain")
    )
    paths = g_of([17 * RATE / 4096])[:, 0]
    hull = shapely.multipoints(np.column_stack([paths.real, paths.imag])).convex_hull
    assert shapely.hausdorff_distance(plain, hull) < 1e-4 and widened.contains(plain)


def test_the_hybrid_by_direction_and_under_a_gain_error_is_the_closed_form(folder, page):
    frequencies = 1000 * 2 ** (np.arange(-10, -2) / 3)
    w = Outcome.read(folder / "feedforward/convex_hull.nc").controller.sos
    w = sosfreqz(w, frequencies, fs=RATE)[1]
    loops_db = 20 * np.log10(abs(1 + g_of(frequencies) * k_of(folder, "convex_hull", frequencies)))

    def hybrid_db(ear, leaking, error_db=0):
        return np.mean(loops_db[ear] - 20 * np.log10(abs(1 - 10 ** (error_db / 20) * w / leaking)))

    def drawn(figure, series, column, value):
        rows = rows_of(folder / "figures" / f"{figure}.csv")
        row = next(row for row in rows if (row["series"], row[column]) == (series, value))
        return float(row["attenuation_db"])

    side = drawn("hybrid_directions", "hybrid", "azimuth_degrees", "90")
    assert side == pytest.approx(hybrid_db(0, 0.55), abs=0.5)
    ears = [hybrid_db(0, 0.5, -3) / 2 + hybrid_db(0, 0.55, -3) / 2]
    ears += [hybrid_db(ear, 0.5, -3) for ear in (1, 2)]
    assert drawn("hybrid", "convex hull", "gain_error_db", "-3") == pytest.approx(
        np.mean(ears), abs=0.5
    )
    assert "4 wearers0 of 4" in page.text and "The quantised feedforward filter" in page.text


@pytest.mark.parametrize(
    ("directions", "drawn"), [([""] * 6, set()), ([*["front"] * 5, "side"], {"front", "side"})]
)
def test_directions_may_be_names_or_unknown(folder, directions, drawn):
    stages = ("quantised", "feedforward")
    filters = FilterSet.of(*(Outcome.read(folder / stage / "convex_hull.nc") for stage in stages))
    outer = replace(OUTER, directions=tuple(directions))
    chart = by_direction(HybridResults(outer, {"convex_hull": filters}, "convex_hull"))
    assert {row["direction"] for row in csv.DictReader(chart.to_csv().splitlines())} == drawn
    assert bool(chart.panels[0].note) == (not drawn) and draw(chart, "toy")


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


def test_the_music_loses_its_bass_without_the_playback_filter(folder):
    rows = rows_of(folder / "figures" / "music.csv")
    rows = [
        r for r in rows if r["series"] == "convex hull" and 100 < float(r["frequency_hz"]) < 105
    ]
    without, restored = rows[0], rows[-1]
    frequency = [float(without["frequency_hz"])]
    loops = g_of(frequency)[:3] * k_of(folder, "convex_hull", frequency)
    assert float(without["change_db"]) == pytest.approx(-20 * np.log10(abs(1 + loops)).mean(), 1e-3)
    assert restored["panel"] == "with it" and abs(float(restored["change_db"])) < 1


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


def test_the_bode_plot_marks_the_margins_that_the_verifier_found(folder):
    rows = rows_of(folder / "figures" / "bode.csv")
    rows = [row for row in rows if row["panel"] == "convex hull: phase"]
    phases = {"crossover": [], "margin": []}
    for row in rows:
        phases.get(row["series"], []).append(180 - abs(float(row["phase_degrees"])))
    margin = float(rows_of(folder / "summary.csv")[-1]["phase_margin_degrees"])
    assert min(phases["crossover"]) == pytest.approx(margin, abs=0.3)
    assert (min(phases["margin"]), max(phases["margin"])) == pytest.approx((30, 72), abs=2)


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
