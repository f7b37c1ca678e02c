"""The solver as an object that stays warm: edit the problem, and solve again from where it stood."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import copy, deepcopy
from typing import Self

import numpy as np

from solver.arrays import Floats, Ints, Longs
from solver.backends import Backend, choose_processor
from solver.integer.first_come import burdened, repair
from solver.integer.improvement import Steps
from solver.integer.search import Goal, Search
from solver.layout import CANCEL, FIRST_LEG, HOLD, PLACED, ROUTE, WAITING
from solver.problem import (
    CANCELLED,
    Change,
    Choice,
    Costs,
    Flight,
    Hedge,
    ProblemError,
    Resource,
    Turn,
    capacities,
)
from solver.relaxation.relaxation import Relaxation
from solver.relaxation.rows import Rows
from solver.result import Overload, Result, Stop
from solver.runtime.meter import Meter
from solver.runtime.threads import ThreadPool
from solver.state.packing import MAX_COST, MAX_TIMINGS, allows, fits
from solver.state.state import State
from solver.subproblem.hedging import find_risks
from solver.subproblem.placement import find_blocked, recost

_LOCAL_SEEDS = 20
"""With more impeded flights than this among those edited, a revision searches everywhere."""
_GRACE_SECONDS = 0.05


class Solver:
    """Holds a valid plan and a true lower bound after every `repair`, `revise` or `solve`. Not thread-safe.

    It owns the state, the relaxation, the search, the thread pool and the processor.
    Periods may be counted from any origin, the Unix epoch too.
    """

    def __init__(
        self,
        resources: Sequence[Resource],
        costs: Costs,
        period_minutes: float,
        *,
        threads: int | None = None,
        backend: Backend = "auto",
        seed: int = 0,
    ) -> None:
        self._pool = ThreadPool(threads)
        self._state = state = State(resources, costs, period_minutes, self._pool)
        self._meter, rows = Meter(), Rows(state)
        self._backend, self._processor = backend, choose_processor(backend, self._pool)
        self._relaxation = Relaxation(state, rows, self._processor)
        self._search = Search(state, rows, self._relaxation, self._meter, seed)
        self._steps: Steps | None = None
        self._steps_edits = -1
        self._ended_at_gap = 0.0
        """The gap that was asked for when the last search ran out of steps."""
        self._stop = Stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        return len(self._state.table.rows)

    def __contains__(self, flight: str) -> bool:
        return flight in self._state.table.rows

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def copy(self) -> Self:
        """An independent solver, to be closed like any other. A search in progress starts afresh in it."""
        twin, pool, resources = copy(self), ThreadPool(self._pool.threads), self._state.resources
        pool.fit(self._state.table.extent)
        if self._steps is not None:
            twin._steps, twin._steps_edits = None, -1
        # deepcopy takes these in place of copies of its own.
        substitutes = {
            id(self._pool): pool,
            id(self._processor): choose_processor(self._backend, pool),
            id(resources): list(resources),
        }
        vars(twin).update(deepcopy(vars(twin), substitutes))
        return twin

    def close(self) -> None:
        # A search refers back to the solver, so all would otherwise wait for the garbage collector.
        self._steps = None
        self._pool.close()

    def add_resource(self, resource: Resource) -> int:
        return self._state.add_resource(resource)

    def set_capacity(self, resource: int, capacity: int, changes: Sequence[Change] = ()) -> None:
        """Replace the resource's capacity and all its changes."""
        reshaped = self._state.resources[resource]._replace(capacity=capacity, changes=tuple(changes))
        self._state.set_resource(resource, reshaped)

    def set_hedge(self, hedge: Hedge | None) -> None:
        """Plan for these timing errors from now on, or with None for flights that keep to the minute."""
        if hedge != self._state.hedge:
            self._state.set_hedge(hedge)

    def put(self, flights: Sequence[Flight], timings: Sequence[int] = ()) -> None:
        """Add flights, or replace them and forget their choices, promises and fixes. Takes all or none."""
        if flights:
            self._relaxation.forget(self._state.put(flights, timings))

    def remove(self, flights: Iterable[str]) -> None:
        rows = np.array([self._row(flight) for flight in dict.fromkeys(flights)], np.int64)
        if len(rows):
            self._state.remove(rows)

    def link(self, turns: Sequence[Turn]) -> None:
        """Add turns between flights that are here. Each lasts until it is unlinked or loses a flight."""
        if turns:
            self._state.link(turns)

    def unlink(self, onward: Sequence[str]) -> None:
        """Remove any turn before each of these flights."""
        if onward:
            self._state.unlink(onward)

    def lapsed(self) -> list[Turn]:
        """The turns that the plan leaves out, because the onward flight can neither wait nor be cancelled."""
        return self._state.turns.lapsed(self._state.table)

    def fix(self, flight: str, choice: Choice, timing: int | None = None) -> None:
        """The flight flies exactly so until it is put again, even outside its limits or on a closed route.

        `timing` replaces its class of take-off error.
        """
        if timing is not None and not 0 <= timing < MAX_TIMINGS:
            raise ProblemError(f"flight {flight!r}: there is no class of timing {timing}")
        self._state.fix(self._row_for(flight, choice), choice, timing)

    def promise(self, flight: str, choice: Choice, penalty: float) -> None:
        """From now, any other choice costs the penalty more, but for flying unimpeded: a release is free.

        A flight that has just been put is placed on this choice if it is allowed, and so keeps its slots.
        """
        if not 0 <= penalty <= MAX_COST:
            raise ProblemError(f"flight {flight!r}: a penalty must lie in 0 to {MAX_COST:g}")
        row = self._row(flight)
        self._state.promise(row, choice, penalty, allowed=allows(self._state.table.flight(row), choice))

    def advance(self, now: int, notice: int = 0) -> None:
        """Slots that end by `now` stop counting. No promised flight is moved to before `now + notice`."""
        self._state.advance(now, notice)

    def repair(self) -> Result:
        """Make the plan valid again, first come, first served, with work in proportion to the edits."""
        self._repair(Stop())
        return self._result()

    def revise(self, stop: Stop = Stop()) -> Result:
        """Repair, then search only around the flights that the edits left impeded."""
        touched = self._repair(stop)
        table = self._state.table
        seeds = touched[(table.costs[touched] > 0) & (table.flights["status"][touched] == PLACED)]
        if len(seeds) > _LOCAL_SEEDS:
            self._optimise()
        elif len(seeds):
            self._follow(self._search.around(seeds), until_gap=False)
        return self._result()

    def solve(self, stop: Stop = Stop()) -> Result:
        """Repair, then optimise. Calls with no edit between them continue one search."""
        self._repair(stop)
        self._optimise()
        return self._result()

    def take_changed(self) -> list[str]:
        """The placed flights whose choices differ from those at the last call."""
        return self._state.table.take_changed()

    def choice(self, flight: str) -> Choice:
        table, row = self._state.table, self._placed_row(flight)
        numbers = table.choices[row].tolist()
        if numbers[ROUTE] == CANCEL:
            return CANCELLED
        legs = len(table.flight(row).routes[numbers[ROUTE]].legs)
        return Choice(numbers[ROUTE], numbers[HOLD], tuple(numbers[FIRST_LEG : FIRST_LEG + legs]))

    def cause(self, flight: str) -> tuple[int, int] | None:
        """The resource and slot that keep the flight from a better choice, if a full one does."""
        state, row = self._state, self._placed_row(flight)
        unused = np.empty_like(state.grid.priced_blocks)
        cell = find_blocked(state.model, state.plan, state.grid.price, row, unused, self._pool.scratch)
        if cell < 0:
            return None
        resources, slots = state.grid.locate(np.array([cell]))
        return int(resources[0]), int(slots[0])

    def burdened(self, least: float) -> list[str]:
        """The movable flights whose own cost and toll for expected overload come to more than this."""
        return [self._state.table.flight(row).id for row in burdened(self._state, least).tolist()]

    def risks(self, flight: str) -> list[tuple[int, int, float]]:
        """Where the flight would add to the price of expected overload if it flew unimpeded, dearest first.

        Each is a resource, its dearest slot, and about what the flight would add there.
        """
        state, row, scratch = self._state, self._placed_row(flight), self._pool.scratch
        if state.hedge is None:
            return []
        cells, paid = np.zeros(len(scratch.spans), np.int64), np.zeros(len(scratch.spans))
        find_risks(state.model, state.occupancy, state.crowding, row, cells, paid, scratch)
        order = np.argsort(-paid, kind="stable")[: np.count_nonzero(paid)]
        resources, slots = state.grid.locate(cells[order])
        return list(zip(resources.tolist(), slots.tolist(), paid[order].tolist(), strict=True))

    def expected_load(self, resource: int, from_slot: int, to_slot: int) -> tuple[Floats, Floats]:
        """The mean and variance of each slot's load. Without a hedge, the planned load and no variance."""
        grid, mean = self._state.grid, self.load(resource, from_slot, to_slot).astype(np.float64)
        variance = np.zeros(len(mean))
        if self._state.hedge is not None and resource < len(grid.resources):
            cells, held = grid.cells_at(np.full(len(mean), resource), np.arange(len(mean)) + from_slot)
            mean[held], variance[held] = (
                grid.risk.arrays.mean[cells[held]],
                grid.risk.arrays.variance[cells[held]],
            )
        return mean, np.maximum(variance, 0.0)

    def cost(self, flight: str, choice: Choice) -> float:
        """What the choice itself would cost the flight: weighted, and without any penalty."""
        return self._state.cost_of(self._row_for(flight, choice), choice)

    def overloaded_by(self, moves: Mapping[str, Choice]) -> int | None:
        """The first resource to which these moves together would add load past its capacity."""
        state = self._state
        added: Counter[tuple[int, int]] = Counter()
        for flight, choice in moves.items():
            row = self._row_for(flight, choice)
            added.update(state.slots_of(row, choice))
            if state.table.flights["status"][row] != WAITING:
                added.subtract(state.slots_of(row, self.choice(flight)))
        for (resource, slot), count in (+added).items():
            if self.load(resource, slot, slot + 1)[0] + count > self.capacity(resource, slot, slot + 1)[0]:
                return resource
        return None

    def overloads(self, least: float = 1.0) -> list[Overload]:
        """Under a hedge, these include the slots whose mean load is at least so far over capacity."""
        grid, risk = self._state.grid, self._state.grid.risk
        cells = np.flatnonzero(grid.room < 0) if self._state.overload else np.zeros(0, np.int64)
        likely = np.setdiff1d(risk.over_capacity(least), cells, assume_unique=True)
        load = np.concatenate(
            [grid.capacity[cells] - grid.room[cells], risk.arrays.mean[likely].astype(np.int32)]
        )
        capacity = np.concatenate([grid.capacity[cells], risk.capacity[likely]])
        columns = (*grid.locate(np.concatenate([cells, likely])), load, capacity)
        return [Overload(*row) for row in np.column_stack(columns).tolist()]

    def load(self, resource: int, from_slot: int, to_slot: int) -> Ints:
        grid, load = self._state.grid, np.zeros(max(0, to_slot - from_slot), np.int32)
        if resource < len(grid.resources):
            cells, held = grid.cells_at(
                np.full(len(load), resource), np.arange(from_slot, from_slot + len(load))
            )
            load[held] = grid.capacity[cells[held]] - grid.room[cells[held]]
        return load

    def capacity(self, resource: int, from_slot: int, to_slot: int) -> Ints:
        return capacities(self._state.resources[resource], from_slot, to_slot)

    def _row(self, flight: str) -> int:
        try:
            return self._state.table.rows[flight]
        except KeyError:
            raise ProblemError(f"there is no flight {flight!r}") from None

    def _row_for(self, flight: str, choice: Choice) -> int:
        row = self._row(flight)
        given = self._state.table.flight(row)
        if choice.cancelled:
            if given.cancel is None:
                raise ProblemError(f"flight {flight!r} cannot be cancelled")
        elif not fits(given, choice):
            raise ProblemError(f"flight {flight!r}: {choice} does not fit its routes")
        return row

    def _placed_row(self, flight: str) -> int:
        row = self._row(flight)
        if self._state.table.flights["status"][row] == WAITING:
            raise ProblemError(f"flight {flight!r} has no choice until the plan is repaired")
        return row

    def _repair(self, stop: Stop) -> Longs:
        self._stop, meter = stop, self._meter
        meter.restart(len(self._state.table.flights))
        if self._steps is not None and self._steps_edits == self._state.edits:
            # The plan is valid, and the search that is under way relies on its staying as it is.
            return np.zeros(0, np.int64)
        with meter.phase("repair"):
            touched = repair(self._state, lambda: self._goal().seconds_left == 0)
        with meter.phase("pricing"):
            meter.count(np.union1d(touched, self._state.reprice(self._processor.price)))
        return touched

    def _optimise(self) -> None:
        if self._steps_edits != self._state.edits or (self._steps is None and not self._is_exhausted):
            self._steps, self._steps_edits = self._search.restart(self._goal), self._state.edits
        if self._steps is not None and self._follow(self._steps, until_gap=True):
            self._steps, self._ended_at_gap = None, self._stop.gap

    @property
    def _is_exhausted(self) -> bool:
        """A search of the problem as it stands has ended, and aimed at least as high as is now asked."""
        is_over = self._steps is None and self._steps_edits == self._state.edits
        return is_over and self._ended_at_gap <= self._stop.gap

    def _follow(self, steps: Steps, *, until_gap: bool) -> bool:
        """Take steps until it is time to stop, and return whether they ran out."""
        stop, meter, longest = self._stop, self._meter, 0.0
        while not (until_gap and self._gap_is_met()) and (stop.work is None or meter.work < stop.work):
            began = meter.seconds
            if stop.seconds is not None and began + max(0.0, longest - _GRACE_SECONDS) >= stop.seconds:
                break
            try:
                next(steps)
            except StopIteration:
                return True
            longest = max(0.8 * longest, meter.seconds - began)
        return False

    def _goal(self) -> Goal:
        stop = self._stop
        return Goal(
            stop.gap,
            seconds_left=None if stop.seconds is None else max(0.0, stop.seconds - self._meter.seconds),
            work_left=None if stop.work is None else stop.work - self._meter.work,
        )

    def _gap_is_met(self) -> bool:
        # Result.gap leaves out all overload, so it can exceed the gap asked for in a settled result.
        gap = self._relaxation.gap
        return gap == 0 or (gap <= self._stop.gap and not self._search.seeks_optimum)

    def _result(self) -> Result:
        state, meter, (rows, columns) = self._state, self._meter, self._relaxation.size
        table, cost, risk = state.table, state.cost, state.grid.risk
        costly = np.flatnonzero(table.costs > 0)
        promised = costly[table.flights["penalty"][costly] > 0]
        penalties = np.zeros(len(promised))
        recost(state.model, state.plan, promised, penalties)
        return Result(
            cost=cost,
            bound=min(self._relaxation.bound, cost),
            overload=state.overload,
            overload_price=float(state.costs.overload * state.overload) + risk.forced_cost,
            risk_price=risk.cost - risk.forced_cost,
            expected_overload=float(state.overload) if state.hedge is None else risk.expected_overload(),
            penalties=float(penalties.sum()),
            phase_seconds=dict(meter.phase_seconds),
            repriced=meter.repriced,
            columns=columns + len(self),
            rows=rows,
            settled=self._gap_is_met() or self._is_exhausted,
            seconds=meter.seconds,
        )
