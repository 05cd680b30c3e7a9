from fractions import Fraction
from math import floor

import numpy as np
import pytest
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Verdict
from ancpkg.quantisation.arithmetic import FORMS, Arithmetic, Cascade
from ancpkg.quantisation.cascade import quantise
from ancpkg.quantisation.fixed_point import simulate
from ancpkg.settings.chip import ChipSettings

CHIP = ChipSettings(biquad_fraction_bits=23, biquad_precisions=())
STEP = 2.0**-23


def metrics_of(rows, chip=CHIP, path=0.1):
    sos = np.round(np.array(rows, dtype=float) * 2**27) / 2**27
    return simulate(IirController(sos, 192_000), Plants.from_arrays([0, path], 192_000), chip)


def decibels(ratio):
    return 20 * np.log10(ratio)


def test_the_integers_are_those_of_cmsis_bit_for_bit(random_cascade):
    cmsisdsp = pytest.importorskip("cmsisdsp")
    chip = ChipSettings(data_fraction_bits=27, rounding="down")
    sos = quantise(random_cascade(1, sections=6, lowest_hz=100), chip).sos
    samples = np.random.default_rng(0).integers(-(2**22), 2**22, 4000, dtype=np.int32)
    words = (np.delete(sos, 3, axis=1) * [1, 1, 1, -1, -1] * 2**27).astype(np.int32).ravel()
    instance = cmsisdsp.arm_biquad_casd_df1_inst_q31()
    cmsisdsp.arm_biquad_cascade_df1_init_q31(instance, 6, words, np.zeros(24, np.int32), 4)
    cascade = Cascade(sos, Arithmetic.of(chip, FORMS[0], 27))
    found = np.concatenate([cascade.run(half / 2**27) for half in np.split(samples, 2)])
    assert (found * 2**27 == cmsisdsp.arm_biquad_cascade_df1_q31(instance, samples)).all()


def test_the_reference_is_scipys(lag):
    noise = np.random.default_rng(0).standard_normal(2000)
    np.testing.assert_allclose(Cascade(lag).run(noise), signal.sosfilt(lag, noise), atol=1e-9)


@pytest.mark.parametrize(("form", "peaks"), [(FORMS[0], [45, 720]), (FORMS[1], [31, 256])])
def test_an_overflow_saturates_and_is_seen(form, peaks):
    cascade = Cascade(np.array([[15.0, 15, 15, 1, 0, 0]] * 2), Arithmetic.of(CHIP, form, 27))
    assert cascade.run(np.full(9, -1.0))[-1] == -16
    assert list(cascade.peaks) == peaks


def test_a_first_order_section_has_the_textbook_levels():
    pole = 0.99371
    both = metrics_of([[1 - pole, 0, 0, 1, -pole, 0]])
    metrics = both.variants[0]
    assert metrics.noise_dbfs == pytest.approx(
        decibels(STEP / np.sqrt(12 * (1 - pole**2))), abs=0.4
    )
    assert metrics.offset_dbfs == pytest.approx(decibels(STEP / 2 / (1 - pole)), abs=0.1)
    assert metrics.dead_band_dbfs == pytest.approx(metrics.offset_dbfs, abs=0.1)
    assert metrics.limit_cycle_dbfs is None
    assert metrics.overflow_margin_db > both.tone_margin_db == pytest.approx(decibels(16), abs=0.01)
    # Between 1 and 1 / 1.1 of the noise passes the loop; a tenth of it lies below 20 Hz.
    assert -21.5 < metrics.noise_at_microphone_dbfs - metrics.noise_dbfs < -20


def test_a_negative_pole_keeps_a_limit_cycle_of_the_textbook_size():
    metrics = metrics_of([[0.01, 0, 0, 1, 0.99371, 0]])
    assert metrics.limit_cycle_dbfs == pytest.approx(decibels(STEP / 2 / (1 - 0.99371)), abs=0.1)
    assert metrics.limit_cycle_hz == 96_000


def test_rounding_down_adds_half_a_step():
    rows, half_step = [[0.3183, 0, 0, 1, 0, 0]], decibels(STEP / 2)
    down = metrics_of(rows, CHIP.model_copy(update={"rounding": "down"}))
    assert down.offset_dbfs == pytest.approx(half_step, abs=0.1)
    assert metrics_of(rows).offset_dbfs < half_step - 30


