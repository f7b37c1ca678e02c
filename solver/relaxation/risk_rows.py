"""The master's rows for expected load: the cells that a mixture could bring near their capacity."""

from typing import NamedTuple

import numpy as np

from solver.arrays import ChoiceRows, Choices, Flags, Floats, Ints, Longs, Model, Risk, Scratch, int64
from solver.by_reference import by_reference
from solver.layout import BLOCK_BITS, END_CELL, FIRST_CELL, PLACED
from solver.relaxation.columns import Columns
from solver.relaxation.matrix import Indices, Matrix
from solver.runtime.jit import lean_kernel, lean_step
from solver.state.state import State
from solver.subproblem.exposure import exposures_of, flag_blocks, share_of, spread_of

_LEAST_SHARE = 300
"""Columns, for a thread to gain more than it takes to wake it."""


@by_reference
class _Space(NamedTuple):
    """By cell, and all zeros between calls."""

    anchored: Floats  # the anchors' mean load less the plan's
    flow: Floats  # what the columns may add to that
    row_after: Ints  # one more than the cell's row
    touched: Flags  # by block


@by_reference
class _Entries(NamedTuple):
    lengths: Longs  # by column
    rows: Indices
    shares: Floats
    net: Floats  # a zero for each row, which is left so


class RiskRows:
    """Owns its working space, so that a round's work does not grow with the cells that it leaves alone."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._space = _space_for(0)

    def added_to(self, matrix: Matrix, columns: Columns, foresight: float) -> tuple[Matrix, Longs]:
        """The matrix with those rows after its own, and their cells. They are chosen as in `Rows.matrix`."""
        state = self._state
        if state.hedge is None:
            return matrix, np.zeros(0, np.int64)
        model, table, risk = state.model, state.table, state.grid.risk
        if len(self._space.flow) != len(risk.price):
            self._space = _space_for(len(risk.price))
        space, anchors = self._space, table.anchors[columns.flights]
        apart = np.flatnonzero(
            (table.choices != table.anchors).any(axis=1) & (table.flights["status"] == PLACED)
        )
        ones, weights = np.ones(len(apart)), columns.weights
        loads = (
            (space.flow, columns.flights, (columns.choices, weights + foresight), (anchors, -weights)),
            (space.anchored, apart, (table.anchors[apart], ones), (table.choices[apart], -ones)),
        )
        threads = min(state.pool.threads, len(loads), 1 + len(columns) // _LEAST_SHARE)

        def add(thread: int, scratch: Scratch) -> None:
            for load, flights, *parts in loads[thread::threads]:
                for choices, by_choice in parts:
                    _add(model, flights, choices, by_choice, load, space.touched, scratch)

        state.pool.run(add, threads)
        blocks = np.flatnonzero(space.touched | risk.arrays.marginal_blocks | risk.priced_blocks)
        cells, room = np.empty(len(blocks) << BLOCK_BITS, np.int64), np.empty(len(blocks) << BLOCK_BITS)
        count = _choose(risk.arrays, risk.price, blocks, space, cells, room)
        cells, hard = cells[:count].copy(), len(matrix.room)
        space.row_after[cells] = np.arange(hard, hard + count) + 1
        starts, entries, shares = self._entries(columns, anchors, hard + count)
        space.row_after[cells] = 0
        return matrix._replace(
            room=np.concatenate([matrix.room, room[:count]]),
            give=np.concatenate([matrix.give, 1 / risk.arrays.slope[cells]]),
            risk_starts=starts,
            risk_entries=entries,
            shares=shares,
        ), cells

    def _entries(self, columns: Columns, anchors: Choices, rows: int) -> tuple[Indices, Indices, Floats]:
        """Each thread writes those of one run of columns."""
        model, pool = self._state.model, self._state.pool
        threads = min(pool.threads, 1 + len(columns) // _LEAST_SHARE)
        ends, lengths = len(columns) * np.arange(threads + 1) // threads, np.empty(len(columns), np.int64)

        def fill(thread: int, scratch: Scratch) -> tuple[Indices, Floats]:
            own = slice(ends[thread], ends[thread + 1])
            given = model, columns.flights[own], columns.choices[own], anchors[own]
            most = _count(*given, scratch)
            out = _Entries(lengths[own], np.empty(most, np.uint32), np.empty(most), np.zeros(rows))
            count = _fill(*given, self._space.row_after, out, scratch)
            return out.rows[:count], out.shares[:count]

        entries, shares = map(np.concatenate, zip(*pool.run(fill, threads), strict=True))
        return np.append(0, np.cumsum(lengths)).astype(np.uint32), entries, shares


def _space_for(cells: int) -> _Space:
    return _Space(
        np.zeros(cells),
        np.zeros(cells),
        np.zeros(cells, np.int32),
        np.zeros((cells >> BLOCK_BITS) + 2, np.bool_),
    )


@lean_kernel
def _add(
    model: Model,
    flights: Longs,
    choices: ChoiceRows,
    weights: Floats,
    load: Floats,
    touched: Flags,
    scratch: Scratch,
) -> None:
    """Add each choice's shares at its weight."""
    for column, flight in enumerate(flights):
        weight = weights[column]
        for index in range(exposures_of(model, flight, choices[column], scratch.exposures) if weight else 0):
            exposure = scratch.exposures[index]
            flag_blocks(touched, exposure)
            spread = spread_of(model, exposure)
            for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
                load[np.uint64(cell)] += weight * share_of(spread, cell)


