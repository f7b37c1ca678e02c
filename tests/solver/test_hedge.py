"""Planning for timing error, against enumeration and simulation that share no code with the solver."""

import gc
import itertools
import random
import weakref
from collections import Counter, defaultdict
from dataclasses import replace
from math import sqrt

import numpy as np
import pytest

from solver.batch import solve, solved
from solver.problem import (
    NOMINAL,
    SECTOR,
    Choice,
    Costs,
    Firm,
    Flight,
    Hedge,
    Problem,
    ProblemError,
    Resource,
    TakeoffError,
)
from solver.result import Stop
from solver.solver import Solver
from tests.solver import oracle
from tests.solver.oracle import route

ERRORS = [TakeoffError(), TakeoffError(-1, (0.25, 0.5, 0.25)), TakeoffError(-2, (0.125, 0.25, 0.125, 0.5))]
EVENLY_FIVE = TakeoffError(-5, (1.0,) * 11)


def hedged_problem(seed, flights):
    problem, rng = oracle.random_problem(seed, flights), random.Random(seed)
    timings, first = [rng.randrange(3) for _ in problem.flights], problem.resources[0]
    resources = [first._replace(changes=[Firm(4, 9, 2), *first.changes]), *problem.resources[1:]]
    return replace(
        problem, resources=resources, timings=timings, hedge=Hedge(rng.choice([3.0, 20.0]), ERRORS)
    )


def shares_of(problem, flight, timing, choice):
    """(slot, chance) for each take-off, period of a leg and landing, over every error of the take-off."""
    first, chances = problem.hedge.takeoff_errors[timing]
    shares = []
    for late, chance in enumerate(chances, first):
        moved = flight._replace(departure=flight.departure + late)
        shares += [(slot, chance) for slot in oracle.slots_of(problem, moved, choice)]
    return shares


def dispersions(problem):
    """Variance over mean of each resource's load with every flight unimpeded, each use taken by itself."""
    mean, variance = Counter(), Counter()
    for flight, timing in zip(problem.flights, problem.timings, strict=True):
        legs, start = flight.routes[0].legs, flight.departure
        uses = [(Flight("", start, [route()], takeoff=[each]), ()) for each in flight.takeoff]
        for leg in legs.tolist():
            uses.append((Flight("", start, [route(leg)]), (leg[NOMINAL],)))
            start += leg[NOMINAL]
        uses += [(Flight("", start, [route()], takeoff=[each]), ()) for each in flight.landing]
        for use, spent in uses:
            shares = Counter()
            for slot, chance in shares_of(problem, use, timing, Choice(0, 0, spent)):
                shares[slot] += chance
            for (resource, _), share in shares.items():
                mean[resource] += share
                variance[resource] += share * (1 - share)
    return defaultdict(lambda: 0.5, {resource: variance[resource] / mean[resource] for resource in mean})


def objective(problem):
    """The cost of a plan, as docs/solver.md defines it."""
    dispersion, price = dispersions(problem), problem.hedge.price

    def cost(choices):
        total, planned, mean = 0.0, Counter(), Counter()
        for flight, timing, choice in zip(problem.flights, problem.timings, choices, strict=True):
            total += oracle.cost_of(problem, flight, choice)
            planned.update(oracle.slots_of(problem, flight, choice))
            for slot, chance in shares_of(problem, flight, timing, choice):
                mean[slot] += chance
        for (index, slot), load in mean.items():
            resource, capacity = problem.resources[index], oracle.capacity_of(problem, index, slot)
            reach = min(sqrt(3 * dispersion[index] * capacity), capacity)
            over, width = max(0, load - capacity + reach), max(2 * reach, 0.5)
            total += price * (over**2 / 2 / width if over < width else over - width / 2)
            if resource.window > 1 or capacity == 0 or (index == 0 and 4 <= slot < 9):
                total += problem.costs.overload * max(0, planned[index, slot] - capacity)
        return total

    return cost


def enumerable(problem):
    """With at most two routes for each flight, and no changes of pace."""
    few = [
        flight._replace(
            routes=[
                route(*each.legs[:, [SECTOR, NOMINAL, NOMINAL, NOMINAL]], cost=each.cost)
                for each in flight.routes[:2]
            ]
        )
        for flight in problem.flights
    ]
    return replace(problem, flights=few)


