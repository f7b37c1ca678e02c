"""First come, first served: the baseline, and how the plan is made valid again after an edit."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Flags, Longs
from solver.layout import PLACED, WAITING
from solver.state.state import State
from solver.subproblem.placement import find_in_reach, find_users, place_in_order

_COMPRESSIONS = 8
"""Each flight that moves up frees room for others; this many rounds of that are followed."""


def repair(state: State, is_late: Callable[[], bool] = lambda: False) -> Longs:
    """Place every flight, and return those priced on the way. When late, flights move up only once."""
    table, grid = state.table, state.grid
    repriced = np.zeros(len(table.flights), np.bool_)
    state.gauge_risk()
    state.unplace_disallowed()
    state.couple()

    # Flights that cannot wait go first, and push out those that can.
    waiting = table.with_status(WAITING)
    _place(state, waiting[_cannot_wait(state, waiting)], repriced)
    if state.has_movable_overload and grid.tightened.any():
        state.unplace(crowded(state, grid.tightened))
    _place(state, table.with_status(WAITING), repriced)
    grid.forget_tightened()

    for _ in range(_COMPRESSIONS):
        loosened, kept = grid.take_loosened(), table.take_kept()
        if not (loosened.any() or kept.any()):
            break
        flights = impeded(state)
        found = np.zeros(len(flights), np.bool_)
        if loosened.any():
            find_in_reach(state.model, state.plan, loosened, flights, found)
        order = _in_order(state, flights[found | kept[flights]])
        state.improve(order)
        repriced[order] = True
        if is_late():
            break
    grid.take_loosened()
    state.align_chains()
    return np.flatnonzero(repriced)


def crowded(state: State, blocks: Flags, room: int = -1) -> Longs:
    """The movable flights that use a cell in one of the blocks with no more room than this."""
    placed = state.table.with_status(PLACED) if blocks.any() else np.zeros(0, np.int64)
    found = np.zeros(len(placed), np.bool_)
    find_users(state.model, state.plan, blocks, room, placed, found, state.scratch)
    return placed[found]


def impeded(state: State) -> Longs:
    """The movable flights that cost something, or that overload a cell."""
    table = state.table
    flights = np.flatnonzero((table.costs > 0) & (table.flights["status"] == PLACED))
    if state.has_movable_overload:
        return np.union1d(flights, crowded(state, np.ones_like(state.grid.tightened)))
    return flights


def burdened(state: State, least: float = 0.0) -> Longs:
    """Movable flights whose cost and toll for expected overload pass this. With 0, those that may gain."""
    return state.burdened(state.table.with_status(PLACED), least)


def _place(state: State, flights: Longs, repriced: Flags) -> None:
    if len(flights):
        order = _in_order(state, flights)
        place_in_order(state.model, state.occupancy, state.crowding, order, state.chain, state.scratch)
        repriced[flights] = True


def _cannot_wait(state: State, flights: Longs) -> Flags:
    records = state.table.flights[flights]
    return np.asarray(records["min_hold"] >= records["max_hold"])


def _in_order(state: State, flights: Longs) -> Longs:
    return flights[np.lexsort((state.table.flights["departure"][flights], ~_cannot_wait(state, flights)))]
