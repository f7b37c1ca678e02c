"""Which flights wait for which, and how that is written into the flights' records as chains."""

from collections.abc import Iterable, Sequence

import numpy as np

from solver.arrays import Chain, ChoiceRows, Flags, LongRows, Longs, Model, Plan, Scratch, int64
from solver.layout import FIXED, NEVER, NOBODY, PLACED
from solver.problem import LEAST, ProblemError, Turn
from solver.runtime.jit import lean_kernel, lean_step
from solver.state.copying import ShallowParts
from solver.state.flight_table import FlightTable
from solver.state.packing import MAX_PERIODS
from solver.subproblem.choice import copy_choice, route_of
from solver.subproblem.occupancy import lift, place
from solver.subproblem.turning import (
    earliest_takeoff,
    gather,
    is_flyable,
    landing_of,
    ready_after,
    takeoff_of,
)

INBOUND, ONWARD, PERIODS = 0, 1, 2


class Turns(ShallowParts):
    """Owns the turns. They are kept by id, so they outlive a flight's being put again."""

    def __init__(self) -> None:
        self._before: dict[str, Turn] = {}
        self._after: dict[str, Turn] = {}
        self._edited: set[str] = set()
        self._by_row: Longs = np.zeros((0, 3), np.int64)  # INBOUND, ONWARD and PERIODS
        self._lapsed: Flags = np.zeros(0, np.bool_)

    def __bool__(self) -> bool:
        return bool(self._before or self._edited)

    def add(self, turns: Sequence[Turn], table: FlightTable) -> None:
        """Takes all or none."""
        for count, turn in enumerate(turns):
            if cause := self._fault(turn, table):
                self.remove(each.onward for each in turns[:count])
                raise ProblemError(f"the turn from {turn.inbound!r} to {turn.onward!r}: {cause}")
            self._before[turn.onward] = self._after[turn.inbound] = turn
            self._edited.update(turn[:2])

    def remove(self, onward: Iterable[str]) -> None:
        for id in onward:
            if turn := self._before.pop(id, None):
                del self._after[turn.inbound]
                self._edited.update(turn[:2])

    def note_put(self, ids: Iterable[str]) -> None:
        """These flights have new rows."""
        for id in ids if len(self._by_row) else ():
            self._edited.add(id)
            for turn in (self._before.get(id), self._after.get(id)):
                self._edited.update(turn[:2] if turn else ())

    def note_removed(self, ids: Sequence[str]) -> None:
        self.remove([*ids, *(self._after[id].onward for id in ids if id in self._after)])

    def lapsed(self, table: FlightTable) -> list[Turn]:
        """Those that no plan could keep at the last coupling."""
        flights = (table.given[row] for row in np.flatnonzero(self._lapsed).tolist())
        return [self._before[flight.id] for flight in flights if flight and flight.id in self._before]

    def couple(self, table: FlightTable, model: Model) -> tuple[Longs, int]:
        """Write anew the chains of every aircraft that has a stale flight or a changed turn.

        Returns those aircraft's flights, and the most that one of them has.
        """
        if (missing := len(table.flights) - len(self._by_row)) > 0:
            self._by_row = np.pad(self._by_row, ((0, missing), (0, 0)), constant_values=NOBODY)
            self._lapsed = np.pad(self._lapsed, (0, missing))
        rows, edited = table.rows, table.stale.copy()
        for id in self._edited & rows.keys():
            before, after = self._before.get(id), self._after.get(id)
            inbound, periods = (rows[before.inbound], before.periods) if before else (NOBODY, 0)
            self._by_row[rows[id]] = inbound, rows[after.onward] if after else NOBODY, periods
            edited[rows[id]] = True
        self._edited, coupled = set(), np.zeros(len(edited), np.bool_)
        longest = _couple(model, self._by_row, table.choices, np.flatnonzero(edited), coupled, self._lapsed)
        return np.flatnonzero(coupled), longest

    def _fault(self, turn: Turn, table: FlightTable) -> str | None:
        if missing := [id for id in turn[:2] if id not in table.rows]:
            return f"there is no flight {missing[0]!r}"
        if not 0 <= turn.periods <= MAX_PERIODS:
            return f"it must last 0 to {MAX_PERIODS} periods"
        if turn.onward in self._before or turn.inbound in self._after:
            return "a flight can have only one turn before it and one after"
        first = turn.inbound
        while turn.onward in self._after and first in self._before:
            first = self._before[first].inbound
        return "it closes a circle" if first == turn.onward else None


