from dataclasses import replace

import numpy as np
import pytest

from solver.batch import solve
from solver.gaps import without_gaps
from solver.problem import Flight, Hedge, ProblemError, TakeoffError
from solver.result import Stop
from solver.solver import Solver
from tests.solver import oracle


def far_apart(seed, distance):
    """Three random problems over the same resources, each so long after the last."""
    first, *others = (oracle.random_problem(seed, 5, start) for start in (0, distance + 7, 2 * distance + 11))
    resources = [
        resource._replace(changes=[*resource.changes, *second.changes, *third.changes])
        for resource, second, third in zip(first.resources, *(each.resources for each in others), strict=True)
    ]
    flights = [
        flight._replace(id=f"{flight.id}/{number}")
        for number, each in enumerate((first, *others))
        for flight in each.flights
    ]
    return replace(first, resources=resources, flights=flights)


@pytest.mark.parametrize("seed", range(12))
def test_flights_far_apart_get_the_optimum_and_take_few_periods(seed):
    problem = far_apart(seed, 10**10 if seed % 3 else 900)
    assert max(flight.departure for flight in without_gaps(problem).flights) < 400
    solution = solve(problem, Stop(gap=0))
    best = oracle.optimum(problem)
    assert (oracle.judge(problem, solution.choices)[0], solution.result.bound) == pytest.approx(
        (best, best), rel=2e-6
    )


def test_timing_error_does_not_carry_flights_across_a_gap_that_is_cut_out():
    problem = replace(far_apart(1, 20_000), hedge=Hedge(10.0, [TakeoffError(-200, (1.0,) * 400)], 0.1))
    with Solver(problem.resources, problem.costs, problem.period_minutes) as solver:
        solver.put(problem.flights)
        solver.repair()
        solver.set_hedge(problem.hedge)
        assert solver.repair().cost == pytest.approx(solve(problem, Stop(work=0)).result.cost)


def test_closed_spans_may_be_an_array():
    problem = far_apart(0, 10**6)
    way = oracle.route((0, 1, 1, 1), closed=np.array([[10**7, 10**7 + 2], [5, 6]]))
    problem.flights.append(Flight("last", 10**7, [way], max_hold=5))
    assert solve(problem).choices[-1].hold == 2


def test_a_warm_solver_keeps_every_period_and_so_refuses_too_many():
    problem = far_apart(0, 10**10)
    with Solver(problem.resources, problem.costs, 1) as solver, pytest.raises(ProblemError, match="slots"):
        solver.put(problem.flights)
