"""Starts the master from the prices of long queues at airports, to which it would climb only slowly.

Taken by itself, the choice of slots at one airport is a transportation problem. It is solved exactly, by
successive shortest paths, with no regard for sectors or turns.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import ChoiceRows, Choices, Flags, FloatRows, Floats, Ints, LongRows, Longs, Model, int64
from solver.by_reference import by_reference
from solver.layout import CANCEL, FIRST_LEG, HOLD, NEVER, NOBODY, PLACED, ROUTE
from solver.problem import LEAST, MOST, NOMINAL
from solver.runtime.jit import lean_kernel, lean_step
from solver.state.state import State
from solver.subproblem.choice import full_cost, route_of, write_nominal

LONG_WAIT_MINUTES, LEAST_WAITING = 30, 20
"""A queue is long if so many of its flights wait so long."""
_WIDEST = 200
"""The most slots that a flight may have to choose from."""
_STEP_READS, _READS_PER_WORK = 10_000_000, 3000
_MOST_READS = 100_000
"""For each flight. A queue of very many small slots costs more to solve than its prices would save."""
_OUT = -1
"""In place of a slot: the flight is cancelled, or overloads one."""


class Start(NamedTuple):
    cells: Longs
    prices: Floats
    flights: Longs
    choices: ChoiceRows
    is_close: bool
    """Few of its flights have turns, so these prices should need little change."""


@by_reference
class _Queue(NamedTuple):
    """A flight's options are the slots from its first on. Slots count from the earliest of any flight."""

    firsts: Longs  # by flight, rising
    costs: FloatRows  # (flights, options)
    out_costs: Floats
    slots: Longs  # by flight: its own, or _OUT
    room: Ints  # by slot, as are the rest
    prices: Floats
    since: Longs  # the first flight that could take it
    moves: (
        FloatRows  # what it costs to move someone on by each distance, from 1 - options; then to put one out
    )
    movers: LongRows
    stale: Flags  # its moves are those of other flights
    distances: Floats
    came_from: Longs
    reached: Flags


def long_queues(state: State) -> list[int]:
    """The airport resources where many wait long, though most of the full slots have no price."""
    table, grid = state.table, state.grid
    waits = (table.choices[:, HOLD] * state.period_minutes >= LONG_WAIT_MINUTES) | (
        table.choices[:, ROUTE] < 0
    )
    waiting = np.flatnonzero(waits & (table.flights["status"] == PLACED))
    if len(waiting) < LEAST_WAITING:
        return []
    found = []
    for resource in np.flatnonzero(np.bincount(_airport_links(state, waiting)[1]) >= LEAST_WAITING).tolist():
        cells = grid.cells(resource)
        prices = grid.price[cells][(grid.room[cells] <= 0) & (grid.free[cells] > 0)]
        in_a_row = len(prices) * grid.resources["window"][resource] * state.period_minutes
        if in_a_row >= 2 * LONG_WAIT_MINUTES and 2 * np.count_nonzero(prices) < len(prices):
            found.append(resource)
    return found


def _airport_links(state: State, flights: Longs) -> tuple[Longs, Ints, Flags]:
    """For each airport resource of these flights: the flight, the resource, and whether it is for landing."""
    records = state.table.flights[flights]
    counts = records["takeoffs"].astype(np.int64) + records["landings"]
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    resources = state.table.links[np.repeat(records["first_link"], counts) + places]
    return np.repeat(flights, counts), resources, places >= np.repeat(records["takeoffs"], counts)


def solve_queues(state: State, resources: list[int]) -> Iterator[int | Start]:
    """Yields the work of each step, and the start for each resource that turns out to be dear."""
    owners, linked, lands = _airport_links(state, state.table.with_status(PLACED))
    for resource in resources:
        flights, once = np.unique(owners[linked == resource], return_index=True)
        yield from _solve_queue(state, resource, flights, lands[linked == resource][once])


