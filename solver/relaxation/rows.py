"""Picks, from millions of cells, the few that need to be rows."""

import numpy as np

from solver.arrays import Floats, Ints, Longs, Plan, Singles
from solver.relaxation.columns import Columns
from solver.relaxation.matrix import Matrix, fill, spread
from solver.runtime.jit import lean_kernel
from solver.state.state import State

_RUN = 64
"""Cells are screened this many at a time, in a loop that vectorises."""


class Rows:
    """Owns the latest numbering of cells as rows, and the cells that are watched."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._flow = np.zeros(0, np.float32)
        self._cells = np.zeros(0, np.int64)
        self.rank: Ints = np.zeros(1, np.int32)
        """By cell: the rows before it, in the latest numbering. A run of cells is thus a run of rows."""
        self._watched = np.zeros(0, np.int64)
        self._watched_grid = state.grid

    def watch(self, cells: Longs) -> None:
        """Count these cells as tight until told to forget."""
        self._watched = np.union1d(self._watching(), cells)
        self._watched_grid = self._state.grid

    @property
    def watched(self) -> int:
        return len(self._watching())

    def forget(self) -> None:
        self._watched = self._watched[:0]

    def tight(self, room: int) -> Longs:
        """Number the cells that are priced, watched, or have no more room than this in the plan or master."""
        grid = self._state.grid
        self._fitted_flow()[self._watching()] = np.inf
        return self._number(room + 0.5, grid.room, grid.anchor_room)

    def matrix(
        self, reference: Plan, columns: Columns, costs: Floats, foresight: float
    ) -> tuple[Matrix, Longs]:
        """The columns as differences from the reference, and the cell of each row.

        A cell is a row if it is priced, or if `foresight` more weight on every column could overload it.
        """
        model, scratch, flights = self._state.model, self._state.scratch, columns.flights
        flow = self._fitted_flow()
        most = spread(model, reference, flights, columns.choices, columns.weights, foresight, flow, scratch)
        cells = self._number(-1e-5, reference.room, reference.room)
        matrix = Matrix(
            starts=np.empty(2 * len(columns) + 1, np.uint32),
            entries=np.empty(most, np.uint32),
            groups=columns.groups(),
            costs=costs - reference.costs[flights],
            room=(reference.room[cells] - np.minimum(self._state.grid.free[cells], 0)).astype(np.float64),
            give=np.zeros(len(cells)),
            risk_starts=np.zeros(len(columns) + 1, np.uint32),
            risk_entries=np.zeros(0, np.uint32),
            shares=np.zeros(0),
        )
        net = np.zeros(len(cells), np.int32)
        fill(model, reference, flights, columns.choices, self.rank, matrix, net, scratch)
        return matrix, cells

    def _watching(self) -> Longs:
        return self._watched if self._watched_grid is self._state.grid else self._watched[:0]

    def _fitted_flow(self) -> Singles:
        size = len(self._state.grid.price)
        if len(self._flow) != size:
            self._flow, self._cells = np.zeros(size, np.float32), np.empty(size, np.int64)
            self.rank = np.zeros(size + 1, np.int32)
        return self._flow

    def _number(self, margin: float, room: Ints, other_room: Ints) -> Longs:
        grid = self._state.grid
        self._flow[self._state.grid.priced_cells] = np.inf
        count = _number(self._flow, np.float32(margin), room, other_room, grid.free, self.rank, self._cells)
        return self._cells[:count].copy()


@lean_kernel
def _number(
    flow: Singles, margin: np.float32, room: Ints, other_room: Ints, free: Ints, rank: Ints, cells: Longs
) -> int:
    """List the cells whose flow and margin exceed their room, and clear the flow."""
    rows = 0
    for first in range(0, len(flow), _RUN):
        end = min(first + _RUN, len(flow))
        flows, rooms, others, ranks = flow[first:end], room[first:end], other_room[first:end], rank[first:end]
        wanted = False
        for cell in range(len(flows)):
            wanted |= flows[cell] + margin > np.float32(min(rooms[cell], others[cell]))
            ranks[cell] = rows
        if wanted:
            for cell in range(len(flows)):
                ranks[cell] = rows
                if flows[cell] + margin > min(rooms[cell], others[cell]) - min(free[first + cell], 0):
                    cells[rows] = first + cell
                    rows += 1
        for cell in range(len(flows)):
            flows[cell] = 0
    rank[len(flow)] = rows
    return rows
