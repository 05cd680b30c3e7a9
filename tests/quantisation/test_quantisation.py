import numpy as np
import pytest
from pydantic import ValidationError
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.numerics.biquad_grid import Grid
from ancpkg.numerics.pairing import flattest_sections
from ancpkg.quantisation.cascade import DoesNotFitError, quantise
from ancpkg.quantisation.scaling import order, scale
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.config import Settings

CHIP = ChipSettings()
RATE = CHIP.sampling_rate_hz
AUDIBLE = np.geomspace(20, 20_000, 1500)


@pytest.mark.parametrize("seed", range(6))
def test_the_words_keep_the_response_far_better_than_plain_rounding(
    seed, random_cascade, exact_response
):
    original = random_cascade(seed).sos
    sos = quantise(IirController(original, RATE), CHIP).sos
    assert (sos * 2**27 % 1 == 0).all() and abs(sos).max() < 16 and (sos[:, 3] == 1).all()
    assert max(abs(np.roots(row[3:])).max() for row in sos) < 1
    wanted = exact_response(original, AUDIBLE)
    error, plain = (
        abs(exact_response(rows, AUDIBLE) / wanted - 1).max()
        for rows in (sos, np.round(original * 2**27) / 2**27)
    )
    assert error < min(0.01, plain / 4)


@pytest.mark.parametrize(
    "sos",
    [
        [[0, 0, 1, 1, -0.5, 0]],
        [[0, -2, 1, 2, 0, 0], [0, 1, 0, 1, -1.9, 0.9025]],
        [[3, 0, 0, 1, 0, 0]],
        [[1, -2.5, 1, 1, -1.9985, 0.9985005], [0.1, 0.1, 0, 1, 0.3, 0.02]],
        signal.butter(4, [30, 3000], "bandpass", fs=RATE, output="sos"),
        [np.append(*signal.iirnotch(1000, 5, RATE))],
    ],
    ids=["delay", "delays and a0", "gain", "real roots", "zeros on the circle", "notch"],
)
def test_delays_signs_and_special_roots_survive(sos, exact_response):
    sos = np.array(sos, dtype=float)
    wanted = exact_response(sos, AUDIBLE)
    found = exact_response(quantise(IirController(sos, RATE), CHIP).sos, AUDIBLE)
    assert abs(found - wanted).max() < 0.01 * abs(wanted).max()


def test_a_pole_within_one_step_of_the_circle_stays_inside():
    pole = (1 - 1e-9) * np.exp(3e-5j)
    sos = np.array([[1, -1.999, 0.9990003, *np.poly([pole, pole.conj()]).real]])
    assert np.round(sos[0, 5] * 2**27) == 2**27
    *_, a1, a2 = quantise(IirController(sos * [1e-3, 1e-3, 1e-3, 1, 1, 1], RATE), CHIP).sos[0]
    assert a2 < 1 and 1 + a1 + a2 > 0


def test_a_large_gain_takes_a_spare_biquad_if_there_is_one():
    controller = IirController(np.array([[100.0, 0, 0, 1, 0, 0]]), RATE)
    sos = quantise(controller, CHIP).sos
    assert len(sos) == 2 and sos[:, 0].prod() == pytest.approx(100)
    with pytest.raises(DoesNotFitError, match="a coefficient of 100"):
        quantise(controller, ChipSettings(biquads_per_ear=1))


def test_sections_that_would_overflow_the_data_are_refused():
    # Whichever notch comes last, the loudest tone is at its frequency, and has passed the other.
    rows = np.array([np.append(*signal.iirnotch(hz, 5, RATE)) for hz in (1000, 8000)])
    controller = IirController(rows * [7, 7, 7, 1, 1, 1], RATE)
    with pytest.raises(DoesNotFitError, match="times full scale between the rounded sections"):
        quantise(controller, ChipSettings(data_headroom_bits=1, biquads_per_ear=2))


def test_slow_real_poles_are_parted():
    slow, fast = np.poly([0.9999, 0.9998]), np.poly([0.5, 0.2])
    sos = np.array([[1, 0, 0, *slow], [1, 0, 0, *fast]])
    paired = flattest_sections(sos, Grid.resolving(sos, RATE))
    assert paired[:, 3:].sum(axis=1).min() > 1000 * slow.sum()


