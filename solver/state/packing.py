"""Turns flights into arrays, and checks them against the model's rules and the limits of size."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from solver.arrays import Choices, Flags, Ints, Longs, Records
from solver.layout import CANCEL, FLIGHT, NEVER, NOBODY, ROUTE_RECORD, WAITING
from solver.problem import LEAST, MOST, NO_SECTOR, NOMINAL, SECTOR, Choice, Flight, ProblemError, Route
from solver.runtime.threads import Extent

MAX_PERIODS = 10_000
"""The longest hold, the longest leg, and the most that a route's legs may vary in all."""
MAX_LEGS = 500
MAX_LINKS = 100
"""The most routes, take-off resources or landing resources of one flight."""
MAX_TIMINGS = 8
MAX_COST = 1e12
MAX_TIME = 2**40


class Packed(NamedTuple):
    """A batch of flights. Offsets and route numbers count from the start of the batch's own arrays."""

    flights: Records
    links: Ints
    is_route_link: Flags
    routes: Records
    legs: Ints
    closed: Longs
    last_period: Longs  # by flight: the latest that it can land; -NEVER if it needs no cells
    rigid: Flags  # by flight: it has just one way to fly
    extent: Extent


def pack(flights: Sequence[Flight], windows: Longs) -> Packed:
    """`windows` are the resources'. Raises ProblemError, naming the first flight at fault."""
    numbers: dict[Route, int] = {}
    flat: list[int] = []
    for flight in flights:
        flat += flight.takeoff
        flat += flight.landing
        for route in flight.routes:
            flat.append(numbers.setdefault(route, len(numbers)))

    def require(holds: Flags, cause: str) -> None:
        if not holds.all():
            raise ProblemError(f"flight {flights[int(np.argmin(holds))].id!r}: {cause}")

    records, counts = _flight_records(flights, require)
    links = np.array(flat, np.int64)
    owner = np.repeat(np.arange(len(flights)), counts.sum(axis=1))
    is_route = np.repeat(np.tile([False, False, True], len(flights)), counts.ravel())
    known = is_route | ((links >= 0) & (links < len(windows)))
    require(np.bincount(owner, ~known) == 0, "it takes off or lands at a resource that does not exist")

    takeoffs, landings, offers = counts.T
    offered, first_offer = links[is_route], np.cumsum(offers) - offers

    def most_of_routes(values: Longs | Flags) -> Longs:
        return np.maximum.reduceat(values[offered].astype(np.int64), first_offer)

    def require_of_routes(holds: Flags, cause: str) -> None:
        require(most_of_routes(~holds) == 0, cause)

    routes, legs, closed = _route_records(list(numbers), windows, require_of_routes)
    totals = np.cumsum(np.vstack([np.zeros((1, 4), np.int64), legs]), axis=0)
    totals = totals[routes["first_leg"] + routes["legs"]] - totals[routes["first_leg"]]
    play = most_of_routes(totals[:, MOST] - totals[:, LEAST])
    require(play <= MAX_PERIODS, f"a route's legs may vary by at most {MAX_PERIODS} periods in all")

    may_cancel = np.isfinite(records["cancel"])
    for index in np.flatnonzero(~may_cancel & (most_of_routes(routes["closed"]) > 0)).tolist():
        if not _can_leave(flights[index]):
            raise ProblemError(
                f"flight {flights[index].id!r}: its routes are closed and it cannot be cancelled"
            )

    leg_count, width = most_of_routes(routes["legs"]), records["max_hold"] + play + 1
    last_period = records["departure"] + records["max_hold"] + most_of_routes(totals[:, MOST])
    needs_cells = takeoffs + landings + most_of_routes(totals[:, SECTOR] - NO_SECTOR * routes["legs"]) > 0
    return Packed(
        flights=records,
        links=links.astype(np.int32),
        is_route_link=is_route,
        routes=routes,
        legs=legs,
        closed=closed,
        last_period=np.where(needs_cells, last_period, -NEVER),
        rigid=~may_cancel & (records["routes"] == 1) & (play == 0) & (records["max_hold"] == 0),
        extent=Extent(
            legs=int(leg_count.max()),
            labels=int(((leg_count + 1) * width).max()),
            periods=int(width.max() + legs[:, MOST].max(initial=0)),
            spans=int((leg_count + takeoffs + landings).max()),
        ),
    )


Require = Callable[[Flags, str], None]


