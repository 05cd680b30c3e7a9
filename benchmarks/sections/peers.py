"""Our solver beside general ones, on the `paper` formulation."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

from ancpkg.design.optimisation import optimise
from ancpkg.measurement.weight import weight_of
from benchmarks.designs import warm_up
from benchmarks.markdown import Row, Section, Target
from benchmarks.measuring import Measured, measure
from benchmarks.peers import clarabel, ipopt, trust_constr
from benchmarks.peers.problem import BINS_PER_TAP, Answer, PaperProblem
from benchmarks.plan import Plan

logger = logging.getLogger(__name__)

Solver = Callable[[PaperProblem, float], Answer]

PEERS: dict[str, dict[str, Solver]] = {
    "disk": {"Clarabel": clarabel.solve},
    "multi_disk": {"Clarabel": clarabel.solve},
    "convex_hull": {"IPOPT": ipopt.solve, "trust-constr": trust_constr.solve},
}
OURS = "ancpkg"
STOPPED_EARLY = "Clarabel at our tolerance"

CONVEX_TOLERANCE = 0.001
HULL_TOLERANCE = 0.005
LEAST_SPEED_UP = 100
COST_OF_DOUBLING = 10  # A dense step takes eight times as long, and there are more steps.


@dataclass(frozen=True)
class Entry:
    """One solver's answer to one problem, with its J and load by `PaperProblem`."""

    model: str
    taps: int
    solver: str
    answer: Answer
    objective: float
    load: float
    peak_mb: float
    added_mb: float

    @property
    def finished(self) -> bool:
        """Whether the solver says that it has converged."""
        return self.answer.status == "converged"


@dataclass(frozen=True)
class Race:
    """Our answer and a peer's, to the same problem."""

    ours: Entry
    peer: Entry

    @property
    def excess(self) -> float:
        """By what fraction our J is above the peer's."""
        return self.ours.objective / self.peer.objective - 1

    @property
    def speed_up(self) -> float:
        """The peer's time, without its set-up, over ours, with it."""
        return self.peer.answer.seconds / self.ours.answer.seconds


def peers(plan: Plan) -> Section:
    """Give every peer its problems, from the fewest taps upwards."""
    races = [
        race
        for model, solvers in PEERS.items()
        for name, solver in solvers.items()
        for race in _races(plan, model, name, solver)
    ]
    problem, ours = _ours(plan, "disk", plan.compared_taps)
    early = partial(clarabel.solve, gap=problem.settings.tolerance * ours.objective)
    races.append(Race(ours, _peer(plan, problem, STOPPED_EARLY, early)))
    races.sort(key=lambda race: (list(PEERS).index(race.ours.model), race.ours.taps))

    rows: list[Row] = []
    for index, race in enumerate(races):
        if index == 0 or race.ours is not races[index - 1].ours:
            rows.append(_row(race.ours))
        ratios = {"Our J is above by": f"{race.excess:+.3%}", "Time over ours": race.speed_up}
        rows.append(_row(race.peer) | ratios)
    method = (
        f"The `paper` formulation on {len(plan.plants.fits)} {plan.plants.origin} paths, with "
        f"{BINS_PER_TAP} bins a tap. CPU time on one thread; a peer's set-up, such as cvxpy's "
        f"compilation, is left out of the ratio. A peer has {plan.time_limit_s:g} s for a solve, "
        "and gets twice the taps for as long as it can finish. One routine judges all answers: a "
        "load up to 1 is feasible, and a filter above it is scaled down before its J is taken. "
        "Added memory is what the solve puts on top of the loaded libraries."
    )
    return Section("Beside general solvers", method, rows, targets(races, plan.compared_taps))