@lean_kernel
def _count(model: Model, flights: Longs, choices: ChoiceRows, anchors: ChoiceRows, scratch: Scratch) -> int:
    """The most entries that these columns can have."""
    count = 0
    for column, flight in enumerate(flights):
        for choice in (choices[column], anchors[column]):
            for index in range(exposures_of(model, flight, choice, scratch.exposures)):
                count += scratch.exposures[index, END_CELL] - scratch.exposures[index, FIRST_CELL]
    return count


@lean_kernel
def _choose(risk: Risk, prices: Floats, blocks: Longs, space: _Space, cells: Longs, room: Floats) -> int:
    """List the blocks' cells that are priced or may pass their onset, with their room. Returns how many."""
    count = 0
    for block in blocks:
        for cell in range(
            np.uint64(block << BLOCK_BITS), np.uint64(min(len(prices), (block + 1) << BLOCK_BITS))
        ):
            left = risk.onset[cell] - risk.mean[cell] - space.anchored[cell]
            if space.flow[cell] > left or prices[cell] > 0:
                cells[count], room[count], count = cell, left, count + 1
            space.anchored[cell] = space.flow[cell] = 0.0
        space.touched[block] = False
    return count


@lean_kernel
def _fill(
    model: Model,
    flights: Longs,
    choices: ChoiceRows,
    anchors: ChoiceRows,
    row_after: Ints,
    out: _Entries,
    scratch: Scratch,
) -> int:
    """Write each column's shares less its anchor's, and return how many there are."""
    entries, net, count = out.rows, out.net, int64(0)
    for column, flight in enumerate(flights):
        first = count
        end = _gather(model, flight, choices[column], 1.0, row_after, net, entries, first, scratch)
        end = _gather(model, flight, anchors[column], -1.0, row_after, net, entries, end, scratch)
        for entry in range(first, end):
            row = entries[entry]
            if net[row] != 0:
                entries[count], out.shares[count], net[row] = row, net[row], 0.0
                count += 1
        out.lengths[column] = count - first
    return count


@lean_step
def _gather(
    model: Model,
    flight: int,
    choice: Choices,
    sign: float,
    row_after: Ints,
    net: Floats,
    entries: Indices,
    count: int,
    scratch: Scratch,
) -> int:
    for index in range(exposures_of(model, flight, choice, scratch.exposures)):
        exposure = scratch.exposures[index]
        spread = spread_of(model, exposure)
        for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
            row = row_after[np.uint64(cell)] - 1
            if row >= 0:
                net[row] += sign * share_of(spread, cell)
                entries[count] = row
                count += 1
    return count
