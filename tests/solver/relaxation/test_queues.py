import random
from dataclasses import replace
from itertools import pairwise

import pytest

from solver.batch import solve
from solver.problem import NO_SECTOR, Costs, Flight, Problem, Resource, Turn
from solver.result import Stop
from solver.solver import Solver
from tests.solver import oracle
from tests.solver.oracle import route


def hub(seed, end="landing"):
    """Ninety flights want an airport within two hours, and it takes two or three in each quarter hour."""
    rng, flights = random.Random(seed), []
    for number in range(90):
        due, minutes = rng.randrange(40), rng.randint(5, 30)
        shut = due + rng.randrange(20)
        routes = [
            route((NO_SECTOR, minutes - rng.randrange(2), minutes, minutes + 1), closed=[(shut, shut + 4)])
        ]
        routes += [route((NO_SECTOR, *[minutes + 2] * 3), cost=9.0)] * (rng.random() < 0.3)
        terms = {end: [0], "weight": rng.choice([1.0, 1.5]), "cancel": rng.choice([None, 400.0, 700.0])}
        flights.append(Flight(f"f{number}", due, routes, max_hold=rng.choice([30, 45]), **terms))
    return Problem(3, Costs(), [Resource("hub", 5, 3, [(4, 8, 2), (11, 12, 0)])], flights)


def without_a_round(problem):
    """The solver once it has priced its queues, and before the master has taken a step."""
    solver = Solver(problem.resources, problem.costs, problem.period_minutes, threads=1)
    solver.put(problem.flights)
    solver.link(problem.turns)
    solver.repair()
    list(solver._relaxation.price_queues(solver._meter))
    return solver


@pytest.mark.parametrize("end", ["landing", "takeoff"])
@pytest.mark.parametrize("seed", range(3))
def test_the_prices_of_one_queue_prove_its_optimum_at_once(seed, end):
    problem = hub(seed, end)
    best = oracle.optimum(problem)
    with without_a_round(problem) as solver:
        assert solver.repair().bound == pytest.approx(best)
    solution = solve(problem, Stop(gap=0))
    assert oracle.judge(problem, solution.choices)[0] == pytest.approx(best)


def test_turns_are_kept_though_the_queue_takes_no_account_of_them():
    problem = hub(0)
    onward = [
        Flight(f"g{n}", 80, [route((NO_SECTOR, 5, 5, 5))], max_hold=20, cancel=900.0) for n in range(30)
    ]
    turns = [Turn(f"f{n}", f"g{n}", 2) for n in range(30)]
    problem = replace(problem, flights=[*problem.flights, *onward], turns=turns)
    solution = solve(problem, Stop(work=50_000))
    cost, _ = oracle.judge(problem, solution.choices)
    assert solution.result.bound - 1e-6 <= oracle.optimum(problem) <= cost + 1e-6
    assert cost == pytest.approx(solution.result.cost)


def test_a_queue_of_many_small_slots_is_worked_on_in_short_steps():
    way = route((NO_SECTOR, 5, 5, 5))
    flights = [
        Flight(f"f{n}", n * 9 // 10, [way], max_hold=160, landing=[0], cancel=900.0) for n in range(1000)
    ]
    with Solver([Resource("hub", 1, 1)], Costs(), 1, threads=1) as solver:
        solver.put(flights)
        solver.repair()
        meter = solver._meter
        work = [meter.work, *(meter.work for _ in solver._relaxation.price_queues(meter))]
    assert len(work) > 5
    assert max(after - before for before, after in pairwise(work)) < 4000
