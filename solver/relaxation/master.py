"""The Dantzig-Wolfe master: capacity rows over a mixture of each chain's columns.

Each flight has an anchor, its choice in its chain's heaviest column. A chain with no other column is not in
the master at all, and a cell becomes a row only once it has a price or the columns
threaten to overload it.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Longs
from solver.relaxation.columns import Columns
from solver.relaxation.primal_dual import Iterate
from solver.relaxation.processor import Processor
from solver.relaxation.queues import Start
from solver.relaxation.risk_rows import RiskRows
from solver.relaxation.rows import Rows
from solver.state.state import State

FORESIGHT = 0.1
"""A cell becomes a row if this much more weight on every column would overload it."""
IDLE_ROUNDS = 3
"""A column leaves after so many rounds without weight."""
STEPS = 100
RISK_SCALE = 1.0
"""The scale of a row of expected load, in terms of its slope."""


class Mixture(NamedTuple):
    cost: float  # with its overload at the present prices
    unpaid: float  # roughly what it would cost to be rid of the overload that prices have yet to remove


class Master:
    """Owns the columns and their weights."""

    def __init__(self, state: State, rows: Rows, processor: Processor) -> None:
        self._state, self._rows, self._processor = state, rows, processor
        self._risk_rows = RiskRows(state)
        self.columns = Columns.unweighted(np.zeros(0, np.int64), state.table.anchors[:0])
        self._steady: tuple[int, Longs] = -1, np.zeros(0, np.int64)
        """The count of edits at which these cells were given nearly their right prices."""
        self.rows = 0
        self.entries_read = 0
        """By the last solve."""

    def forget(self, flights: Longs) -> None:
        if len(self.columns):
            self.columns = self.columns.without(flights)

    def start_from(self, start: Start) -> None:
        """Take these prices beside the others, and these choices as anchors."""
        state, kept = self._state, np.setdiff1d(self._state.grid.priced_cells, start.cells)
        state.set_prices(np.append(kept, start.cells), np.append(state.grid.price[kept], start.prices))
        if start.is_close:
            self._steady = state.edits, np.append(self._steady_cells(), start.cells)
        self.forget(start.flights)
        columns = Columns.unweighted(start.flights, start.choices)
        columns.weights[:] = 1.0
        columns.reanchor(state.model, state.anchors, state.scratch)

    def _steady_cells(self) -> Longs:
        edits, cells = self._steady
        return cells if edits == self._state.edits else cells[:0]

    def solve(self) -> Mixture:
        """Take the columns that pricing has found, and move weights and prices towards their optimum."""
        state, table = self._state, self._state.table
        columns = self.columns.allowed(state.model).including(*table.better_choices(), table.anchors)
        moves, owners = columns.moves(table.anchors)
        matrix, cells = self._rows.matrix(state.anchors, moves, moves.costs(state.model), FORESIGHT)
        matrix, risk_cells = self._risk_rows.added_to(matrix, moves, FORESIGHT)
        matrix = columns.matrix(matrix, owners)
        risk, hard = state.grid.risk, len(cells)
        self.rows = len(matrix.room)
        self.entries_read = 2 * STEPS * (int(matrix.starts[-1] + matrix.risk_starts[-1]) + self.rows)

        prices, unit, overload = state.grid.price[cells], state.unit_cost(), state.costs.overload
        # Dear rows move in larger steps. The ceiling stops a price running away while columns are lacking.
        scale = 2 * unit + 0.3 * prices * np.isin(cells, self._steady_cells(), invert=True, kind="sort")
        ceiling = np.minimum(overload, 2 * prices + 10 * unit)
        all_prices = np.concatenate([prices, risk.price[risk_cells]])
        iterate = Iterate(columns.weights, all_prices, np.empty(len(columns)), np.empty(self.rows))
        scales = np.concatenate([scale, RISK_SCALE / matrix.give[hard:]])
        ceilings = np.concatenate([ceiling, np.full(len(risk_cells), risk.arrays.price)])
        self._processor.descend(matrix, iterate, scales, ceilings, STEPS)
        state.set_prices(cells, prices := all_prices[:hard])
        state.set_risk_prices(risk_cells, all_prices[hard:])

        excess, over = np.split(np.maximum(-iterate.slack, 0), [hard])
        cost = table.anchor_costs.sum() + (matrix.costs * columns.weights).sum() + (prices * excess).sum()
        marginal = np.minimum(over / matrix.give[hard:], risk.arrays.price)
        cost += marginal @ (over - 0.5 * marginal * matrix.give[hard:])
        columns.idle = np.where(columns.weights > 0, 0, columns.idle + 1)
        columns.reanchor(state.model, state.anchors, state.scratch)
        self.columns = columns.select(columns.idle < IDLE_ROUNDS)
        unpaid = (excess * np.minimum(scale, overload - prices)).sum()
        return Mixture(float(cost) + state.sunk_cost, float(unpaid))