def test_ordering_lowers_the_noise(random_cascade, exact_response):
    frequencies = np.geomspace(1, RATE / 2, 3000)

    def noise(sos):
        tails = (np.vstack([[1, 0, 0, *sos[i, 3:]], sos[i + 1 :]]) for i in range(len(sos)))
        power = sum(abs(exact_response(tail, frequencies)) ** 2 for tail in tails)
        return np.trapezoid(power, frequencies)

    original = random_cascade(0, sections=8, lowest_hz=40).sos
    grid, random = Grid.resolving(original, RATE), np.random.default_rng(0)
    paired = flattest_sections(original, grid)
    others = [noise(scale(random.permutation(paired), grid, CHIP)) for _ in range(10)]
    chosen = noise(scale(order(paired, grid, CHIP), grid, CHIP))
    assert chosen < 1.1 * min(others) and chosen < np.median(others)


def test_no_tone_that_the_converters_pass_comes_within_12_db_of_overflow(
    random_cascade, exact_response
):
    controller = random_cascade(2)
    sos = quantise(controller, CHIP).sos
    amplitude = np.minimum(1, 1 / abs(exact_response(sos, AUDIBLE)))
    levels = [abs(exact_response(sos[:end], AUDIBLE) * amplitude).max() for end in range(1, 25)]
    assert 3 < max(levels) < 4.2


@pytest.mark.parametrize(
    ("sos", "rate", "reason"),
    [
        ([[1, 0, 0, 1, 0, 0]], 48_000, "runs at 48000 Hz, and the chip at .* 192000.*refined"),
        ([[1, 0, 0, 1, 0, 0]] * 33, RATE, "66 instructions, 33 for each ear.*order to 64"),
        ([[1e4, 0, 0, 1, 0, 0]] * 2, RATE, "a coefficient of .* below 16"),
        ([[np.nan, 0, 0, 1, 0, 0]], RATE, "not finite"),
    ],
)
def test_what_does_not_fit_the_chip_is_refused(sos, rate, reason):
    with pytest.raises(DoesNotFitError, match=reason):
        quantise(IirController(np.array(sos, dtype=float), rate), CHIP)


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"first_instructions": (0, 25)}, "overlap"),
        ({"first_instructions": (1, 33)}, "end beyond"),
        ({"data_fraction_bits": 28}, "33 bits"),
        ({"i2c_address": "0x50"}, "use 0x28"),
    ],
)
def test_an_impossible_chip_is_refused(settings, problem):
    with pytest.raises(ValidationError, match=problem):
        ChipSettings(**settings)


@pytest.mark.parametrize("seed", range(3))
def test_the_transposed_forms_states_keep_their_headroom_too(seed, random_cascade, exact_response):
    sos = quantise(random_cascade(seed, sections=12), CHIP).sos
    gain, x = abs(exact_response(sos, AUDIBLE)), np.ones(1)
    for row in sos:
        y = x * exact_response(row[None], AUDIBLE)
        largest = abs(np.array([y, y - row[0] * x, row[2] * x - row[5] * y])).max(axis=0)
        assert (largest / np.maximum(gain, 1)).max() < 4.2
        assert abs(x).max() < 16.5, "a full-scale tone saturates ahead of the last section"
        x = y


def test_slow_zeros_are_not_left_over_for_the_fastest_poles():
    def roots(hz, damping):
        root = np.exp(2 * np.pi * hz / RATE * (-damping + 1j * np.sqrt(1 - damping**2)))
        return np.poly([root, root.conjugate()]).real

    # Each pole's nearest zero is the next one up, which would leave 25 Hz to the pole at 12 kHz.
    pairs = [(25, 60), (70, 400), (500, 2500), (3000, 12_000)]
    sos = np.array([[*roots(zero, 0.3), *roots(pole, 0.3)] for zero, pole in pairs])
    paired = flattest_sections(sos, Grid.resolving(sos, RATE))
    assert (paired[:, :3].sum(axis=1) / paired[:, 3:].sum(axis=1)).min() > 0.01


def test_the_earbuds_rate_raises_the_slowest_resonance_unless_it_is_set():
    earbud = {"chip": {"profile": "earbud"}}
    assert Settings(**earbud).reduction.lowest_resonance_hz == 120
    assert (
        Settings(**earbud, reduction={"lowest_resonance_hz": 60}).reduction.lowest_resonance_hz
        == 60
    )