def _solve_queue(state: State, resource: int, flights: Longs, lands: Flags) -> Iterator[int | Start]:
    model, grid, count = state.model, state.grid, len(flights)
    window = int(grid.resources["window"][resource])
    options = state.table.extent.periods // window + 3
    if options > _WIDEST:
        return
    firsts, costs = np.empty(count, np.int64), np.full((count, options), np.inf)
    ways = np.zeros((count * options, FIRST_LEG), np.int16)
    _list_options(model, flights, lands, window, firsts, costs, ways, state.scratch.trial)
    order, earliest = np.argsort(firsts, kind="stable"), int(firsts.min())
    flights, firsts, costs = flights[order], firsts[order] - earliest, costs[order]
    slots = np.arange(firsts[-1] + options)
    cells, held = grid.cells_at(np.full(len(slots), resource), slots + earliest)
    queue = _Queue(
        firsts=firsts,
        costs=costs,
        out_costs=np.minimum(model.flights["cancel"][flights], costs.min(axis=1) + model.overload),
        slots=np.full(count, _OUT),
        room=np.where(held, grid.free[cells * held], 0).astype(np.int32),
        prices=np.zeros(len(slots)),
        since=np.searchsorted(firsts, slots - options, "right"),
        moves=np.empty((len(slots), 2 * options)),
        movers=np.empty((len(slots), 2 * options), np.int64),
        stale=np.ones(len(slots), np.bool_),
        distances=np.full(len(slots), np.inf),
        came_from=np.empty(len(slots), np.int64),
        reached=np.zeros(len(slots), np.bool_),
    )
    admitted, left = 0, _MOST_READS * count
    while admitted < count:
        admitted, read = _admit(queue, admitted)
        yield 1 + read // _READS_PER_WORK
        if (left := left - read) < 0:
            return
    is_priced = held & (queue.prices > 0) & (queue.prices < np.inf)
    if queue.prices[is_priced].max(initial=0) < state.unit_cost() * LONG_WAIT_MINUTES / state.period_minutes:
        return
    records, is_in = model.flights[flights], queue.slots != _OUT
    taken = ways[order * options + (queue.slots - firsts) * is_in]
    taken[~is_in] = CANCEL, 0
    free = (is_in | (records["cancel"] == queue.out_costs)) & (queue.out_costs < np.inf)
    free &= (records["inbound"] == NOBODY) & (records["onward"] == NOBODY)
    free &= (records["not_before"] <= records["departure"]) & (records["land_by"] >= NEVER)
    choices = np.zeros((np.count_nonzero(free), model.promised.shape[1]), np.int16)
    choices[:, :FIRST_LEG] = taken[free]
    _write_choices(model, flights[free], choices)
    yield Start(
        cells[is_priced],
        np.minimum(queue.prices[is_priced], model.overload),
        flights[free],
        choices,
        2 * len(choices) > count,
    )


@lean_kernel
def _list_options(
    model: Model,
    flights: Longs,
    lands: Flags,
    window: int,
    firsts: Longs,
    costs: FloatRows,
    ways: ChoiceRows,
    trial: Choices,
) -> None:
    """Write each flight's first slot, and the cost, route and delay of its cheapest way into each slot."""
    options = costs.shape[1]
    for index, flight in enumerate(flights):
        record = model.flights[flight]
        for route in range(record.routes):
            way = route_of(model, flight, route)
            due, least, most = record.departure, int64(record.min_hold), int64(record.max_hold)
            for leg in range(way.first_leg, way.first_leg + (way.legs if lands[index] else 0)):
                due += model.legs[leg, NOMINAL]
                least += model.legs[leg, LEAST] - model.legs[leg, NOMINAL]
                most += model.legs[leg, MOST] - model.legs[leg, NOMINAL]
            if route == 0:
                firsts[index] = (due + least) // window - 1
            for option in range(options):
                opens = (firsts[index] + option) * window - due
                last = min(most, opens + window - 1)
                for delay in range(max(least, opens, min(int64(record.min_hold), last)), last + 1):
                    _write_delayed(model, flight, route, delay, trial)
                    cost = full_cost(model, flight, trial)
                    if cost < costs[index, option]:
                        costs[index, option], way_in = cost, ways[index * options + option]
                        way_in[ROUTE], way_in[HOLD] = route, delay
                    if cost < np.inf:
                        break


