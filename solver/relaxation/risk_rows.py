"""The master's rows for expected load: the cells that a mixture could bring near their capacity."""

import numpy as np

from solver.arrays import ChoiceRows, Choices, Floats, Ints, Longs, Model, Scratch, int64
from solver.layout import END_CELL, FIRST_CELL, PLACED
from solver.relaxation.columns import Columns
from solver.relaxation.matrix import Indices, Matrix
from solver.runtime.jit import lean_kernel, lean_step
from solver.state.state import State
from solver.subproblem.exposure import exposures_of, share_of


def with_risk_rows(state: State, matrix: Matrix, columns: Columns, foresight: float) -> tuple[Matrix, Longs]:
    """The matrix with those rows after its own, and their cells. They are chosen as `Rows.matrix` chooses."""
    if state.hedge is None:
        return matrix, np.zeros(0, np.int64)
    model, table, risk, scratch = state.model, state.table, state.grid.risk, state.scratch
    load = risk.arrays.mean.copy()
    apart = np.flatnonzero((table.choices != table.anchors).any(axis=1) & (table.flights["status"] == PLACED))
    _add(model, apart, table.anchors[apart], np.ones(len(apart)), load, scratch)
    _add(model, apart, table.choices[apart], -np.ones(len(apart)), load, scratch)

    flow, anchors = load - risk.arrays.onset, table.anchors[columns.flights]
    most = _add(model, columns.flights, columns.choices, columns.weights + foresight, flow, scratch)
    most += _add(model, columns.flights, anchors, -columns.weights, flow, scratch)
    flow[risk.priced_cells] = 1.0
    cells, hard = np.flatnonzero(flow > 0), len(matrix.room)
    row_of = np.full(len(flow), -1, np.int32)
    row_of[cells] = np.arange(hard, hard + len(cells))

    matrix = matrix._replace(
        room=np.concatenate([matrix.room, risk.arrays.onset[cells] - load[cells]]),
        give=np.concatenate([matrix.give, 1 / risk.arrays.slope[cells]]),
        risk_entries=np.empty(most, np.uint32),
        shares=np.empty(most),
    )
    _fill(
        model, columns.flights, columns.choices, anchors, row_of, matrix, np.zeros(len(matrix.room)), scratch
    )
    return matrix, cells


@lean_kernel
def _add(
    model: Model, flights: Longs, choices: ChoiceRows, weights: Floats, load: Floats, scratch: Scratch
) -> int:
    """Add each choice's shares at its weight, and return how many there are."""
    count = 0
    for column, flight in enumerate(flights):
        for index in range(exposures_of(model, flight, choices[column], scratch.exposures)):
            exposure = scratch.exposures[index]
            count += exposure[END_CELL] - exposure[FIRST_CELL]
            for cell in range(exposure[FIRST_CELL], exposure[END_CELL] if weights[column] != 0 else 0):
                load[np.uint64(cell)] += weights[column] * share_of(model, exposure, cell)
    return count


@lean_kernel
def _fill(
    model: Model,
    flights: Longs,
    choices: ChoiceRows,
    anchors: ChoiceRows,
    row_of: Ints,
    matrix: Matrix,
    net: Floats,
    scratch: Scratch,
) -> None:
    """Write each column's shares less its anchor's. `net` is a zero for each row, and is left so."""
    entries, count = matrix.risk_entries, int64(0)
    for column, flight in enumerate(flights):
        first = count
        end = _gather(model, flight, choices[column], 1.0, row_of, net, entries, first, scratch)
        end = _gather(model, flight, anchors[column], -1.0, row_of, net, entries, end, scratch)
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
    row_of: Ints,
    net: Floats,
    entries: Indices,
    count: int,
    scratch: Scratch,
) -> int:
    for index in range(exposures_of(model, flight, choice, scratch.exposures)):
        exposure = scratch.exposures[index]
        for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
            row = row_of[np.uint64(cell)]
            if row >= 0:
                net[row] += sign * share_of(model, exposure, cell)
                entries[count] = row
                count += 1
    return count
