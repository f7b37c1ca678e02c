"""Column generation: the master and pricing in turn, and the lower bound that they prove."""

from collections.abc import Iterator

from solver.arrays import Choices, Longs
from solver.layout import FIXED
from solver.relaxation.master import Master, Mixture
from solver.relaxation.processor import Processor
from solver.relaxation.queues import Start, long_queues, solve_queues
from solver.relaxation.rows import Rows
from solver.result import relative_gap
from solver.runtime.meter import ENTRIES_PER_WORK, Meter
from solver.state.state import State


class Relaxation:
    """Owns the master, and the best bound proven since the last edit."""

    def __init__(self, state: State, rows: Rows, processor: Processor) -> None:
        self._state, self._processor = state, processor
        self._master = Master(state, rows, processor)
        self._bound, self._edits = 0.0, -1
        self._mixture: Mixture | None = None

    @property
    def bound(self) -> float:
        """The best proven since the last edit."""
        if self._edits != self._state.edits:
            self._edits, self._mixture = self._state.edits, None
            self._bound = max(self._state.unavoidable_cost, self._state.lagrangian())
        return self._bound

    @property
    def gap(self) -> float:
        """The plan's. It leaves out what fixed flights force, since no search can remove that."""
        return relative_gap(self._state.cost, self.bound, self._left_out)

    @property
    def _left_out(self) -> float:
        """Fixed flights' delay would buy slack that all falls on the few flights yet to be told.

        Under a hedge part of the gap never closes, and that slack is needed.
        """
        state = self._state
        delay = state.table.costs[state.table.with_status(FIXED)].sum() if state.hedge is None else 0.0
        return state.unavoidable_cost + float(delay)

    @property
    def choices(self) -> tuple[Longs, Choices]:
        """The flight and the choice of each part of the master's columns, as of its last round."""
        return self._master.columns.flights, self._master.columns.choices

    @property
    def size(self) -> tuple[int, int]:
        """The master's rows, and its columns other than anchors."""
        return self._master.rows, len(self._master.columns)

    def forget(self, flights: Longs) -> None:
        self._master.forget(flights)

    def prove(self, bound: float) -> None:
        self._bound = max(self.bound, bound)

    def price_queues(self, meter: Meter) -> Iterator[None]:
        """Give long queues their prices at once, in short steps."""
        if not (resources := long_queues(self._state)):
            return
        steps, starts = solve_queues(self._state, resources), []
        while True:
            with meter.phase("master"):
                step = next(steps, None)
            if step is None:
                break
            if isinstance(step, Start):
                starts.append(step)
            else:
                meter.spend(step)
                yield
        if starts:
            self.prove(0.0)  # The bound at the old prices is kept.
            for start in starts:
                self._master.start_from(start)
            self._mixture = None
            self._reprice(meter)
            yield

    def take_round(self, meter: Meter) -> None:
        """Move the prices, and find the flights' values and the bound at the new ones."""
        with meter.phase("master"):
            self._mixture = self._master.solve()
        self._reprice(meter)
        meter.spend(self._master.entries_read // ENTRIES_PER_WORK + 50)

    def _reprice(self, meter: Meter) -> None:
        with meter.phase("pricing"):
            meter.count(self._state.reprice(self._processor.price))
            self.prove(self._state.lagrangian())

    def is_within(self, tolerance: float) -> bool:
        """Whether the mixture's cost and the present prices' bound agree so closely, in relative terms."""
        bound, state = self.bound, self._state
        if self._mixture is None:
            return False
        slack = tolerance * max(bound - self._left_out, 1.0)
        return abs(self._mixture.cost - state.lagrangian()) <= slack and self._mixture.unpaid <= slack
