"""Designs with margins, judged by NumPy alone on a fine grid."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from toy_plants import make_plants

from ancpkg import stages
from ancpkg.core.response import controller_response
from ancpkg.errors import InputError
from ancpkg.measurement.timing import add_delay
from ancpkg.settings.config import Settings
from ancpkg.settings.reading import validated

SIZE = 2**17
FREQUENCIES = np.fft.rfftfreq(SIZE, 1 / 48_000)
PLANTS = make_plants(0, count=4)
PLAIN = {
    "stretch_percent": 0,
    "gain_spread_db": 0,
    "phase_spread_degrees": 0,
    "adapt_spread": False,
}


def settings(margins, **design):
    small = {"design": {"taps": 128} | design, "reduction": {"order": 8}, "margins": margins}
    return validated(Settings, small, "test", ())


def controllers(chosen, name="convex_hull", plants=PLANTS):
    """The FIR controller and the biquads."""
    model = stages.fit_model(name, plants, chosen)
    fir, solution = stages.design_fir(plants, model, chosen)
    assert solution.status == "converged"
    return fir.controller, stages.reduce_order(fir, plants, model, chosen).controller


@cache
def loops_of(controller):
    return np.fft.rfft(PLANTS.impulse_responses, SIZE) * controller_response(
        controller, FREQUENCIES
    )


def margins_of(loops):
    """The least gain margin in dB, phase margin in degrees and delay margin in microseconds."""
    at_180 = (loops.imag[:, 1:] * loops.imag[:, :-1] <= 0) & (loops.real[:, 1:] < 0)
    at_1 = np.diff(np.abs(loops) > 1)
    degrees = np.degrees(np.abs(np.angle(-loops[:, 1:])))
    delays = degrees / 360e-6 / FREQUENCIES[1:]
    gain_db = -20 * np.log10(np.abs(loops[:, 1:][at_180]).max())
    return gain_db, degrees[at_1].min(), delays[at_1].min()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "which"),
    [({"gain_db": 9}, 0), ({"phase_degrees": 45}, 1), ({"delay_us": 40}, 2)],
    ids=["gain", "phase", "delay"],
)
@pytest.mark.parametrize("widening", [PLAIN, {}], ids=["plain", "widened"])
def test_each_margin_is_kept_and_would_not_be_without_asking(asked, which, widening):
    (wanted,) = asked.values()
    for controller in controllers(settings(widening | asked)):
        assert wanted <= margins_of(loops_of(controller))[which] < 2 * wanted
    assert margins_of(loops_of(default_fir()))[which] < wanted


@cache
def default_fir():
    chosen = settings(PLAIN)
    model = stages.fit_model("convex_hull", PLANTS, chosen)
    return stages.design_fir(PLANTS, model, chosen)[0].controller


@pytest.mark.slow
def test_the_ceilings_follow_their_curves_and_the_paths_gain():
    curve = [[5000, -6], [10_000, -20]]
    ceilings = {"loop_gain_db": curve, "loop_gain_from_hz": 5000, "infrasound_gain_db": -3}
    chosen = settings(ceilings | {"treble_gain_db": -22}, gain_limit_db=160)
    quiet = replace(PLANTS, impulse_responses=PLANTS.impulse_responses / 100)
    band = (FREQUENCIES >= 100) & (FREQUENCIES <= 1000)
    gains = np.abs(np.fft.rfft(quiet.impulse_responses, SIZE))
    reference = np.sqrt(np.median(np.mean(gains[:, band] ** 2, axis=1)))
    for controller in controllers(chosen, "disk", quiet):
        k = np.abs(controller_response(controller, FREQUENCIES))
        loop_db = 20 * np.log10(gains.max(axis=0) * k + 1e-12)
        assert loop_db[FREQUENCIES >= 5000].max() <= -6
        assert loop_db[FREQUENCIES >= 10_000].max() <= -20
        assert 0.5 < 10 ** (22 / 20) * reference * k[FREQUENCIES >= 10_000].max() <= 1
        assert reference * k[FREQUENCIES <= 10].max() <= 10 ** (-3 / 20)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["disk", "multi_disk", "ellipse", "convex_hull"])
def test_the_default_survives_a_slower_chip_and_keeps_its_margins(name):
    controller = controllers(settings({}), name)[1]
    assert np.all(np.array(margins_of(loops_of(controller))) >= [6, 30, 10])
    slower = np.fft.rfft(add_delay(PLANTS, 10).impulse_responses, SIZE)
    assert margins_of(slower * controller_response(controller, FREQUENCIES))[0] > 0


def test_the_papers_formulation_knows_no_margins():
    assert not settings({}, formulation="paper").margins_in_force.enabled
    assert settings({}).margins_in_force.enabled


@pytest.mark.parametrize(
    ("margins", "message"),
    [
        ("off", "margins is 'off'; write `none`"),
        ({"phase_degrees": 70}, "phase_degrees is 70; use levels from 0 to 60 degrees"),
        ({"gain_db": [[2000, 6], [1000, 8]]}, "rising frequencies"),
        ({"treble_gain_db": "off"}, "treble_gain_db is 'off'"),
    ],
)
def test_a_wrong_margin_is_named(margins, message):
    with pytest.raises(InputError, match=message):
        settings(margins)
