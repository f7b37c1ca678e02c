"""Takes what is better in a proposed plan and leaves the rest, so that the plan never gets worse."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from solver.arrays import Choices, Flags, Longs
from solver.integer.first_come import crowded
from solver.layout import EPSILON
from solver.relaxation.columns import Columns
from solver.relaxation.matrix import Matrix
from solver.relaxation.rows import Rows
from solver.result import TOLERANCE
from solver.state.state import State
from solver.subproblem.hedging import undo_groups
from solver.subproblem.placement import replace

_RELIEF_ROUNDS = 4


def adopt(state: State, rows: Rows, flights: Longs, choices: Choices) -> int:
    """Try these choices for these placed flights, and return the work done. Chains must stay flyable."""
    table, model, scratch = state.table, state.model, state.scratch
    old_choices, old_costs = table.choices.copy(), table.costs.copy()
    old_total = state.cost
    differs = (choices != old_choices[flights]).any(axis=1)
    replace(model, state.occupancy, flights[differs], choices[differs], scratch)
    work = _relieve(state, rows)
    costly = state.burdened(flights)
    state.improve(costly)

    moved = np.flatnonzero((table.choices != old_choices).any(axis=1))
    if len(moved):
        undo = Columns.unweighted(moved, old_choices[moved])
        matrix, _ = rows.matrix(state.plan, undo, old_costs[moved], 1.0)
        group, is_no_worse = _groups(matrix, table.firsts(moved), state.costs.overload)
        if state.hedge is None:
            replace(model, state.occupancy, moved[is_no_worse], undo.choices[is_no_worse], scratch)
        else:
            # Expected overload links the groups, so each is tried in turn, and then the whole is judged.
            order = np.argsort(group, kind="stable")
            firsts = np.append(np.flatnonzero(np.diff(group[order], prepend=-1)), len(order))
            undo_groups(model, state.occupancy, moved[order], undo.choices[order], firsts, scratch)
            if state.cost > old_total - EPSILON:
                replace(model, state.occupancy, moved, undo.choices, scratch)
    return work + len(costly) + len(moved)


def take_whole(state: State, rows: Rows, flights: Longs, choices: Choices) -> bool:
    """Take all of these choices, unless that costs more. Any cell that they overload is then watched."""
    old_choices, old_total = state.table.choices[flights], state.cost
    replace(state.model, state.occupancy, flights, choices, state.scratch)
    if state.cost <= old_total + TOLERANCE:
        return True
    rows.watch(np.flatnonzero(state.grid.room < 0))
    replace(state.model, state.occupancy, flights, old_choices, state.scratch)
    return False


def _relieve(state: State, rows: Rows) -> int:
    """Move flights out of overloaded cells, those first that gain the most."""
    work = 0
    for attempt in range(_RELIEF_ROUNDS):
        overload = state.overload
        if not state.has_movable_overload:
            break
        if attempt == 0:
            rows.watch(np.flatnonzero(state.grid.room < 0))
        flights = crowded(state, np.ones_like(state.grid.tightened))
        gains = state.improve(flights, move=False)
        order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]
        state.improve(flights[order])
        work += len(flights) + len(order)
        if state.overload == overload:
            break
    return work


def _groups(matrix: Matrix, chains: Longs, overload: float) -> tuple[Longs, Flags]:
    """Columns fall into groups that share no chain, and no row at risk of overload.

    Returns each column's group, and whether taking that group's columns would cost no more.
    """
    columns, rows, lengths = len(matrix.costs), len(matrix.room), np.diff(matrix.starts)
    row = matrix.entries[: matrix.starts[-1]].astype(np.int64)
    half = np.repeat(np.arange(2 * columns), lengths)
    column, sign = half // 2, 1 - 2 * (half % 2)
    at_risk = (np.bincount(row, sign > 0, rows) > matrix.room)[row]
    _, firsts, chain = np.unique(chains, return_index=True, return_inverse=True)
    ends = np.append(column[at_risk], np.arange(columns)), np.append(columns + row[at_risk], firsts[chain])
    edges = (np.ones(len(ends[0]), np.bool_), ends)
    count, group = connected_components(coo_array(edges, shape=(columns + rows,) * 2), directed=False)
    more_overload = np.maximum(np.bincount(row, sign, rows) - matrix.room, 0) - np.maximum(-matrix.room, 0)
    change = np.bincount(group, np.concatenate([matrix.costs, overload * more_overload]), count)
    # A tie is undone too: nobody is moved for nothing.
    return group[:columns], np.asarray(change[group[:columns]] < EPSILON)