def _flight_records(flights: Sequence[Flight], require: Require) -> tuple[Records, Longs]:
    # zip would make an iterator for each flight, and so many new objects set off the garbage collector.
    fields = (list(map(itemgetter(field), flights)) for field in range(1, len(Flight._fields)))
    departure, routes, max_hold, weight, cancel, takeoff, landing, min_hold = fields
    counts = np.array([list(map(len, part)) for part in (takeoff, landing, routes)], np.int64).T
    # As floats, so that a number too large for an integer is refused like any other.
    leaves, least, most, weights = np.array([departure, min_hold, max_hold, weight], np.float64)
    cancels = np.array([np.inf if cost is None else cost for cost in cancel], np.float64)
    require(np.array(list(map(len, routes))) > 0, "it has no route")
    require(counts.max(axis=1) <= MAX_LINKS, f"it may have at most {MAX_LINKS} routes or airport resources")
    require(np.abs(leaves) <= MAX_TIME, "its departure is out of range")
    require(
        (least >= 0) & (least <= most) & (most <= MAX_PERIODS), f"its hold must lie in 0 to {MAX_PERIODS}"
    )
    require((weights >= 0) & (weights <= MAX_COST), f"its weight must lie in 0 to {MAX_COST:g}")
    forbidden = cancels == np.inf
    require((cancels >= 0) & (forbidden | (cancels <= MAX_COST)), f"cancelling must cost 0 to {MAX_COST:g}")

    records = np.zeros(len(flights), FLIGHT)
    records["inbound"] = records["onward"] = NOBODY
    records["not_before"], records["land_by"] = -NEVER, NEVER
    records["departure"], records["weight"], records["status"] = leaves, weights, WAITING
    records["cancel"] = cancels * np.where(forbidden, 1.0, weights)
    records["min_hold"], records["min_hold_limit"], records["max_hold"] = least, least, most
    records["takeoffs"], records["landings"], records["routes"] = counts.T
    records["first_link"] = np.cumsum(counts.sum(axis=1)) - counts.sum(axis=1)
    return records, counts


def _route_records(routes: Sequence[Route], windows: Longs, require: Require) -> tuple[Records, Ints, Longs]:
    records = np.zeros(len(routes), ROUTE_RECORD)
    records["cost"] = [route.cost for route in routes]
    records["legs"] = [len(route.legs) for route in routes]
    records["closed"] = [len(route.closed) for route in routes]
    records["first_leg"] = np.cumsum(records["legs"]) - records["legs"]
    records["first_closed"] = np.cumsum(records["closed"]) - records["closed"]
    require((records["cost"] >= 0) & (records["cost"] <= MAX_COST), f"a route must cost 0 to {MAX_COST:g}")
    require(records["legs"] <= MAX_LEGS, f"a route may have at most {MAX_LEGS} legs")
    legs = np.concatenate([route.legs for route in routes]).astype(np.int32, copy=False).reshape(-1, 4)
    closed = np.array([span for route in routes for span in route.closed], np.int64).reshape(-1, 2)

    def require_of_legs(holds: Flags, cause: str) -> None:
        if not holds.all():
            owner = np.repeat(np.arange(len(routes)), records["legs"])
            require(np.bincount(owner, ~holds, len(routes)) == 0, cause)

    sector, least, nominal, most = (legs[:, column] for column in (SECTOR, LEAST, NOMINAL, MOST))
    require_of_legs(
        (least >= 0) & (least <= nominal) & (nominal <= most) & (most <= MAX_PERIODS),
        f"a leg needs 0 <= least <= nominal <= most <= {MAX_PERIODS}",
    )
    require_of_legs((sector >= NO_SECTOR) & (sector < len(windows)), "a leg's sector does not exist")
    require_of_legs(np.append(windows, 1)[sector] == 1, "a leg's sector must have a window of 1")
    return records, np.ascontiguousarray(legs), closed


def _can_leave(flight: Flight) -> bool:
    for route in flight.routes:
        period = flight.departure + flight.min_hold
        for start, end in sorted(route.closed):
            if start <= period < end:
                period = end
        if period <= flight.departure + flight.max_hold:
            return True
    return False


def fits(flight: Flight, choice: Choice) -> bool:
    return (
        choice.route < len(flight.routes)
        and len(choice.legs) == len(flight.routes[choice.route].legs)
        and abs(choice.hold) <= MAX_PERIODS
        and all(0 <= spent <= MAX_PERIODS for spent in choice.legs)
    )


def allows(flight: Flight, choice: Choice) -> bool:
    if choice.cancelled:
        return flight.cancel is not None
    if not (fits(flight, choice) and flight.min_hold <= choice.hold <= flight.max_hold):
        return False
    route = flight.routes[choice.route]
    if any(start <= flight.departure + choice.hold < end for start, end in route.closed):
        return False
    return all(
        leg[LEAST] <= spent <= leg[MOST] for leg, spent in zip(route.legs.tolist(), choice.legs, strict=True)
    )


def write_choice(choice: Choice, row: Choices) -> None:
    numbers = (CANCEL,) if choice.cancelled else (choice.route, choice.hold, *choice.legs)
    row[: len(numbers)], row[len(numbers) :] = numbers, 0
