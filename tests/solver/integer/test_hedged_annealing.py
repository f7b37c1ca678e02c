from dataclasses import replace

import numpy as np
import pytest

from solver.integer.hedged_annealing import start_hedged_walk, sweep_hedged
from solver.integer.hedged_listing import list_hedged
from solver.layout import PLACED
from solver.problem import Hedge
from solver.solver import Solver
from tests.solver import oracle
from tests.solver.test_hedge import EVENLY_FIVE, busy_problem, hedged_problem, objective


def first_come(problem):
    solver = Solver(problem.resources, problem.costs, problem.period_minutes, threads=1)
    solver.set_hedge(problem.hedge)
    solver.put(problem.flights, problem.timings)
    solver.link(problem.turns)
    solver.repair()
    return solver


def walked(solver, heats):
    """Anneals, and makes the picks the plan at any cost. Returns the rise in cost by its own lists."""
    state = solver._state
    flights = state.table.with_status(PLACED)
    *_, listed = list_hedged(state, flights, state.table.choices[flights], np.full(len(solver), np.inf))
    walk = start_hedged_walk(listed, state.table.choices, 0)

    def total():
        over = listed.over.astype(np.float64)
        rise = np.clip(over, 0, listed.width)
        return listed.costs[walk.picks].sum() + (listed.slope * rise * (over - rise / 2)).sum()

    before = total()
    for sweep, heat in enumerate(heats):
        sweep_hedged(state.model, listed, walk, sweep, heat)
    state.unplace(flights)
    state.table.choices[flights] = walk.choices[flights]
    state._place(flights, PLACED)
    return total() - before


@pytest.mark.parametrize("error", [0.0, 0.05])
def test_the_lists_price_moves_as_the_plan_does(error):
    with first_come(busy_problem(0, Hedge(10.0, [EVENLY_FIVE], error))) as solver:
        before = solver._state.cost
        rise = walked(solver, [0.0])
        assert rise < -10
        assert solver._state.cost - before == pytest.approx(rise, rel=0.02)


@pytest.mark.parametrize("seed", range(20))
def test_cold_sweeps_never_raise_the_true_cost(seed):
    problem = hedged_problem(seed, flights=12)
    with first_come(problem) as solver:
        cost, ids = objective(problem), [flight.id for flight in problem.flights]
        before = cost([*map(solver.choice, ids)])
        walked(solver, [0.0])
        assert cost([*map(solver.choice, ids)]) <= before + 1e-3


@pytest.mark.parametrize("seed", range(20))
def test_no_heat_breaks_a_turn(seed):
    problem = oracle.with_turns(hedged_problem(seed, flights=12), seed)
    problem = replace(problem, flights=[flight._replace(cancel=300.0) for flight in problem.flights])
    with first_come(problem) as solver:
        walked(solver, [1e4] * 5)
        assert not oracle.broken_turns(problem, [solver.choice(flight.id) for flight in problem.flights])
