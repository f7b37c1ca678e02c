"""groundhold against HiGHS and OR-Tools CP-SAT: `python -m benchmarks.peers [PROBLEM ...] [--seconds 60]`.

It needs the extra `peers`. Each solver is asked for the optimum in a process of its own, under one time
limit. Without a file it takes an hour of the bundled day, in a made-up storm and with a fifth less capacity.
"""

import argparse
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from adapters.formats.problems.problem import read_problem
from benchmarks.solver import apart, bundled_problems, name, peak_mb, row, table
from solver.batch import solve
from solver.reference.node_time import ONE, build, solve_whole
from solver.result import Stop
from solver.runtime.threads import available_threads
from solver.state.packing import MAX_PERIODS

PROVEN_GAP = 1e-6


def by_cp_sat(problem, seconds):
    """The node-time model. Its columns that are not binary take whole values at any optimum."""
    from ortools.sat.python import cp_model

    program, model = build(problem), cp_model.CpModel()
    most = max(MAX_PERIODS, len(problem.flights))
    columns = [
        model.new_bool_var("") if binary else model.new_int_var(0, most, "") for binary in program.binary
    ]
    model.add(columns[ONE] == 1)
    rows = program.matrix.tocsr()
    for (first, end), lower, upper in zip(pairwise(rows.indptr), program.lower, program.upper, strict=True):
        used, factors = (
            [columns[each] for each in rows.indices[first:end]],
            rows.data[first:end].astype(int).tolist(),
        )
        if (
            factors in ([1, -1], [-1, 1])
            and (lower, upper) == (-np.inf, 0)
            and program.binary[rows.indices[first:end]].all()
        ):
            model.add_implication(*used[:: factors[0]])
        else:
            total = cp_model.LinearExpr.weighted_sum(used, factors)
            model.add_linear_constraint(total, int(max(lower, cp_model.INT32_MIN)), int(upper))
    model.minimize(cp_model.LinearExpr.weighted_sum(columns, program.costs.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, available_threads()
    began, status = time.perf_counter(), solver.solve(model)
    cost = solver.objective_value if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else np.inf
    return SimpleNamespace(
        cost=cost, bound=max(0.0, solver.best_objective_bound), seconds=time.perf_counter() - began
    )


def by_highs(problem, seconds):
    return solve_whole(problem, seconds=seconds)


def by_groundhold(problem, seconds):
    return solve(problem, Stop(gap=0, seconds=seconds)).result


def by_first_come(problem, seconds):
    return solve(problem, Stop(work=0)).first_come


def measured(solver, path, seconds):
    found = solver(read_problem(Path(path)).problem, seconds)
    return found.cost, found.bound, found.seconds, peak_mb()


def compare(path, seconds):
    flights = len(read_problem(Path(path)).problem.flights)
    table(
        f"{name(path)}, {flights:,} flights, at most {seconds:g} s",
        "Cost",
        "Bound",
        "Proven",
        "Seconds",
        "MB",
    )
    solvers = {
        "first come": by_first_come,
        "HiGHS": by_highs,
        "CP-SAT": by_cp_sat,
        "groundhold": by_groundhold,
    }
    for label, solver in solvers.items():
        cost, bound, taken, memory = apart(measured, solver, path, seconds)
        proven = "yes" if np.isfinite(cost) and cost - bound <= PROVEN_GAP * max(1, cost) else "no"
        found = f"{cost:,.3f}" if np.isfinite(cost) else "none found"
        row(label, found, f"{bound:,.3f}", proven, f"{taken:.2f}", f"{memory:,.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--seconds", type=float, default=60, help="each solver's time limit")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for path in given.problems or [next(bundled_problems(Path(folder)))]:
            compare(path, given.seconds)


if __name__ == "__main__":
    main()