@lean_kernel
def _couple(
    model: Model, turns: LongRows, choices: ChoiceRows, edited: Longs, coupled: Flags, lapsed: Flags
) -> int:
    """Follow each aircraft at its soonest. A turn lapses if even then its second flight has no choice."""
    longest = 1
    for flight in edited:
        if coupled[flight]:
            continue
        while turns[flight, INBOUND] != NOBODY:
            flight = turns[flight, INBOUND]
        inbound, landing, count = int64(NOBODY), int64(0), 0
        while flight != NOBODY:
            record, choice = model.flights[flight], choices[flight]
            record.inbound = record.onward = NOBODY
            record.not_before, record.land_by, record.turn = -NEVER, NEVER, turns[flight, PERIODS]
            ready = -NEVER if inbound == NOBODY else ready_after(landing, turns[flight, PERIODS])
            if record.status == FIXED:
                landing = landing_of(model, flight, choice)
                lapsed[flight] = takeoff_of(model, flight, choice) < ready
            else:
                landing = _soonest_landing(model, flight, ready)
                lapsed[flight] = landing == NEVER and record.cancel == np.inf
                if lapsed[flight]:
                    landing = _soonest_landing(model, flight, int64(-NEVER))
            if inbound != NOBODY and not lapsed[flight]:
                _bind(model, inbound, flight, ready, takeoff_of(model, flight, choice))
            coupled[flight], count = True, count + 1
            inbound, flight = flight, turns[flight, ONWARD]
        longest = max(longest, count)
    return longest


@lean_step
def _bind(model: Model, inbound: int, onward: int, ready: int, takeoff: int) -> None:
    """Only movable flights form chains. A fixed one sets a time for its neighbour."""
    before, after = model.flights[inbound], model.flights[onward]
    if before.status != FIXED and after.status != FIXED:
        before.onward, after.inbound = onward, inbound
    elif after.status != FIXED:
        after.not_before = ready
    elif before.status != FIXED and takeoff < NEVER:
        before.land_by = takeoff - after.turn


@lean_step
def _soonest_landing(model: Model, flight: int, ready: int) -> int:
    record, soonest = model.flights[flight], NEVER
    for option in range(record.routes):
        route, takeoff = route_of(model, flight, option), max(ready, record.departure + record.min_hold)
        span = 0
        while span < route.closed:
            closes, opens = (
                model.closed[route.first_closed + span, 0],
                model.closed[route.first_closed + span, 1],
            )
            takeoff, span = (opens, 0) if closes <= takeoff < opens else (takeoff, span + 1)
        if takeoff <= record.departure + record.max_hold:
            for leg in range(route.first_leg, route.first_leg + route.legs):
                takeoff += model.legs[leg, LEAST]
            soonest = min(soonest, takeoff)
    return soonest


@lean_kernel
def find_unflyable(model: Model, choices: ChoiceRows, flights: Longs, found: Flags) -> None:
    """Which of these flights leave before their aircraft is ready, or land too late for a fixed one."""
    for index, flight in enumerate(flights):
        record = model.flights[flight]
        found[index] = landing_of(model, flight, choices[flight]) > record.land_by
        if record.inbound == NOBODY or model.flights[record.inbound].status == PLACED:
            found[index] |= takeoff_of(model, flight, choices[flight]) < earliest_takeoff(
                model, flight, choices
            )


@lean_kernel
def align_anchors(
    model: Model, plan: Plan, anchors: Plan, firsts: Longs, chain: Chain, scratch: Scratch
) -> None:
    """Where one aircraft could not fly a chain's anchors, anchor it to the plan."""
    for first in firsts:
        count = gather(model, first, chain)
        for index in range(count):
            copy_choice(anchors.choices[chain.members[index]], chain.choices[index])
        if not is_flyable(model, first, chain.choices[:count]):
            for flight in chain.members[:count]:
                lift(model, anchors, flight, scratch.spans)
                place(model, anchors, flight, plan.choices[flight], scratch.spans)
