"""On the convex problems of the `paper` formulation, the solver finds Clarabel's optimum."""

import pytest
from toy_plants import make_plants

from ancpkg.design.optimisation import optimise
from ancpkg.measurement.weight import weight_of
from benchmarks.peers import clarabel
from benchmarks.peers.problem import PaperProblem
from benchmarks.plan import Plan


@pytest.fixture(scope="module")
def real_plants(shared_data):
    return Plan(shared_data / "pandar", cores=1, time_limit_s=1).plants


def assert_same_optimum(problem):
    peer = clarabel.solve(problem, time_limit_s=600)
    ours = optimise(
        problem.plants, problem.model, problem.settings, weight_of(problem.settings.weight)
    )

    assert (peer.status, ours.status) == ("converged", "converged")
    assert problem.load(peer.q) == pytest.approx(1, abs=1e-6)
    assert 0.99 < problem.load(ours.controller.q) <= 1 + 1e-9
    assert problem.objective(ours.controller.q) == pytest.approx(ours.objective)
    assert ours.objective == pytest.approx(problem.objective(peer.q), rel=1e-3)


@pytest.mark.parametrize("name", ["disk", "multi_disk"])
@pytest.mark.parametrize(("seed", "taps"), [(0, 16), (1, 32), (2, 64)])
def test_j_is_clarabels_on_seeded_paths(name, seed, taps):
    assert_same_optimum(PaperProblem.from_plants(make_plants(seed), name, taps))


@pytest.mark.parametrize("name", ["disk", "multi_disk"])
def test_j_is_clarabels_on_the_real_paths(name, real_plants):
    """Their top octave is weak, and the optimum has a gain there that is easy to stop short of."""
    assert_same_optimum(PaperProblem.from_plants(real_plants, name, 128))
