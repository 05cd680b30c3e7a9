"""How the cost of a design grows with the observations and with the taps."""

from dataclasses import replace
from math import log

import numpy as np

from ancpkg.core.plants import Plants
from benchmarks.designs import Design, design
from benchmarks.markdown import Row, Section, Target
from benchmarks.plan import Plan

MORE_OBSERVATIONS = 10
MORE_TAPS = 4
LARGEST_EXPONENT = 1.25  # Leaves room for the FFT's logarithm, and for arrays that outgrow a cache.
JITTER = 0.01


def scaling(plan: Plan) -> Section:
    """Design each model again with more observations, and with more taps."""
    plants, settings = plan.plants, plan.settings
    longer = settings.design.model_copy(update={"taps": MORE_TAPS * settings.design.taps})
    cases = {
        "observations": (MORE_OBSERVATIONS, multiplied(plants, MORE_OBSERVATIONS), settings),
        "taps": (MORE_TAPS, plants, settings.model_copy(update={"design": longer})),
    }
    rows: list[Row] = []
    targets = []
    for grown, (factor, larger_plants, larger_settings) in cases.items():
        exponents, converged = [], True
        for name in settings.models:
            small = design(name, plants, settings)
            large = design(name, larger_plants, larger_settings)
            time, memory = (
                log(after / before, factor)
                for before, after in zip(_cost(small), _cost(large), strict=True)
            )
            exponents.append((time, memory))
            converged &= large.solve.value.status == "converged"
            rows.append(
                {
                    "Grown": f"{grown} x {factor}",
                    "Model": name,
                    "Bins": len(large.solve.value.frequencies) - 1,
                    "Status": large.solve.value.status,
                    "Fit, s": large.fit.seconds,
                    "Solve, s": large.solve.seconds,
                    "Peak, MB": max(large.fit.peak_mb, large.solve.peak_mb),
                    "Time exponent": f"{time:.2f}",
                    "Memory exponent": f"{memory:.2f}",
                }
            )
        time, memory = np.max(exponents, axis=0)
        targets.append(
            Target(
                f"Growth about in proportion to the {grown}: exponents up to {LARGEST_EXPONENT}",
                f"time {time:.2f}, memory {memory:.2f}" + ("" if converged else "; not converged"),
                converged and max(time, memory) <= LARGEST_EXPONENT,
            )
        )
    method = (
        "Exponents of fit and solve together, from the default design: CPU time on one thread, and "
        "the memory that they add to a warm process. The added observations are simulated: each is "
        f"a measured path through a random two-tap filter that changes it by about {JITTER:.0%}."
    )
    return Section("Growth", method, rows, targets)


def multiplied(plants: Plants, factor: int) -> Plants:
    """The plants and jittered copies: a set with more corners, but hardly a harder problem."""
    copies = np.tile(plants.impulse_responses, (factor - 1, 1))
    now, later = np.random.default_rng(0).normal(0, JITTER, (2, len(copies), 1))
    copies += now * copies + later * np.pad(copies[:, :-1], ((0, 0), (1, 0)))
    paths = np.vstack([plants.impulse_responses, copies])
    more = Plants.from_arrays(paths, plants.sampling_rate, plants.fits * factor)
    return replace(more, simulated=True)


def _cost(measured: Design) -> tuple[float, float]:
    """Seconds and megabytes. Below one megabyte, resident memory says nothing."""
    fit, solve = measured.fit, measured.solve
    return fit.seconds + solve.seconds, max(fit.added_mb, solve.added_mb, 1.0)
