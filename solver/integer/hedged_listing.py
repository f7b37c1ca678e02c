"""Lists flights' choices for annealing under a hedge, with the chance that each is in each busy cell."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import ChoiceRows, Choices, Flags, Floats, IntRows, Longs, Model, Scratch, Singles, int64
from solver.by_reference import by_reference
from solver.integer.runs import BEFORE, CELLS, LANES, ROW, UPTO
from solver.layout import (
    BLOCK_BITS,
    BLUR,
    CANCEL,
    EDGE,
    END_CELL,
    FIRST_CELL,
    GRAIN,
    HOLD,
    LENGTH,
    ROUTE,
    STRIDE,
    ZERO_CHANCE,
)
from solver.problem import MOST
from solver.runtime.jit import lean_kernel, lean_step
from solver.state.flight_table import resized
from solver.state.state import State
from solver.subproblem.choice import copy_choice, full_cost, same_choice, write_nominal
from solver.subproblem.exposure import exposures_of
from solver.subproblem.occupancy import any_flag, spans_of

SHIFTS = 2
"""Each known choice is also listed with so many longer holds, and so many shorter."""
_BUSY_MARGIN, _TIGHT_ROOM = 1.5, 2
"""Aircraft. A cell counts if it is this near to costing anything, or has no more firm room than this."""
_FIRM_WIDTH = 2.0**-10
_STEP_COLUMNS, _COLUMNS_PER_WORK = 40_000, 8
_FLIGHTS, _COLUMNS, _RUNS = range(3)


@by_reference
class HedgedNeighbourhood(NamedTuple):
    """Flight g picks one column j of `groups[g] <= j < groups[g + 1]`. The first is its present choice.

    A row's load past its onset costs a parabola of its `slope` for the first `width`, and then a line.
    """

    flights: Longs
    groups: Longs
    choices: ChoiceRows  # by column, as are the next two
    costs: Floats
    starts: Longs  # column j has `runs[starts[j]:starts[j + 1]]`
    runs: IntRows
    chances: Singles
    over: Singles  # by row: the plan's load past the onset
    slope: Singles
    width: Singles


@by_reference
class _Request(NamedTuple):
    flights: Longs
    firsts: Longs  # by flight: its known choices are `known[firsts[i]:firsts[i + 1]]`
    known: ChoiceRows
    limits: Floats  # by flight: a choice that costs more by itself is left out
    busy: Flags  # by block
    tight: Flags
    margin: int  # zeros before each blur's chances
    stride: int  # from one blur's chances to the next


@by_reference
class _Output(NamedTuple):
    """Until the rows are numbered, a firm cell's ROW is its own number plus that of all blocks' cells."""

    groups: Longs
    choices: ChoiceRows
    costs: Floats
    starts: Longs
    runs: IntRows
    reached: Flags  # by block: those of expected load, then the firm ones
    used: Longs  # _FLIGHTS, _COLUMNS and _RUNS so far


def list_hedged(
    state: State, flights: Longs, choices: Choices, limits: Floats
) -> Iterator[int | HedgedNeighbourhood]:
    """These placed flights' choices, and those like them. Yields the work of each batch, then the result.

    A flight may be named many times. `limits` are by row of the table.
    """
    table, grid, risk = state.table, state.grid, state.grid.risk.arrays
    each = np.unique(flights)
    owners = np.concatenate([each, each, flights])
    order = np.argsort(owners, kind="stable")
    known = np.concatenate([table.choices[each], table.anchors[each], choices])[order]
    blurs = state.model.blurs[:, ZERO_CHANCE:]
    margin = max(int(table.legs[:, MOST].max(initial=0)), blurs.shape[1]) + LANES
    chances = np.pad(blurs.astype(np.float32), ((0, 0), (margin, margin)), "edge")
    request = _Request(
        flights=each,
        firsts=np.append(np.searchsorted(owners[order], each), len(owners)),
        known=known,
        limits=limits[each],
        busy=grid.blocks_of(np.flatnonzero(risk.mean > risk.onset - _BUSY_MARGIN)),
        tight=grid.blocks_of(np.flatnonzero(grid.room <= _TIGHT_ROOM)),
        margin=margin,
        stride=chances.shape[1],
    )
    columns = 8 * len(each) + 1
    out = _Output(
        groups=np.zeros(len(each) + 1, np.int64),
        choices=np.empty((columns, known.shape[1]), np.int16),
        costs=np.empty(columns),
        starts=np.zeros(columns, np.int64),
        runs=np.empty((8 * columns, 4), np.int32),
        reached=np.zeros(2 * len(request.busy), np.bool_),
        used=np.zeros(3, np.int64),
    )
    while out.used[_FLIGHTS] < len(each):
        before = int(out.used[_COLUMNS])
        if not _list(state.model, request, out, state.scratch):
            parts = ("choices", "costs", "starts", "runs")
            out = out._replace(**{name: resized(part := getattr(out, name), 2 * len(part)) for name in parts})
        yield 1 + (int(out.used[_COLUMNS]) - before) // _COLUMNS_PER_WORK
    runs = out.runs[: out.used[_RUNS]]
    rows = _number_rows(state, out.reached, runs)
    yield HedgedNeighbourhood(
        each, out.groups, out.choices, out.costs, out.starts, runs, chances.ravel(), *rows
    )


def _number_rows(state: State, reached: Flags, runs: IntRows) -> tuple[Singles, Singles, Singles]:
    """Every cell of a block that some run reaches is a row. Returns their `over`, `slope` and `width`."""
    grid, risk, size = state.grid, state.grid.risk.arrays, 1 << BLOCK_BITS
    ranks = (np.cumsum(reached, dtype=np.int32) - 1) * size
    runs[:, ROW] = ranks[runs[:, ROW] >> BLOCK_BITS] + runs[:, ROW] % size
    soft, firm = (
        np.minimum(np.flatnonzero(half)[:, None] * size + np.arange(size), len(grid.room) - 1).ravel()
        for half in np.split(reached, 2)
    )
    # In whole grains, so that adding a share and taking it out again leaves no rounding.
    over = np.round((risk.mean[soft] - risk.onset[soft]) / GRAIN) * GRAIN
    spare = len(firm) + LANES
    return (
        np.concatenate([over, -grid.room[firm], np.zeros(LANES)], dtype=np.float32),
        np.append(risk.slope[soft], np.full(spare, state.costs.overload / _FIRM_WIDTH)).astype(np.float32),
        np.append(risk.price / risk.slope[soft], np.full(spare, _FIRM_WIDTH)).astype(np.float32),
    )


@lean_kernel
def _list(model: Model, request: _Request, out: _Output, scratch: Scratch) -> bool:
    """Go on from the next flight for one step. Returns False if the output is too small for that."""
    choice, used = scratch.trial, out.used
    enough = used[_COLUMNS] + _STEP_COLUMNS
    while used[_FLIGHTS] < len(request.flights) and used[_COLUMNS] < enough:
        index = used[_FLIGHTS]
        flight, known = request.flights[index], request.firsts[index + 1] - request.firsts[index]
        record = model.flights[flight]
        for base in range(known + record.routes + 1):
            if base < known:
                copy_choice(request.known[request.firsts[index] + base], choice)
            elif base < known + record.routes:
                write_nominal(model, flight, base - known, choice)
                choice[HOLD] = record.min_hold
            elif record.penalty > 0 and model.promised[flight, HOLD] >= 0:
                copy_choice(model.promised[flight], choice)
            else:
                break
            if not _offer_shifted(model, request, flight, choice, out, scratch):
                used[_COLUMNS] = out.groups[index]
                used[_RUNS] = out.starts[used[_COLUMNS]]
                return False
        out.groups[index + 1] = used[_COLUMNS]
        used[_FLIGHTS] += 1
    return True


@lean_step
def _offer_shifted(
    model: Model, request: _Request, flight: int, choice: Choices, out: _Output, scratch: Scratch
) -> bool:
    """The choice, and the nearest allowed holds on either side of it. Returns whether there was room."""
    record, used, own = model.flights[flight], out.used, int64(choice[HOLD])
    first, limit = out.groups[used[_FLIGHTS]], request.limits[used[_FLIGHTS]]
    for side in range(1 if choice[ROUTE] == CANCEL else 3):
        step = (0, -1, 1)[side]
        hold, wanted = own + step, SHIFTS if side else 1
        while wanted and (side == 0 or record.min_hold <= hold <= record.max_hold):
            choice[HOLD] = hold
            cost = full_cost(model, flight, choice)
            hold, wanted = hold + step, wanted - (cost < np.inf or side == 0)
            is_new = cost < limit or used[_COLUMNS] == first
            for column in range(first, used[_COLUMNS] if is_new else first):
                is_new &= out.costs[column] != cost or not same_choice(out.choices[column], choice)
            if is_new and not _write(model, request, flight, choice, cost, out, scratch):
                return False
    return True


@lean_step
def _write(
    model: Model, request: _Request, flight: int, choice: Choices, cost: float, out: _Output, scratch: Scratch
) -> bool:
    column, fits = out.used[_COLUMNS], True
    for index in range(exposures_of(model, flight, choice, scratch.exposures)):
        exposure = scratch.exposures[index]
        first, end, stride = exposure[FIRST_CELL], exposure[END_CELL], exposure[STRIDE]
        if any_flag(request.busy, first, end):
            zero = exposure[BLUR] * request.stride + request.margin
            cells = end - first if stride == 1 else 1
            for cell in range(first, end, cells):
                edge = exposure[EDGE] + (cell - first) * stride
                upto, before = (
                    min(edge, request.margin - LANES),
                    max(edge - exposure[LENGTH], -request.margin),
                )
                fits &= _add_run(out, cell, cells, zero + upto, zero + before)
    for span in range(spans_of(model, flight, choice, scratch.spans)):
        first, end = scratch.spans[span, 0], scratch.spans[span, 1]
        if first < end and any_flag(request.tight, first, end):
            row, ones = first + (len(request.tight) << BLOCK_BITS), request.stride - request.margin
            fits &= _add_run(out, row, end - first, ones, int64(0))
    if not fits or column + 1 == len(out.starts):
        return False
    copy_choice(choice, out.choices[column])
    out.costs[column], out.starts[column + 1], out.used[_COLUMNS] = cost, out.used[_RUNS], column + 1
    return True


@lean_step
def _add_run(out: _Output, row: int, cells: int, upto: int, before: int) -> bool:
    if out.used[_RUNS] == len(out.runs):
        return False
    run = out.runs[out.used[_RUNS]]
    run[ROW], run[CELLS], run[UPTO], run[BEFORE] = row, cells, upto, before
    out.used[_RUNS] += 1
    for block in range(row >> BLOCK_BITS, ((row + cells - 1) >> BLOCK_BITS) + 1):
        out.reached[block] = True
    return True