@pytest.mark.parametrize("seed", range(25))
def test_bound_and_cost_enclose_the_optimum(seed):
    problem = enumerable(hedged_problem(seed, flights=3))
    cost, solution = objective(problem), solve(problem, Stop(gap=0), threads=1)
    best = min(map(cost, itertools.product(*map(oracle.choices_of, problem.flights))))
    assert solution.result.cost == pytest.approx(cost(solution.choices), abs=1e-6)
    assert solution.result.bound - 1e-6 <= best <= solution.result.cost + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_they_enclose_it_with_turns_and_errors_of_flight_time_too(seed):
    """Here the solver costs each plan, since only simulation knows those errors apart from it."""
    problem = enumerable(oracle.with_turns(hedged_problem(seed, flights=3), seed))
    flights = [flight._replace(cancel=300.0) for flight in problem.flights]
    problem = replace(problem, flights=flights, hedge=problem.hedge._replace(flight_time_error=0.2))
    with solved(problem, Stop(gap=0), threads=1, backend="cpu", seed=0) as (solution, solver):

        def cost(choices):
            for flight, choice in zip(flights, choices, strict=True):
                solver.fix(flight.id, choice)
            return solver.repair().cost

        plans = itertools.product(*map(oracle.choices_of, flights))
        best = min(cost(plan) for plan in plans if not oracle.broken_turns(problem, plan))
        assert not oracle.broken_turns(problem, solution.choices)
        assert solution.result.cost == pytest.approx(cost(solution.choices), abs=1e-6)
    assert solution.result.bound - 1e-6 <= best <= solution.result.cost + 1e-6


@pytest.mark.parametrize("seed", range(15))
def test_bound_never_passes_any_plan_through_edits_and_changes_of_hedge(seed):
    problem, rng = hedged_problem(seed, flights=12), random.Random(seed)
    with Solver(problem.resources, problem.costs, problem.period_minutes, threads=1) as solver:
        solver.put(problem.flights[:6], problem.timings[:6])
        for hedge in (problem.hedge._replace(flight_time_error=0.2), None, problem.hedge._replace(price=7.0)):
            solver.set_hedge(hedge)
            solver.put(rng.sample(problem.flights, 5))
            solver.solve(Stop(work=500))
        solver.put(problem.flights, problem.timings)
        solver.set_hedge(problem.hedge)
        result = solver.solve(Stop(gap=0, work=20_000))
        choices = [solver.choice(flight.id) for flight in problem.flights]
    cost = objective(problem)
    assert result.cost == pytest.approx(cost(choices), abs=1e-6)
    cold = solve(problem, Stop(gap=0), threads=1).result
    assert max(result.bound, cold.bound) <= min(result.cost, cold.cost) + 1e-6


def busy_problem(seed, hedge):
    rng = random.Random(seed)

    def way():
        return route(*((sector, *[rng.randint(6, 18)] * 3) for sector in rng.sample(range(6), 3)))

    flights = [Flight(str(n), round(rng.gauss(200, 60)), [way()], max_hold=60) for n in range(330)]
    return Problem(1, Costs(), [Resource(str(n), 1, 14) for n in range(6)], flights, hedge)


def flown_overload(problem, choices, runs=150):
    rng, total = np.random.default_rng(0), 0
    for _ in range(runs):
        load = np.zeros((6, 900), int)
        for flight, choice in zip(problem.flights, choices, strict=True):
            start = 200 + flight.departure + choice.hold + rng.integers(-5, 6)
            borders = start + np.rint(np.cumsum([0, *choice.legs]) * rng.normal(1, 0.05)).astype(int)
            for leg, enters, leaves in zip(flight.routes[0].legs, borders, borders[1:], strict=False):
                load[leg[SECTOR], enters:leaves] += 1
        total += np.maximum(load - 14, 0).sum()
    return total / runs


@pytest.mark.parametrize("seed", range(2))
def test_expected_overload_is_within_a_tenth_of_what_is_flown(seed):
    problem = busy_problem(seed, Hedge(4.0, [EVENLY_FIVE], 0.05))
    solution = solve(problem, threads=1)
    assert solution.result.expected_overload == pytest.approx(
        flown_overload(problem, solution.choices), rel=0.1
    )


def test_dearer_overload_buys_less_of_it_with_more_delay():
    cheap, dear = (solve(busy_problem(0, Hedge(price, [EVENLY_FIVE])), threads=1).result for price in (2, 20))
    assert dear.expected_overload < cheap.expected_overload / 2 and dear.delay_cost > cheap.delay_cost


def test_firm_slots_stay_hard_however_cheap_expected_overload_is():
    flights = [Flight(str(n), 0, [route((0, 10, 10, 10))], max_hold=60) for n in range(2)]
    for firm, holds in (([(0, 100, 1)], [0, 0]), ([Firm(0, 100, 1)], [0, 10])):
        problem = Problem(1, Costs(), [Resource("s", 1, 1, firm)], flights, Hedge(0.01, [EVENLY_FIVE]))
        assert sorted(choice.hold for choice in solve(problem, threads=1).choices) == holds


