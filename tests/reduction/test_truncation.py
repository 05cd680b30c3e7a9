import numpy as np
import pytest
from scipy import linalg, signal

from ancpkg.core.controllers import FirController, IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.core.verdict import Verdict
from ancpkg.errors import InputError
from ancpkg.reduction.state_space import StateSpace
from ancpkg.reduction.truncation import balanced_truncation
from ancpkg.settings.config import Settings
from ancpkg.stages import reduce_order

RATE = 48_000.0
ANGLES = np.linspace(0, np.pi, 301)


def truncate(controller, plants, order):
    return IirController(balanced_truncation(controller, plants, order).system.to_sos(), RATE)


def fir_response(taps, angles=ANGLES):
    return np.polyval(taps[::-1], np.exp(-1j * angles))


def k_response(controller, angles=ANGLES):
    q = fir_response(controller.q, angles)
    return q / (1 - q * fir_response(controller.nominal, angles))


def sos_response(sos):
    return signal.sosfreqz(sos, ANGLES)[1]


def small_problem(seed, loop_gain):
    random = np.random.default_rng(seed)
    paths = np.array([0, 1, 0.6, -0.3]) * (1 + 0.1 * random.standard_normal((3, 4)))
    plants = Plants.from_arrays(paths, RATE)
    q = random.standard_normal(20) * 0.85 ** np.arange(20)
    q *= loop_gain / np.abs(fir_response(np.convolve(q, plants.nominal))).max()
    return FirController(q, plants.nominal, RATE), plants


def dense_truncation(controller, plants, order):
    """Enns's method on K's companion form, with explicit Gramians and the square-root balancing."""
    denominator = -np.convolve(controller.q, controller.nominal)
    denominator[0] += 1
    numerator = np.pad(controller.q, (0, len(denominator) - len(controller.q)))
    a, b, c, d = signal.tf2ss(numerator, denominator)
    angles = 2 * np.pi * np.arange(8192) / 8192
    paths = np.array([fir_response(path, angles) for path in plants.impulse_responses])
    weight = np.abs(paths / (1 + paths * k_response(controller, angles))).max(axis=0)
    identity = np.eye(len(a))
    states = np.linalg.solve(np.exp(1j * angles)[:, None, None] * identity - a, b[None])[..., 0]
    controllability = ((states.T * weight**2) @ states.conj()).real / len(angles)
    observability = linalg.solve_discrete_lyapunov(a.T, c.T @ c)
    right, left = linalg.sqrtm(controllability).real, linalg.sqrtm(observability).real
    u, values, vt = np.linalg.svd(left @ right)
    project = (u[:, :order] / np.sqrt(values[:order])).T @ left
    embed = right @ vt[:order].T / np.sqrt(values[:order])
    a, b, c = project @ a @ embed, project @ b, c @ embed
    reduced = [c @ np.linalg.solve(z * np.eye(order) - a, b) + d for z in np.exp(1j * ANGLES)]
    return np.ravel(reduced), values


@pytest.mark.parametrize(
    ("seed", "loop_gain", "order"), [(0, 0.3, 4), (1, 0.5, 7), (2, 0.95, 6), (3, 0.98, 10)]
)
def test_agrees_with_a_dense_implementation(seed, loop_gain, order):
    controller, plants = small_problem(seed, loop_gain)
    expected, values = dense_truncation(controller, plants, order)
    result = balanced_truncation(controller, plants, order)
    assert result.singular_values == pytest.approx(values[:order], rel=1e-4)
    assert result.next_singular_value == pytest.approx(values[order], rel=1e-4)
    assert np.abs(sos_response(result.system.to_sos()) - expected).max() < 1e-4
    higher = balanced_truncation(controller, plants, order + 3).system
    assert np.abs(higher.leading(order).response(ANGLES) - expected).max() < 1e-4


@pytest.mark.parametrize("delay", [0, 1, 2, 5])
def test_enough_states_keep_the_complex_response_and_its_delay(delay):
    plants = Plants.from_arrays([[0, 0.5, 0.2]], RATE)
    controller = FirController(np.pad([-0.8, 0.3, 0.2], (delay, 0)), plants.nominal, RATE)
    reduced = truncate(controller, plants, 20)
    assert np.abs(sos_response(reduced.sos) - k_response(controller)).max() < 1e-6


def test_a_slow_pole_is_found_although_fewer_states_exist_than_were_asked_for():
    plants = Plants.from_arrays([[0, 1.0]], RATE)
    result = balanced_truncation(FirController(np.array([0.99]), plants.nominal, RATE), plants, 8)
    assert result.system.poles() == pytest.approx([0.99])


@pytest.mark.parametrize("q", [[0.0], [0.7], [0.0, 0.0, 0.0, 1.0]])
def test_silence_a_gain_and_a_pure_delay(q):
    plants = Plants.from_arrays([[0, 0.5]], RATE)
    reduced = truncate(FirController(np.array(q), np.zeros(1), RATE), plants, 4)
    assert np.abs(sos_response(reduced.sos) - fir_response(np.array(q))).max() < 1e-9


def test_a_long_filter_gives_stable_poles_and_the_same_result_twice():
    random = np.random.default_rng(4)
    plants = Plants.from_arrays([[0, 1e-3]], RATE)
    controller = FirController(random.standard_normal(1000), plants.nominal, RATE)
    sos = truncate(controller, plants, 30).sos
    assert sos.shape == (15, 6)
    assert max(np.abs(np.roots(row[3:])).max() for row in sos) < 1
    assert np.array_equal(sos, truncate(controller, plants, 30).sos)


@pytest.mark.parametrize("q", [1.0, 1.5, np.nan])
def test_an_unstable_controller_is_refused(q):
    plants = Plants.from_arrays([[0, 1.0]], RATE)
    fir = Outcome(FirController(np.array([q]), plants.nominal, RATE), Verdict())
    outcome = reduce_order(fir, plants, None, Settings())
    assert outcome.controller is None
    assert "itself not stable" in outcome.reason


def test_other_rates_and_orders_are_refused():
    controller, plants = small_problem(0, 0.3)
    with pytest.raises(InputError, match="96000 Hz"):
        truncate(controller, Plants.from_arrays(plants.impulse_responses, 96_000), 4)
    with pytest.raises(InputError, match="order is 0"):
        truncate(controller, plants, 0)


def test_biquads_that_miss_the_response_are_refused(monkeypatch):
    monkeypatch.setattr(StateSpace, "_zeros", lambda self: (np.array([0.3 + 0j]), np.ones(1)))
    with pytest.raises(ArithmeticError, match="differ from the reduced model"):
        StateSpace(np.array([[0.5]]), np.ones(1), np.ones(1), 0.0).to_sos()
