import numpy as np
import pytest
from scipy import signal

from ancpkg.core.controllers import IirController
from ancpkg.core.plants import Plants
from ancpkg.quantisation.arithmetic import ExactCascade, FixedCascade
from ancpkg.quantisation.cascade import quantise
from ancpkg.quantisation.fixed_point import simulate
from ancpkg.settings.chip import ChipSettings

CHIP = ChipSettings()
STEP = 2.0**-23


def metrics_of(rows, chip=CHIP, path=0.1):
    sos = np.round(np.array(rows, dtype=float) * 2**27) / 2**27
    return simulate(IirController(sos, 192_000), Plants.from_arrays([path], 192_000), chip)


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
    cascade = FixedCascade(sos, chip)
    found = np.concatenate([cascade.run(half / 2**27) for half in np.split(samples, 2)])
    assert (found * 2**27 == cmsisdsp.arm_biquad_cascade_df1_q31(instance, samples)).all()


def test_the_reference_is_scipys(lag):
    noise = np.random.default_rng(0).standard_normal(2000)
    np.testing.assert_allclose(ExactCascade(lag).run(noise), signal.sosfilt(lag, noise), atol=1e-9)


@pytest.mark.parametrize("bits", [23, 27])
def test_an_overflow_saturates_and_is_seen(bits):
    cascade = FixedCascade(
        np.array([[15.0, 15, 15, 1, 0, 0]] * 2), ChipSettings(data_fraction_bits=bits)
    )
    assert cascade.run(np.full(9, -1.0))[-1] == -16
    assert list(cascade.peaks) == [45, 45 * 16]


def test_a_first_order_section_has_the_textbook_levels():
    pole = 0.99371
    metrics = metrics_of([[1 - pole, 0, 0, 1, -pole, 0]])
    assert metrics.noise_dbfs == pytest.approx(
        decibels(STEP / np.sqrt(12 * (1 - pole**2))), abs=0.4
    )
    assert metrics.offset_dbfs == pytest.approx(decibels(STEP / 2 / (1 - pole)), abs=0.1)
    assert metrics.dead_band_dbfs == pytest.approx(metrics.offset_dbfs, abs=0.1)
    assert metrics.limit_cycle_dbfs is None
    assert (
        metrics.overflow_margin_db > metrics.tone_margin_db == pytest.approx(decibels(16), abs=0.01)
    )
    # Between 1 and 1 / 1.1 of the noise passes the loop; a tenth of it lies below 20 Hz.
    assert -21.5 < metrics.noise_at_microphone_dbfs - metrics.noise_dbfs < -20


def test_a_negative_pole_keeps_a_limit_cycle_of_the_textbook_size():
    metrics = metrics_of([[0.01, 0, 0, 1, 0.99371, 0]])
    assert metrics.limit_cycle_dbfs == pytest.approx(decibels(STEP / 2 / (1 - 0.99371)), abs=0.1)
    assert metrics.limit_cycle_hz == 96_000


def test_rounding_down_adds_half_a_step():
    rows, half_step = [[0.3183, 0, 0, 1, 0, 0]], decibels(STEP / 2)
    down = metrics_of(rows, ChipSettings(rounding="down"))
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
        cascade = FixedCascade(rows, CHIP)
        cascade.run(share * safe * worst)
        assert (cascade.peaks[0] > 16) == overflows
