"""Flights that share an aircraft, against enumeration and the node-time model."""

import itertools
from dataclasses import replace

import pytest

from solver.batch import solve
from solver.problem import CANCELLED, NO_SECTOR, Choice, Costs, Flight, Problem, ProblemError, Resource, Turn
from solver.reference.node_time import solve_whole
from solver.result import Stop
from solver.solver import Solver
from tests.solver import oracle
from tests.solver.oracle import route
from tests.solver.test_hedge import hedged_problem, objective

HOP = route((NO_SECTOR, 30, 30, 30))
LINEAR = Costs(ground_exponent=1.0)


def leg(name, departure, **more):
    return Flight(name, departure, [HOP], **{"max_hold": 90, "cancel": 1000.0} | more)


@pytest.fixture
def solver():
    """a and b want the one slot at noon. b's aircraft flies on at once, as c and then d."""
    with Solver([Resource("departures", 15, 1)], LINEAR, 1) as solver:
        solver.put([leg("a", 720, takeoff=[0]), leg("b", 720, takeoff=[0]), leg("c", 760), leg("d", 805)])
        solver.link([Turn("b", "c", 10), Turn("c", "d", 10)])
        yield solver


def holds(solver):
    return [solver.choice(name).hold for name in "abcd"]


def test_first_come_passes_a_hold_down_the_chain_less_each_slack(solver):
    assert (solver.repair().cost, holds(solver)) == (40, [0, 15, 15, 10])


def test_hold_goes_to_the_aircraft_with_slack(solver):
    result = solver.solve()
    assert (result.cost, result.bound, holds(solver)) == (15, pytest.approx(15), [15, 0, 0, 0])


def test_knock_on_ends_with_the_turn_or_the_inbound(solver):
    solver.repair()
    solver.unlink(["d"])
    assert (solver.repair().cost, holds(solver)) == (30, [0, 15, 15, 0])
    solver.remove(["b"])
    assert solver.repair().cost == 0


def test_turns_outlive_putting_a_flight_again(solver):
    solver.solve()
    solver.put([leg("b", 740), leg("c", 760, weight=2.0)])
    assert (solver.solve().cost, holds(solver)) == (2 * 20 + 15, [0, 0, 20, 15])


def test_fixed_inbound_that_is_late_breaks_promises(solver):
    solver.solve()
    solver.promise("c", solver.choice("c"), 500)
    solver.fix("b", Choice(0, 40, (30,)))
    solver.repair()
    assert holds(solver) == [0, 40, 40, 35]


def test_fixed_onward_flight_hurries_its_inbound(solver):
    solver.fix("a", Choice(0, 15, (30,)))
    solver.fix("d", Choice(0, 0, (30,)))
    assert (solver.repair().cost, holds(solver), solver.lapsed()) == (15, [15, 0, 0, 0], [])


def test_turn_that_no_plan_can_keep_lapses_and_is_reported(solver):
    solver.fix("b", Choice(0, 40, (30,)))
    solver.fix("d", Choice(0, 0, (30,)))
    solver.repair()
    assert (holds(solver), solver.lapsed()) == ([0, 40, 40, 0], [Turn("c", "d", 10)])


def test_cancelling_is_charged_for_the_legs_that_it_strands():
    flights = [
        leg("a", 0, takeoff=[0], max_hold=0, cancel=150.0),
        leg("b", 0, takeoff=[0], max_hold=0, cancel=100.0),
    ]
    problem = Problem(1, LINEAR, [Resource("departures", 15, 1)], [*flights, leg("c", 500, cancel=100.0)])
    solution = solve(replace(problem, turns=[Turn("b", "c", 10)]))
    assert [choice.cancelled for choice in solution.choices] == [True, False, False]
    assert (solution.first_come.cost, solve(problem).choices[1]) == (200, CANCELLED)


@pytest.mark.parametrize(
    ("turn", "cause"),
    [
        (Turn("d", "x", 1), "no flight 'x'"),
        (Turn("d", "b", 1), "circle"),
        (Turn("b", "a", 1), "only one"),
        (Turn("d", "a", -1), "must last"),
    ],
)
def test_bad_turn_is_refused(solver, turn, cause):
    with pytest.raises(ProblemError, match=cause):
        solver.link([turn])
    assert solver.repair().cost == 40


@pytest.mark.parametrize("seed", range(60))
def test_small_problem_is_solved_to_the_optimum_or_refused(seed):
    problem = oracle.with_turns(oracle.random_problem(seed), seed)
    optimum = oracle.optimum(problem)
    if optimum is None:
        with pytest.raises(ProblemError, match="can neither wait"):
            solve(problem)
        return
    for stop in (Stop(work=0), Stop(gap=0, work=150), Stop(gap=0)):
        solution = solve(problem, stop, threads=1, seed=seed)
        assert solution.result.cost == pytest.approx(oracle.judge(problem, solution.choices)[0])
        assert solution.result.bound - 1e-6 <= optimum <= solution.result.cost + 1e-6
    assert solution.result.cost == pytest.approx(optimum) == solution.result.bound
    if seed < 15:
        assert solve_whole(problem).cost == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(20))
def test_under_a_hedge_the_optimum_lies_between_bound_and_cost(seed):
    problem = oracle.with_turns(hedged_problem(seed, 3), seed)
    flights = [
        each._replace(routes=each.routes[:1], max_hold=min(each.max_hold, 3), cancel=40.0)
        for each in problem.flights
    ]
    problem = replace(problem, flights=flights)
    cost = objective(problem)
    plans = itertools.product(*map(oracle.choices_of, flights))
    optimum = min(cost(plan) for plan in plans if not oracle.broken_turns(problem, plan))
    solution = solve(problem, Stop(gap=0), threads=1)
    assert not oracle.broken_turns(problem, solution.choices)
    assert solution.result.cost == pytest.approx(cost(solution.choices))
    assert solution.result.bound - 1e-6 <= optimum <= solution.result.cost + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_nothing_but_an_edit_moves_a_flight_between_the_slices_of_a_search(seed):
    problem = oracle.random_problem(seed, flights=60)
    flights = [each._replace(cancel=40.0) for each in problem.flights]
    problem = oracle.with_turns(replace(problem, flights=flights), seed)
    with Solver(problem.resources, problem.costs, problem.period_minutes, threads=1) as solver:
        solver.put(problem.flights)
        solver.link(problem.turns)
        for _ in range(150):
            if solver.solve(Stop(gap=0, work=1)).settled:
                break
            choices = [solver.choice(flight.id) for flight in problem.flights]
            solver.repair()
            assert choices == [solver.choice(flight.id) for flight in problem.flights]
            assert not oracle.broken_turns(problem, choices)
