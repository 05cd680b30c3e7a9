"""What the toy device's figures show, against closed forms."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import sosfreqz
from toy_results import (
    NAMES,
    OUTER,
    RATE,
    g_of,
    k_of,
    rows_of,
)

from ancpkg.core.hybrid import FilterSet
from ancpkg.core.outcome import Outcome
from ancpkg.report import FIGURES, HYBRID_FIGURES
from ancpkg.report.drawing import draw
from ancpkg.report.hybrid_charts import by_direction
from ancpkg.report.hybrid_results import HybridResults
from ancpkg.uncertainty import UncertaintyModel

pytestmark = pytest.mark.slow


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


def test_the_bode_plot_marks_the_margins_that_the_verifier_found(folder):
    rows = rows_of(folder / "figures" / "bode.csv")
    rows = [row for row in rows if row["panel"] == "convex hull: phase"]
    phases = {"crossover": [], "margin": []}
    for row in rows:
        phases.get(row["series"], []).append(180 - abs(float(row["phase_degrees"])))
    margin = float(rows_of(folder / "summary.csv")[-1]["phase_margin_degrees"])
    assert min(phases["crossover"]) == pytest.approx(margin, abs=0.3)
    assert (min(phases["margin"]), max(phases["margin"])) == pytest.approx((30, 72), abs=2)
