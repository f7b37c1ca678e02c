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
from solver.subproblem.exposure import exposures_of, flag_blocks, share_of


@by_reference
class _Space(NamedTuple):
    """By cell, and all zeros between calls."""

    anchored: Floats  # the anchors' mean load less the plan's
    flow: Floats  # what the columns may add to that
    row_after: Ints  # one more than the cell's row
    touched: Flags  # by block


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
        model, table, risk, scratch = state.model, state.table, state.grid.risk, state.scratch
        if len(self._space.flow) != len(risk.price):
            self._space = _space_for(len(risk.price))
        space, anchors = self._space, table.anchors[columns.flights]
        apart = np.flatnonzero(
            (table.choices != table.anchors).any(axis=1) & (table.flights["status"] == PLACED)
        )
        for choices, sign in ((table.anchors, 1.0), (table.choices, -1.0)):
            _add(
                model,
                apart,
                choices[apart],
                np.full(len(apart), sign),
                space.anchored,
                space.touched,
                scratch,
            )
        most = sum(
            _add(model, columns.flights, choices, weights, space.flow, space.touched, scratch)
            for choices, weights in (
                (columns.choices, columns.weights + foresight),
                (anchors, -columns.weights),
            )
        )
        blocks = np.flatnonzero(space.touched | risk.arrays.marginal_blocks | risk.priced_blocks)
        cells, room = np.empty(len(blocks) << BLOCK_BITS, np.int64), np.empty(len(blocks) << BLOCK_BITS)
        count = _choose(risk.arrays, risk.price, blocks, space, cells, room)
        cells, hard = cells[:count].copy(), len(matrix.room)
        matrix = matrix._replace(
            room=np.concatenate([matrix.room, room[:count]]),
            give=np.concatenate([matrix.give, 1 / risk.arrays.slope[cells]]),
            risk_entries=np.empty(most, np.uint32),
            shares=np.empty(most),
        )
        space.row_after[cells] = np.arange(hard, hard + count) + 1
        _fill(
            model,
            columns.flights,
            columns.choices,
            anchors,
            space.row_after,
            matrix,
            np.zeros(hard + count),
            scratch,
        )
        space.row_after[cells] = 0
        return matrix, cells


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
) -> int:
    """Add each choice's shares at its weight, and return how many there are."""
    count = 0
    for column, flight in enumerate(flights):
        for index in range(exposures_of(model, flight, choices[column], scratch.exposures)):
            exposure, weight = scratch.exposures[index], weights[column]
            count += exposure[END_CELL] - exposure[FIRST_CELL]
            if weight != 0:
                flag_blocks(touched, exposure)
                for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
                    load[np.uint64(cell)] += weight * share_of(model, exposure, cell)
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
    matrix: Matrix,
    net: Floats,
    scratch: Scratch,
) -> None:
    """Write each column's shares less its anchor's. `net` is a zero for each row, and is left so."""
    entries, count = matrix.risk_entries, int64(0)
    for column, flight in enumerate(flights):
        first = count
        end = _gather(model, flight, choices[column], 1.0, row_after, net, entries, first, scratch)
        end = _gather(model, flight, anchors[column], -1.0, row_after, net, entries, end, scratch)
        for entry in range(first, end):
            row = entries[entry]
            if net[row] != 0:
                entries[count], matrix.shares[count], net[row] = row, net[row], 0.0
                count += 1
        matrix.risk_starts[column + 1] = count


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
        for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
            row = row_after[np.uint64(cell)] - 1
            if row >= 0:
                net[row] += sign * share_of(model, exposure, cell)
                entries[count] = row
                count += 1
    return count