def targets(races: Sequence[Race], compared_taps: int) -> list[Target]:
    """Accuracy on the convex problems, speed on them at `compared_taps`, and J on the hull."""
    found = []
    for model in ("disk", "multi_disk"):
        own = [race for race in races if race.ours.model == model]
        solved = [r.excess for r in own if r.peer.solver == "Clarabel" and r.peer.finished]
        worst = max(solved, key=abs, default=None)
        found.append(
            Target(
                f"{model}: J within {CONVEX_TOLERANCE:.1%} of Clarabel's",
                "Clarabel finished no size" if worst is None else f"{worst:+.3%} at worst",
                worst is not None and abs(worst) <= CONVEX_TOLERANCE,
            )
        )
        compared = {race.peer.solver: race for race in own if race.ours.taps == compared_taps}
        for solver in dict.fromkeys(["Clarabel", *compared]):
            claim = (
                f"{model}, {compared_taps} taps: {LEAST_SPEED_UP} times faster than {solver}, "
                f"with J within {CONVEX_TOLERANCE:.1%}"
            )
            race = compared.get(solver)
            if race is None or not race.peer.finished:
                found.append(Target(claim, "Clarabel did not finish; raise --time-limit", False))
                continue
            met = race.speed_up >= LEAST_SPEED_UP and race.excess <= CONVEX_TOLERANCE
            found.append(Target(claim, f"{race.speed_up:.0f} times, J {race.excess:+.3%}", met))
    best = max((r for r in races if r.ours.model == "convex_hull"), key=lambda race: race.excess)
    lead = 1 - best.peer.objective / best.ours.objective
    found.append(
        Target(
            f"convex_hull: no peer's J is lower by more than {HULL_TOLERANCE:.1%}",
            f"{-lead:+.3%} at best, by {best.peer.solver} at {best.peer.taps} taps",
            lead <= HULL_TOLERANCE,
        )
    )
    return found


def _races(plan: Plan, model: str, name: str, solver: Solver) -> Iterator[Race]:
    """Double the taps until the peer fails to finish, or past `compared_taps` is bound to."""
    taps = plan.fewest_taps
    while taps <= plan.settings.design.taps:
        problem, ours = _ours(plan, model, taps)
        peer = _peer(plan, problem, name, solver)
        yield Race(ours, peer)
        slow = COST_OF_DOUBLING * peer.answer.seconds > plan.time_limit_s
        if not peer.finished or (slow and taps >= plan.compared_taps):
            return
        taps *= 2


@cache
def _ours(plan: Plan, model: str, taps: int) -> tuple[PaperProblem, Entry]:
    problem = PaperProblem.from_plants(plan.plants, model, taps)
    task = partial(
        optimise,
        problem.plants,
        problem.model,
        problem.settings,
        weight_of(problem.settings.weight),
    )
    measured = measure(task, partial(warm_up, model), repeats=plan.repeats)
    solution = measured.value
    answer = Answer(solution.controller.q, solution.status, solution.iterations, measured.seconds)
    return problem, _judged(problem, OURS, answer, measured)


def _peer(plan: Plan, problem: PaperProblem, name: str, solver: Solver) -> Entry:
    logger.info("%s: %s at %d taps", problem.model.name, name, problem.settings.taps)
    measured = measure(partial(solver, problem, plan.time_limit_s))
    return _judged(problem, name, measured.value, measured)


def _judged(problem: PaperProblem, solver: str, answer: Answer, measured: Measured) -> Entry:
    judgement = problem.feasible_objective(answer.q), problem.load(answer.q)
    memory = measured.peak_mb, measured.added_mb
    return Entry(problem.model.name, problem.settings.taps, solver, answer, *judgement, *memory)


def _row(entry: Entry) -> Row:
    return {
        "Model": entry.model,
        "Taps": entry.taps,
        "Solver": entry.solver,
        "Status": entry.answer.status,
        "Iterations": entry.answer.iterations,
        "J": f"{entry.objective:.6f}",
        "Load": f"{entry.load:.5f}",
        "Solve, s": entry.answer.seconds,
        "Set-up, s": entry.answer.setup_seconds or "",
        "Peak, MB": entry.peak_mb,
        "Added, MB": entry.added_mb,
    }
