"""Clarabel, through cvxpy, on the disk and multi-disk problems as second-order cone programs.

With the centre c = a + N and the radius r, a disk asks for |1 + a Q| >= r |Q|. Every disk holds N,
so D = r^2 - |a|^2 is not negative, and the constraint is the convex D |Q|^2 <= 1 + 2 Re(a Q).
"""

import warnings
from contextlib import suppress
from time import process_time

import cvxpy as cp
import numpy as np

from ancpkg.numerics.arrays import ComplexArray, RealArray
from benchmarks.peers.problem import Answer, PaperProblem

STATUSES = {"Solved": "converged", "MaxTime": "time limit"}


def solve(problem: PaperProblem, time_limit_s: float, gap: float | None = None) -> Answer:
    """Solve to Clarabel's own tolerances, or only until the gap in J is below `gap`."""
    started = process_time()
    scales = problem.scales()[:, None]
    to_taps, to_response = problem.basis()
    centres, radii = problem.disks()
    x = cp.Variable(problem.settings.taps)
    formulate = _one_disk if radii.shape[1] == 1 else _many_disks
    nominal = problem.nominal / scales[:, 0]
    program = formulate(
        x, to_response * scales, nominal, problem.cost, centres / scales, radii / scales
    )
    options = {"time_limit": time_limit_s, "max_threads": 1, "direct_solve_method": "faer"}
    if gap is not None:
        options |= {"tol_gap_abs": gap, "tol_feas": gap, "tol_ktratio": gap}
    data, chain, inverse = program.get_problem_data(cp.CLARABEL, solver_opts=options)
    compiled = process_time()
    result = chain.solve_via_data(program, data, solver_opts=options)
    seconds = process_time() - compiled
    with warnings.catch_warnings(action="ignore"), suppress(cp.SolverError):  # The status tells.
        program.unpack_results(result, chain, inverse)
    status = STATUSES.get(str(result.status), str(result.status))
    q = np.zeros(x.size) if x.value is None else to_taps @ x.value
    return Answer(q, status, result.iterations, seconds, compiled - started)


def _one_disk(
    x: cp.Variable,
    matrix: ComplexArray,
    nominal: ComplexArray,
    cost: RealArray,
    centres: ComplexArray,
    radii: RealArray,
) -> cp.Problem:
    """|D Q - conj(a)| <= r with Q = matrix x: twice as fast as `_many_disks`, but needs D > 0."""
    rows = matrix * (radii**2 - np.abs(centres) ** 2) / radii
    middle = (centres.conj() / radii)[:, 0]
    sides = cp.vstack([rows.real @ x - middle.real, rows.imag @ x - middle.imag])
    loop = nominal[:, None] * matrix
    curvature = (loop.conj().T @ (cost[:, None] * loop)).real
    objective = cp.quad_form(x, curvature, assume_PSD=True) - 2 * (cost @ loop).real @ x
    return cp.Problem(cp.Minimize(objective), [cp.SOC(np.ones(len(radii)), sides)])


def _many_disks(
    x: cp.Variable,
    matrix: ComplexArray,
    nominal: ComplexArray,
    cost: RealArray,
    centres: ComplexArray,
    radii: RealArray,
) -> cp.Problem:
    """Rotated cones on variables for Q = matrix x, so that a bin's disks share two dense rows."""
    real, imaginary = cp.Variable(len(matrix)), cp.Variable(len(matrix))
    constraints = [real == matrix.real @ x, imaginary == matrix.imag @ x]
    roots = np.sqrt(np.maximum(radii**2 - np.abs(centres) ** 2, 0))
    for centre, root in zip(centres.T, roots.T, strict=True):
        t = cp.multiply(centre.real, real) - cp.multiply(centre.imag, imaginary)
        sides = cp.vstack([cp.multiply(root, real), cp.multiply(root, imaginary), t])
        constraints.append(cp.SOC(1 + t, sides))
    square = (cost * np.abs(nominal) ** 2) @ (cp.square(real) + cp.square(imaginary))
    linear = (cost * nominal.real) @ real - (cost * nominal.imag) @ imaginary
    return cp.Problem(cp.Minimize(square - 2 * linear), constraints)