def test_fixing_a_flight_can_change_its_error():
    with Solver([Resource("s", 1, 1)], Costs(), 1, threads=1) as solver:
        solver.set_hedge(Hedge(1.0, ERRORS))
        solver.put([Flight("a", 10, [route((0, 2, 2, 2))], max_hold=5)], [1])
        solver.fix("a", Choice(0, 0, (2,)))
        assert solver.expected_load(0, 9, 13)[0].tolist() == [0.25, 0.75, 0.75, 0.25]
        solver.fix("a", Choice(0, 0, (2,)), timing=0)
        assert solver.expected_load(0, 9, 13)[0].tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    "hedge",
    [Hedge(0, ERRORS), Hedge(1, []), Hedge(1, [TakeoffError(0, (0.0,))]), Hedge(1, [TakeoffError(999)])],
)
def test_unusable_hedge_is_refused(hedge):
    with pytest.raises(ProblemError, match=r"hedge|take-off"):
        solve(busy_problem(0, hedge), threads=1)


def test_a_sector_that_is_just_full_of_flights_that_have_left_costs_nothing_once_the_clock_runs():
    way = route((0, 10, 10, 10))
    flights = [Flight(f"f{n}", 20 if n < 4 else 200, [way]) for n in range(6)]
    with Solver([Resource("sector", 1, 4)], Costs(), 1) as solver:
        solver.set_hedge(Hedge(10.0, [TakeoffError(), EVENLY_FIVE]))
        solver.put(flights, [0] * 4 + [1] * 2)
        before = solver.repair().cost
        solver.advance(20)
        # The two later flights give the sector a variance, which the first four were taken to share.
        assert before > 10
        assert solver.repair().cost == pytest.approx(0, abs=1e-9)


def test_a_search_that_met_a_wide_gap_goes_on_when_asked_for_a_narrower():
    problem = busy_problem(0, Hedge(10.0, [EVENLY_FIVE]))
    with Solver(problem.resources, problem.costs, problem.period_minutes, threads=1) as solver:
        solver.set_hedge(problem.hedge)
        solver.put(problem.flights)
        wide = solver.solve(Stop(gap=0.3)).gap
        assert solver.solve(Stop(gap=0, work=50_000)).gap < wide <= 0.3


def test_a_flight_whose_own_route_has_a_cost_is_still_burdened_by_its_risk():
    there = (0, 10, 10, 10)
    flights = [Flight("fixed", 20, [route(there)]), Flight("free", 20, [route(there, cost=0.5)], max_hold=30)]
    with Solver([Resource("sector", 1, 1)], Costs(), 1) as solver:
        solver.set_hedge(Hedge(90.0, [EVENLY_FIVE]))
        solver.put(flights)
        solver.promise("free", Choice(0, 0, (10,)), 0.0)
        assert solver.burdened(0) == solver.burdened(10) == ["free"]


def test_a_solver_that_is_closed_in_mid_search_frees_its_memory_at_once():
    gc.disable()
    try:
        problem = busy_problem(0, Hedge(10.0, [EVENLY_FIVE]))
        with solved(problem, Stop(gap=0, work=500), threads=1, backend="cpu", seed=0) as (_, solver):
            state = weakref.ref(solver._state)
        del solver
        assert state() is None
    finally:
        gc.enable()


def test_holds_for_a_hedge_go_when_the_hedge_does():
    flights = [Flight(str(n), 20, [route((0, 10, 10, 10))], max_hold=30) for n in range(3)]
    with Solver([Resource("sector", 1, 3)], Costs(), 1) as solver:
        solver.set_hedge(Hedge(90.0, [EVENLY_FIVE]))
        solver.put(flights)
        solver.repair()
        assert any(solver.choice(flight.id).hold for flight in flights)
        solver.set_hedge(None)
        assert solver.repair().cost == 0


def test_a_search_that_stalled_short_of_a_wide_gap_starts_again_for_a_narrower():
    problem = busy_problem(0, Hedge(10.0, [EVENLY_FIVE]))
    with Solver(problem.resources, problem.costs, problem.period_minutes, threads=1) as solver:
        solver.set_hedge(problem.hedge)
        solver.put(problem.flights)
        stalled = solver.solve(Stop(gap=1e-4))
        assert stalled.settled
        assert stalled.gap > 1e-4
        assert solver.solve(Stop(gap=1e-4)).repriced == 0
        assert solver.solve(Stop(gap=0, work=2000)).repriced > 0