def test_a_badly_scaled_cascade_shows_a_negative_margin():
    metrics = metrics_of([[15, 0, 0, 1, 0, 0], [4, 0, 0, 1, 0, 0], [1 / 60, 0, 0, 1, 0, 0]])
    for margin in (metrics.overflow_margin_db, metrics.tone_margin_db, metrics.safe_input_dbfs):
        assert margin == pytest.approx(decibels(16 / 60), abs=0.05)


def test_the_worst_waveform_overflows_just_above_the_safe_input():
    rows = np.array([[1, 0, 0, 1, -1.875, 0.984375]])
    safe = 10 ** (metrics_of(rows).safe_input_dbfs / 20)
    worst = np.sign(signal.sosfilt(rows, signal.unit_impulse(3000)))[::-1]
    for share, overflows in [(0.99, False), (1.01, True)]:
        cascade = Cascade(rows, Arithmetic.of(CHIP, FORMS[0], 23))
        cascade.run(share * safe * worst)
        assert (cascade.peaks[0] > 16) == overflows


@pytest.mark.parametrize("bits", [19, 27])
def test_the_transposed_form_equals_one_in_exact_fractions(bits, random_cascade):
    sos = quantise(random_cascade(1, sections=3, lowest_hz=100), CHIP).sos
    samples = np.round(np.random.default_rng(0).uniform(-0.1, 0.1, 200) / STEP) * STEP
    found = Cascade(sos, Arithmetic.of(CHIP, FORMS[1], bits)).run(samples)

    def rounded(value, bits):
        return Fraction(floor(value * 2**bits + Fraction(1, 2)), 2**bits)

    samples = list(map(Fraction, samples))
    for row in sos:
        b0, b1, b2, _, a1, a2 = map(Fraction, row)
        first = second = 0
        for n, x in enumerate(samples):
            y = rounded(b0 * x + first, bits)
            first, second = rounded(b1 * x - a1 * y + second, bits), rounded(b2 * x - a2 * y, bits)
            samples[n] = rounded(y, 23)
    assert list(found) == samples


def test_a_section_that_attenuates_has_less_headroom_in_the_transposed_form():
    metrics = metrics_of([[12, 0, 0, 1, 0, 0], [2, -2.0, 0, 1, -0.001, 0]], path=1e-3)
    direct, transposed = metrics.variants
    assert metrics.overflow_margin_db == transposed.overflow_margin_db
    assert transposed.overflow_margin_db < direct.overflow_margin_db - 3


@pytest.mark.slow
def test_the_lowest_precision_that_keeps_the_limits_is_named():
    rows = [[0.001, 0, 0, 1, 0.9997, 0]]  # Its limit cycle is 1667 steps: -50 dBFS with 19 bits.
    coarse = ChipSettings(biquad_fraction_bits=19)
    metrics = metrics_of(rows, coarse)
    assert metrics.limit_cycle_dbfs == pytest.approx(decibels(2**-20 / 0.0003), abs=0.1)
    assert metrics.recommended_fraction_bits == 27 and "27 fractional bits" in metrics.describe()
    passed = Verdict(passed=True)
    failed, warned = (metrics.judge(passed, coarse, enforce) for enforce in (True, False))
    assert not failed.passed and "set chip.biquad_fraction_bits" in failed.reasons[0]
    assert warned.passed and warned.warnings == failed.reasons
    assert metrics_of(rows, ChipSettings()).judge(passed, ChipSettings(), enforce=True).passed


def test_the_precision_follows_data_bits_that_the_user_sets():
    assert ChipSettings(data_fraction_bits=15).biquad_fraction_bits == 15
    assert ChipSettings(data_fraction_bits=15, biquad_fraction_bits=31).biquad_fraction_bits == 31


def test_a_limit_that_a_higher_precision_keeps_only_warns_until_the_user_states_one():
    strict = {"max_limit_cycle_dbfs": -135, "biquad_precisions": (54,)}
    metrics = metrics_of([[0.01, 0, 0, 1, 0.99371, 0]], ChipSettings(**strict))
    assert metrics.limit_cycle_dbfs > -135 and metrics.recommended_fraction_bits == 54

    def judged(metrics, **stated):
        return metrics.judge(Verdict(passed=True), ChipSettings(**strict, **stated), enforce=True)

    assert judged(metrics).passed and "with 54 fractional bits" in judged(metrics).warnings[0]
    assert not judged(metrics, biquad_fraction_bits=27).passed
    assert not judged(metrics.model_copy(update={"recommended_fraction_bits": None})).passed
    assert not judged(metrics.model_copy(update={"recovery_ms": None})).passed
    assert not judged(metrics.model_copy(update={"tone_margin_db": 5.9})).passed
