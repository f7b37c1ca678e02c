"""Cuts out of a problem the long stretches of time that have no flights, and would only take up cells."""

from bisect import bisect_right
from dataclasses import replace
from math import lcm

import numpy as np

from solver.problem import MOST, Change, Firm, Problem, Route
from solver.state.blurs import MAX_OFFSET
from solver.state.packing import MAX_PERIODS, MAX_TIME

_MOST_ERROR = 2 * MAX_OFFSET
"""In periods, of take-off and flight time together."""
_LULL, _WORTH_CUTTING = 240, 1000
"""Gaps are sought once the lulls of so many periods between departures come to so many in all."""


def without_gaps(problem: Problem) -> Problem:
    """It has the same choices at the same costs, since a choice counts from its flight's departure."""
    departures = sorted(flight.departure for flight in problem.flights)
    if not departures or max(-departures[0], departures[-1]) > MAX_TIME:
        return problem
    steps = np.diff(departures)
    if steps.sum() < MAX_PERIODS and steps[steps > _LULL].sum() < _WORTH_CUTTING:
        return problem
    if any(resource.window < 1 for resource in problem.resources):
        return problem  # For the solver to refuse.
    starts, ends = _gaps(problem)
    if not starts:
        return problem
    removed = np.cumsum(np.subtract(ends, starts)).tolist()

    def moved(period: int) -> int:
        gap = bisect_right(starts, period) - 1
        return period if gap < 0 else max(period, ends[gap]) - removed[gap]

    def moved_change(change: Change, window: int) -> Change:
        slots = moved(change[0] * window) // window, moved(change[1] * window) // window, change[2]
        return Firm(*slots) if isinstance(change, Firm) else slots

    routes: dict[Route, Route] = {
        route: replace(route, closed=[(moved(start), moved(end)) for start, end in route.closed])
        for route in {route for flight in problem.flights for route in flight.routes if len(route.closed)}
    }
    return replace(
        problem,
        resources=[
            each._replace(changes=[moved_change(change, each.window) for change in each.changes])
            for each in problem.resources
        ],
        flights=[
            each._replace(
                departure=moved(each.departure), routes=[routes.get(way, way) for way in each.routes]
            )
            for each in problem.flights
        ],
    )


def _gaps(problem: Problem) -> tuple[list[int], list[int]]:
    """Where each starts and ends. Both are at the edge of a slot of every resource."""
    step = lcm(*(resource.window for resource in problem.resources))
    error = 0 if problem.hedge is None else _MOST_ERROR
    margin = max((turn.periods for turn in problem.turns), default=0) + error + 1
    flights = sorted(problem.flights, key=lambda flight: flight.departure)
    starts, ends, busy_until = [], [], flights[0].departure
    for flight in flights:
        if (start := -(-busy_until // step) * step) < (end := (flight.departure - error) // step * step):
            starts.append(start)
            ends.append(end)
        longest = max(
            (int(np.reshape(route.legs, (-1, 4))[:, MOST].sum()) for route in flight.routes), default=0
        )
        busy_until = max(flight.departure + flight.max_hold + longest + margin, busy_until)
    return starts, ends
