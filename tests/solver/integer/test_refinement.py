from dataclasses import replace

import numpy as np
import pytest

from solver.integer import refinement
from solver.integer.merging import merge
from solver.integer.neighbourhood import Neighbourhood
from solver.layout import PLACED
from solver.solver import Solver
from tests.solver import oracle


def pairs(costs, rows, capacity, tied=None):
    """Groups of two columns, each of which uses one row."""
    groups, nothing = len(costs) // 2, np.zeros(0, np.int64)
    return Neighbourhood(
        groups=np.arange(0, len(costs) + 1, 2, dtype=np.uint32),
        starts=np.arange(len(costs) + 1, dtype=np.uint32),
        entries=np.array(rows, np.uint32),
        costs=np.array(costs, float),
        capacity=np.array(capacity, np.int32),
        prices=np.zeros(len(capacity)),
        tied=np.array(tied or [False] * groups),
        latest_first=nothing,
        fitting=nothing,
    )


@pytest.mark.parametrize(
    ("tied", "gain", "kept"), [(None, 3, [1, 3, 4, 6]), ([False, False, True, False], 2, [1, 3, 5, 7])]
)
def test_a_good_exchange_is_taken_and_a_bad_one_left_unless_they_are_tied(tied, gain, kept):
    # The first two groups exchange rows 0 and 1, and gain 3. The others exchange rows 2 and 3, and lose 1.
    whole = pairs([5, 0, 0, 2, 1, 0, 0, 2], [0, 1, 1, 0, 2, 3, 3, 2], [1] * 4, tied)
    picks, room = np.array([0, 2, 4, 6]), np.zeros(4, np.int32)
    assert merge(whole, picks, room, np.arange(4), picks + 1, 100.0) == gain
    assert (picks.tolist(), room.tolist()) == (kept, [0] * 4)


@pytest.mark.parametrize("has_turns", [False, True])
def test_each_step_leaves_a_valid_plan_that_is_no_worse(has_turns, monkeypatch):
    monkeypatch.setattr(refinement, "REGION_FLIGHTS", (4, 12))
    changes = np.concatenate([np.diff(costs_by_step(seed, has_turns)) for seed in range(4)])
    assert changes.max() < 1e-6
    assert changes.sum() < -10


def costs_by_step(seed, has_turns):
    """Each is the oracle's, and equal to the solver's own."""
    problem = oracle.random_problem(seed, flights=40)
    problem = replace(
        problem,
        flights=[flight._replace(cancel=40.0) for flight in problem.flights],
        resources=[each._replace(capacity=each.capacity + 3) for each in problem.resources],
    )
    problem = oracle.with_turns(problem, seed) if has_turns else problem
    menus = oracle.menus_of(problem)
    with Solver(problem.resources, problem.costs, problem.period_minutes, threads=2) as solver:
        solver.put(problem.flights)
        solver.link(problem.turns)
        costs = [solver.repair().cost]
        for _ in range(10):
            solver._relaxation.take_round(solver._meter)
        for _ in solver._search._improvement.refine(solver._state.table.with_status(PLACED), 20, 6.0):
            costs.append(
                oracle.judge(problem, [solver.choice(each.id) for each in problem.flights], menus)[0]
            )
            assert costs[-1] == pytest.approx(solver._state.cost)
    return costs
