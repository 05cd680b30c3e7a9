"""The points of the trade-off curves, and their designs."""

import json
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.signal import sosfreqz

from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.exploration.trade_offs import points_of, varied
from ancpkg.files.layout import DeviceFiles
from ancpkg.files.storage import write_dataset
from ancpkg.jobs import design
from ancpkg.jobs.deployment import write_quantised
from ancpkg.jobs.exploration import write_trade_offs
from ancpkg.jobs.redesign import write_point
from ancpkg.settings.config import Settings
from ancpkg.settings.margins import MarginSettings
from ancpkg.settings.report import MarginTradeOffSettings

RATE = 48_000.0


def folders(**sections):
    points = points_of(Settings(**sections))
    return [point.file(DeviceFiles(Path()), "disk").parent.as_posix() for point in points]


def test_the_studys_own_value_joins_each_curve_and_needs_no_design():
    values = {"peak_limit_db": [12, 4.5, 12], "order": [], "added_delay_us": 25, "margins": "none"}
    assert folders(trade_offs=values) == [
        "trade_offs/peak_limit_db/4.5",
        "quantised",
        "trade_offs/peak_limit_db/12",
        "quantised",
        "trade_offs/added_delay_us/25",
    ]


def test_a_curve_or_an_automatic_order_is_no_point():
    assert folders(
        design={"peak_limit_db": [[100, 8], [1000, 4]]},
        reduction={"order": "auto"},
        margins="none",
        trade_offs={"peak_limit_db": [8], "order": [50], "added_delay_us": []},
    ) == ["trade_offs/peak_limit_db/8", "trade_offs/order/50"]


def test_every_margin_has_a_curve_that_changes_it_alone():
    settings, changed = Settings(), set()
    for point in points_of(settings):
        margins = dict(varied(settings, point.sweep, point.value).margins)
        keys = {key for key, value in settings.margins if margins[key] != value}
        assert [f"margins.{key}" for key in keys] in ([], [point.sweep])
        changed |= keys
    assert changed == {key for key, value in MarginSettings.none() if value in (0, "none")} - {
        "adapt_spread"
    }


def test_a_value_that_the_margin_cannot_take_is_refused():
    with pytest.raises(ValidationError, match="from 0 to 60 degrees"):
        MarginTradeOffSettings(phase_degrees=[30, 90])


@pytest.mark.slow
def test_each_point_is_designed_and_judged_under_its_own_setting(tmp_path):
    margins = dict.fromkeys(MarginTradeOffSettings.model_fields, ()) | {"gain_db": [12]}
    settings = Settings(
        models=["convex_hull"],
        design={"taps": 32, "bins": 2048},
        reduction={"order": 4},
        chip={"sampling_rate_hz": RATE},
        trade_offs={
            "peak_limit_db": [3],
            "order": [2],
            "added_delay_us": [125],
            "margins": margins,
        },
    )
    gains, plants_file = np.array([0.8, 1.2]), tmp_path / "plants.nc"
    write_dataset(plants_file, Plants.from_arrays(np.outer(gains, [0, 1]), RATE).to_dataset())
    files, model = DeviceFiles(tmp_path), "convex_hull"
    for job in (design.write_model, design.write_controller, design.write_reduced, write_quantised):
        job(files, settings, model)
    for point in points_of(settings):
        if not point.own:
            changed = varied(settings, point.sweep, point.value)
            write_point(files, changed, point.sweep, f"{point.value:g}", model)
    write_trade_offs(files, settings)

    rows = json.loads((tmp_path / "trade_offs.json").read_text())["rows"]
    strict, own, small, _, _, late, _, wide = rows
    assert [row["reason"] for row in rows] == [""] * 8
    assert strict["peak_db"] < 3.5 < own["peak_db"]
    assert (small["order"], own["order"]) == (2, 4)
    assert own["objective"] < min(row["objective"] for row in (strict, small, late, wide))
    assert Outcome.read(files.point("margins.gain_db", 12, model)).verdict.gain_margin_db >= 12
    frequencies = np.geomspace(100, 500, 1000)
    k = sosfreqz(
        Outcome.read(files.point("added_delay_us", 125, model)).controller.sos, frequencies, fs=RATE
    )[1]
    loops = gains[:, None] * np.exp(-2j * np.pi * frequencies * (1 / RATE + 125e-6)) * k
    assert late["attenuation_db"] == pytest.approx(20 * np.log10(abs(1 + loops)).mean(), abs=0.01)
