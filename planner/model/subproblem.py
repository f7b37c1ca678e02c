"""A flight as the solver sees it: the rules of the trade, turned into limits on its hold and its routes."""

from collections.abc import Sequence

import numpy as np

from planner.airspace.path import RouteError
from planner.events import FlightPlan
from planner.model.controls import LONGEST_HOLD_MINUTES, Orders
from planner.model.flight_state import STRANDED, FlightState, Stage, is_open
from planner.model.metering import UNMETERED
from planner.model.resources import Links
from planner.model.timing import least_hold_minutes
from planner.periods import Periods
from planner.policy import Policy
from planner.prediction.predictor import Predictor
from planner.revisions import TimingErrors
from planner.trajectory.trajectory import Option
from planner.weather.sky import Sky
from solver.problem import LEAST, MOST, NOMINAL, SECTOR, Flight, Route

_NOMINAL_ONLY = np.array([SECTOR, NOMINAL, NOMINAL, NOMINAL])
"""The columns of legs that leave no choice of speed."""
_FAIR_HOLD_MINUTES = 5
"""A hold as long as the window of an EDCT is not changed merely because the errors have grown."""
WAIT_BEYOND_MINUTES = 60
"""However late its aircraft, a leg may be held this much longer to find a slot."""


def options_of(
    plans: Sequence[FlightPlan], predictor: Predictor, sky: Sky, policy: Policy, hold_minutes: int
) -> list[tuple[Option, ...] | RouteError]:
    if policy.method == "none":
        return [
            each if isinstance(each, RouteError) else (Option(each),) for each in predictor.nominal(plans)
        ]
    return predictor.options(plans, sky, hold_minutes)