@lean_step
def _write_delayed(model: Model, flight: int, route: int, delay: int, choice: Choices) -> None:
    """Held as nearly so long as it may be, with the rest lost or made up on its last legs."""
    record, way = model.flights[flight], route_of(model, flight, route)
    write_nominal(model, flight, route, choice)
    choice[HOLD] = min(max(delay, int64(record.min_hold)), int64(record.max_hold))
    delay -= choice[HOLD]
    for leg in range(way.legs - 1 if delay else -1, -1, -1):
        shape = model.legs[way.first_leg + leg]
        choice[FIRST_LEG + leg] = min(max(shape[NOMINAL] + delay, int64(shape[LEAST])), int64(shape[MOST]))
        delay -= choice[FIRST_LEG + leg] - shape[NOMINAL]


@lean_kernel
def _write_choices(model: Model, flights: Longs, choices: ChoiceRows) -> None:
    """From a route and a delay."""
    for index, flight in enumerate(flights):
        if choices[index, ROUTE] != CANCEL:
            _write_delayed(
                model, flight, int64(choices[index, ROUTE]), int64(choices[index, HOLD]), choices[index]
            )


@lean_kernel
def _admit(queue: _Queue, first: int) -> tuple[int, int]:
    """Give each flight a slot, by the cheapest series of moves that ends in room or puts one out.

    It goes on from the first for one step, and returns the next flight and about how many numbers it read.
    """
    options, distances, prices = queue.costs.shape[1], queue.distances, queue.prices
    read = 0
    for flight in range(first, len(queue.firsts)):
        if read > _STEP_READS:
            return flight, read
        low = queue.firsts[flight]
        high, least, last = low + options, queue.out_costs[flight], _OUT
        for slot in range(low, high):
            distances[slot], queue.came_from[slot] = queue.costs[flight, slot - low] + prices[slot], _OUT
        while True:
            nearest, distance, read = _OUT, least, read + high - low + 2 * options
            for slot in range(low, high):
                if distances[slot] < distance and not queue.reached[slot]:
                    nearest, distance = slot, distances[slot]
            if nearest == _OUT:
                break
            if queue.room[nearest] > 0:
                least, last = distance, nearest
                break
            queue.reached[nearest], distance = True, distance - prices[nearest]
            if queue.stale[nearest]:
                _find_moves(queue, int64(nearest), flight)
            for slot in range(max(0, nearest - options + 1), min(len(prices), nearest + options)):
                through = distance + queue.moves[nearest, slot - nearest + options - 1] + prices[slot]
                if through < distances[slot] and not queue.reached[slot]:
                    distances[slot], queue.came_from[slot] = through, nearest
                    low, high = min(low, slot), max(high, slot + 1)
            if distance + queue.moves[nearest, 2 * options - 1] < least:
                least, last = distance + queue.moves[nearest, 2 * options - 1], nearest
        for slot in range(low, high):
            if queue.reached[slot]:
                prices[slot] += least - distances[slot]
            distances[slot], queue.reached[slot] = np.inf, False
        if last != _OUT:
            _move_up(queue, flight, int64(last))
    return len(queue.firsts), read


@lean_step
def _find_moves(queue: _Queue, slot: int, admitted: int) -> None:
    options, moves, movers = queue.costs.shape[1], queue.moves[slot], queue.movers[slot]
    for move in range(len(moves)):
        moves[move] = np.inf
    for flight in range(queue.since[slot], admitted):
        if queue.firsts[flight] > slot:
            break
        if queue.slots[flight] == slot:
            own = slot - queue.firsts[flight]
            for option in range(options + 1):
                is_out = option == options
                move = 2 * options - 1 if is_out else option - own + options - 1
                cost = queue.out_costs[flight] if is_out else queue.costs[flight, option]
                if cost - queue.costs[flight, own] < moves[move]:
                    moves[move], movers[move] = cost - queue.costs[flight, own], flight
    queue.stale[slot] = False


@lean_step
def _move_up(queue: _Queue, flight: int, slot: int) -> None:
    """Make the series of moves that ends in this slot, from its end back to the flight."""
    options = queue.costs.shape[1]
    if queue.room[slot] > 0:
        queue.room[slot] -= 1
    else:
        queue.slots[queue.movers[slot, 2 * options - 1]] = _OUT
    while queue.came_from[slot] != _OUT:
        before = queue.came_from[slot]
        queue.slots[queue.movers[before, slot - before + options - 1]], queue.stale[slot] = slot, True
        slot = before
    queue.slots[flight], queue.stale[slot] = slot, True
