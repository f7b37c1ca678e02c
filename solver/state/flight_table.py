"""The flights, as arrays that are edited in place. A flight keeps its row for as long as it stays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Choices, Flags, Floats, Ints, Longs, Quotes, Records
from solver.layout import (
    EMPTY,
    EPSILON,
    FIRST_LEG,
    FLIGHT,
    HOLD,
    NOBODY,
    PLACED,
    ROUTE,
    ROUTE_RECORD,
    WAITING,
)
from solver.problem import Flight
from solver.runtime.threads import Extent
from solver.state.copying import ShallowParts
from solver.state.packing import Packed, pack

UNREPORTED = -2
"""In place of a route: no choice of this flight has been reported yet."""

_BY_FLIGHT = ("flights", "last_period", "stale", "kept", "costs", "anchor_costs", "_values", "_savings")
_CHOICES = ("choices", "anchors", "promised", "_quoted", "_reported")


class FlightTable(ShallowParts):
    """Owns every array by flight, and the routes. It refuses to show values while any is stale."""

    def __init__(self) -> None:
        self.rows: dict[str, int] = {}
        self.given: list[Flight | None] = []
        self.extent = Extent()
        self._vacant: list[int] = []

        self.flights: Records = np.zeros(0, FLIGHT)
        self.last_period: Longs = np.zeros(0, np.int64)
        self.stale: Flags = np.zeros(0, np.bool_)
        """It, or a price that it can meet, has changed since its value was last found."""
        self.kept: Flags = np.zeros(0, np.bool_)
        """Put again and placed on its promise, which may no longer be its best choice."""
        self.costs: Floats = np.zeros(0)
        self.anchor_costs: Floats = np.zeros(0)
        self._values: Floats = np.zeros(0)
        self._savings: Floats = np.zeros(0)
        self.choices: Choices = np.zeros((0, FIRST_LEG), np.int16)
        self.anchors: Choices = self.choices.copy()
        self.promised: Choices = self.choices.copy()
        self._quoted: Choices = self.choices.copy()
        self._reported: Choices = self.choices.copy()
        self._clear_arenas()

    @property
    def values(self) -> Floats:
        """By flight: its least cost with prices. A stale one would make the bound false."""
        self._require_fresh()
        return self._values

    @property
    def quotes(self) -> Quotes:
        """For pricing to write in."""
        return Quotes(self._values, self._savings, self._quoted)

    def better_choices(self) -> tuple[Longs, Longs, Choices]:
        """The chains for which pricing has beaten the anchors, as `chains` gives them, and what it found."""
        self._require_fresh()
        rows = np.flatnonzero((self._savings > EPSILON) & (self.flights["status"] == PLACED))
        rows, sizes = self.chains(rows)
        return rows, sizes, self._quoted[rows]

    def firsts(self, rows: Longs) -> Longs:
        """The first flight of each one's chain."""
        firsts, inbound = rows.copy(), self.flights["inbound"]
        while len(later := np.flatnonzero(inbound[firsts] != NOBODY)):
            firsts[later] = inbound[firsts[later]]
        return firsts

    def chains(self, rows: Longs) -> tuple[Longs, Longs]:
        """These flights' whole chains, one after another and each in flown order; and each one's size."""
        if self.extent.chain == 1:
            return rows, np.ones(len(rows), np.int64)
        flights = [np.unique(self.firsts(rows))]
        chains = [np.arange(len(flights[0]))]
        while len(flights[-1]):
            onward = self.flights["onward"][flights[-1]]
            flights.append(onward[onward != NOBODY].astype(np.int64))
            chains.append(chains[-1][onward != NOBODY])
        chain = np.concatenate(chains)
        return np.concatenate(flights)[np.argsort(chain, kind="stable")], np.bincount(chain)

    def with_status(self, status: int) -> Longs:
        return np.flatnonzero(self.flights["status"] == status)

    def span_with(self, first: int, last: int) -> tuple[int, int]:
        """The first and last period that these, or any flight, may need."""
        status = self.flights["status"]
        live, flies = status != EMPTY, (status > WAITING) & (self.choices[:, ROUTE] >= 0)
        leaves = self.flights["departure"] + np.minimum(self.choices[:, HOLD], 0) * flies
        first = int(leaves[live].min(initial=first))
        return first, max(first, int(self.last_period[live].max(initial=last)))

    def take_kept(self) -> Flags:
        kept, self.kept = self.kept, np.zeros_like(self.kept)
        return kept

    def take_changed(self) -> list[str]:
        rows = np.unique(np.flatnonzero(self.choices != self._reported) // self.choices.shape[1])
        rows = rows[self.flights["status"][rows] > WAITING]
        self._reported[rows] = self.choices[rows]
        return [self.flight(row).id for row in rows.tolist()]

    def add(self, flights: Sequence[Flight], packed: Packed) -> Longs:
        """Give rows to flights that are not here."""
        missing = len(flights) - len(self._vacant)
        if missing > 0:
            self._grow(len(self.given) + max(missing, len(self.given) // 4))
        self.fit(packed.extent)
        taken = [self._vacant.pop() for _ in flights]
        for row, flight in zip(taken, flights, strict=True):
            self.rows[flight.id], self.given[row] = row, flight
        rows = np.array(taken, np.int64)
        self.flights[rows], self.last_period[rows] = packed.flights, packed.last_period
        self.flights["first_link"][rows] += self._store(packed)
        self.stale[rows], self._reported[rows] = True, UNREPORTED
        self._savings[rows] = 0.0
        return rows

    def drop(self, rows: Longs) -> None:
        for row in rows.tolist():
            del self.rows[self.flight(row).id]
            self.given[row] = None
            self._vacant.append(row)
        self.flights["status"][rows], self.stale[rows] = EMPTY, False
        self.costs[rows] = self.anchor_costs[rows] = self._values[rows] = 0.0
        self._reported[rows] = self.choices[rows]
        self._dropped += len(rows)

    def flight(self, row: int) -> Flight:
        flight = self.given[row]
        assert flight is not None
        return flight

    def compact(self, windows: Longs) -> None:
        """Free the routes of flights that have left, once they outnumber those that remain."""
        if self._dropped <= max(1000, len(self.rows)):
            return
        self._clear_arenas()
        if self.rows:
            rows = list(self.rows.values())
            packed = pack([self.flight(row) for row in rows], windows)
            self.flights["first_link"][rows] = packed.flights["first_link"] + self._store(packed)

    def _require_fresh(self) -> None:
        if self.stale.any():
            raise RuntimeError("flights' values are stale until they are repriced")

    def _clear_arenas(self) -> None:
        self.links: Ints = np.zeros(0, np.int32)
        self.routes: Records = np.zeros(0, ROUTE_RECORD)
        self.legs: Ints = np.zeros((0, 4), np.int32)
        self.closed: Longs = np.zeros((0, 2), np.int64)
        self._used = dict.fromkeys(("links", "routes", "legs", "closed"), 0)
        self._dropped = 0

    def _store(self, packed: Packed) -> int:
        routes = packed.routes.copy()
        routes["first_leg"] += self._append("legs", packed.legs)
        routes["first_closed"] += self._append("closed", packed.closed)
        return self._append("links", packed.links + packed.is_route_link * self._append("routes", routes))

    def _append(self, name: str, items: NDArray[Any]) -> int:
        arena, first = getattr(self, name), self._used[name]
        end = self._used[name] = first + len(items)
        if end > len(arena):
            arena = resized(arena, max(end, 2 * len(arena)))
            setattr(self, name, arena)
        arena[first:end] = items
        return first

    def _grow(self, size: int) -> None:
        for name in _BY_FLIGHT + _CHOICES:
            setattr(self, name, resized(getattr(self, name), size))
        self._vacant[:0] = range(size - 1, len(self.given) - 1, -1)
        self.given += [None] * (size - len(self.given))

    def fit(self, extent: Extent) -> None:
        wider = extent.legs > self.extent.legs
        self.extent = Extent(*map(max, self.extent, extent))
        if wider:
            for name in _CHOICES:
                setattr(self, name, widened(getattr(self, name), FIRST_LEG + extent.legs))


def resized(array: NDArray[Any], length: int) -> NDArray[Any]:
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def widened(choices: Choices, width: int) -> Choices:
    return choices if choices.shape[1] == width else np.pad(choices, ((0, 0), (0, width - choices.shape[1])))