class Subproblems:
    def __init__(self, policy: Policy, periods: Periods) -> None:
        self._policy, self._periods = policy, periods
        self._max_hold = policy.max_hold_minutes // periods.minutes

    def of(
        self,
        flight: FlightState,
        orders: Orders,
        links: Links,
        earliest: int = 0,
        errors: TimingErrors | None = None,
    ) -> Flight:
        """Its routes follow its options. It may not take off before the period `earliest`."""
        hold = self.set_hold(flight, orders)
        is_stranded = flight.not_before == STRANDED and not (flight.departed or flight.frozen)
        if is_stranded:
            closed = ((flight.base, flight.base + 1),)
            least, most, routes = 0, 0, [Route(each.trajectory.legs, 0.0, closed) for each in flight.options]
        elif hold is None:
            least = max(0, max(earliest, flight.recalled, _not_before(flight)) - flight.base)
            most = max(least, self.max_hold(flight, orders))
            routes = self._routes_until(flight, flight.base + most, orders, links, errors)
        else:
            least, most, routes = hold, hold, self._routes_at(flight, flight.base + hold)
        # Frozen advice to cancel stands, even if it was given under settings that no longer allow it.
        may_cancel = hold is None or is_stranded or (flight.frozen and flight.cancelled)
        return Flight(
            id=flight.id,
            departure=flight.base,
            routes=routes,
            min_hold=least,
            max_hold=most,
            weight=flight.plan.weight,
            cancel=self._policy.cancel_cost if may_cancel else None,
            takeoff=links.takeoff if flight.position is None else (),
            landing=links.landing,
        )

    def _routes_until(
        self, flight: FlightState, last: int, orders: Orders, links: Links, errors: TimingErrors | None
    ) -> list[Route]:
        """For a flight whose take-off is the planner's to choose, up to the period `last`."""
        metering, shut = flight.metering, tuple(stop[:2] for stop in orders.stops) + links.closed_takeoffs
        # Under timing error, a change of pace or a short hold would be lost in the noise.
        if errors is not None and not shut and not links.restricted and metering.slot is None:
            shut = self._too_short(flight, errors)
        if flight.swap is not None and links.restricted and flight.takeoff > flight.base:
            # A release is free, so the solver would undo the swap to be rid of the wait for its place.
            shut += ((flight.base, flight.base + 1),)
        routes = []
        for option in flight.options:
            legs, closed, keeps_speed = option.trajectory.legs, option.closed + shut, errors is not None
            if metering is not UNMETERED or links.closed_landings:
                air, slowest = int(legs[:, NOMINAL].sum()), int(legs[:, MOST].sum())
                landings = [
                    (start - air, end - air)
                    for start, end in links.closed_landings
                    if start <= last + slowest and flight.base + int(legs[:, LEAST].sum()) < end
                ]
                closed += (*landings, *metering.closed(flight.base, last, air, self._periods.per_quarter))
                keeps_speed = keeps_speed or metering.sets_landing or bool(landings)
            routes.append(
                Route(
                    legs.take(_NOMINAL_ONLY, axis=1) if keeps_speed else legs, self.route_cost(option), closed
                )
            )
        return routes

    def _too_short(self, flight: FlightState, errors: TimingErrors) -> tuple[tuple[int, int], ...]:
        """The take-offs not worth ordering. A fair hold that it already has stays open."""
        end = flight.base + self._periods.count(least_hold_minutes(errors))
        if flight.takeoff - flight.base >= self._periods.count(_FAIR_HOLD_MINUTES):
            end = min(end, flight.takeoff)
        return ((flight.base + 1, end),) if end > flight.base + 1 else ()

    def set_hold(self, flight: FlightState, orders: Orders) -> int | None:
        """The hold, if it is not the planner's to choose."""
        if flight.departed:
            return flight.takeoff - flight.base
        if flight.stage is Stage.ROUTE_OPEN:
            takeoff = flight.takeoff
        elif orders.exempt or self._policy.method == "none":
            takeoff = flight.base
        elif orders.pin is not None:
            takeoff = self._periods.of(orders.pin.edct)
        else:
            return None
        return max(takeoff, _not_before(flight)) - flight.base

    def waiting(self, flight: FlightState, ready: int, not_before: int) -> FlightState:
        """Its next state, given when the plan has its aircraft ready and when it may leave at the soonest."""
        last = flight.base + self._periods.count(LONGEST_HOLD_MINUTES)
        beyond, until = min(self._periods.count(WAIT_BEYOND_MINUTES), self._max_hold), flight.waits_until
        # It is put off by more than it needs, so that every minute's change does not do it again.
        if ready <= last and ready + beyond // 2 > max(until, flight.base + self._max_hold):
            until = min(ready + beyond, last)
        return flight.wait(not_before if not_before <= last else STRANDED, until)

    def max_hold(self, flight: FlightState, orders: Orders) -> int:
        """Time spent waiting out a ground stop, or for a slot, does not count against the longest hold."""
        free = max(flight.base, flight.recalled)
        for start, end in sorted(stop[:2] for stop in orders.stops):
            if start <= free + self._max_hold:
                free = max(free, end)
        if flight.metering.slot is not None and flight.options:
            # In whole hours, so that a slightly later slot does not need the routes checked again.
            hour, air = self._periods.count(60), int(flight.options[0].trajectory.legs[:, NOMINAL].sum())
            wait = flight.metering.slot.landing - air - flight.base
            free = max(free, flight.base + (wait // hour + 2) * hour - self._max_hold)
        longest = self._periods.count(LONGEST_HOLD_MINUTES)
        needed = max(flight.takeoff, flight.waits_until) - flight.base
        return max(min(free - flight.base + self._max_hold, longest), needed)

    def _routes_at(self, flight: FlightState, takeoff: int) -> list[Route]:
        """A flight whose time is set keeps its speed. It changes route only for weather or a sector."""
        if flight.frozen:
            return [Route(option.trajectory.legs, self.route_cost(option)) for option in flight.options]
        passable = [i for i, option in enumerate(flight.options) if is_open(option, takeoff)]
        allowed = passable if passable and passable[0] != 0 else [0]
        allowed = allowed + [i for i in passable if flight.options[i].sectors]
        return [
            Route(
                option.trajectory.legs.take(_NOMINAL_ONLY, axis=1),
                self.route_cost(option),
                () if i in allowed else ((takeoff, takeoff + 1),),
            )
            for i, option in enumerate(flight.options)
        ]

    def route_cost(self, option: Option) -> float:
        return self._policy.air_cost * option.extra_minutes + self._policy.fuel_cost * option.fuel_minutes


def _not_before(flight: FlightState) -> int:
    """A stranded flight is dealt with otherwise."""
    return 0 if flight.not_before == STRANDED else flight.not_before
