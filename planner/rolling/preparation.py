"""Gives the flights that events have touched their routes under the present sky, and their subproblems."""

from collections import defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from planner.airspace.path import RouteError
from planner.model.controls import Controls, Orders
from planner.model.filing import reckoned, reroute_of
from planner.model.flight_state import FlightState, Stage, is_open
from planner.model.resources import Resources
from planner.model.subproblem import Subproblems, options_of
from planner.model.timing import hedge_for, least_hold_minutes
from planner.periods import Periods
from planner.policy import Policy
from planner.prediction.predictor import Predictor
from planner.revisions import Refusal, TimingErrors
from planner.rolling.adjusting.aircraft import Aircraft
from planner.rolling.adjusting.sequencing import Sequencing
from planner.rolling.index import FlightIndex
from planner.rolling.published import PublishedHolds
from planner.rolling.solver_session import SolverSession
from planner.rolling.window import Need, Window
from planner.trajectory.trajectory import Option
from planner.weather.sky import Sky
from solver.problem import MOST


class Preparation:
    def __init__(
        self,
        window: Window,
        published: PublishedHolds,
        index: FlightIndex,
        session: SolverSession,
        resources: Resources,
        controls: Controls,
        aircraft: Aircraft,
        sequencing: Sequencing,
        predictor: Predictor,
        sky: Sky,
        policy: Policy,
    ) -> None:
        self._window, self._published, self._index = window, published, index
        self._session, self._resources, self._controls = session, resources, controls
        self._predictor, self._sky, self._policy = predictor, sky, policy
        self._aircraft, self._sequencing = aircraft, sequencing
        self._periods = Periods(policy.period_minutes)
        self._subproblems = Subproblems(policy, self._periods)
        self.errors: TimingErrors | None = None

    def plan_for(self, errors: TimingErrors | None) -> None:
        """Flights that can still be moved are posed anew if the shortest instruction worth giving changes."""
        floors = {each and least_hold_minutes(each) for each in (errors, self.errors)}
        self.errors = errors
        self._session.set_hedge(hedge_for(errors, self._policy))
        for flight in self._window.flights.values() if len(floors) > 1 else ():
            if not flight.frozen:
                self._window.request(flight.id, Need.SUBPROBLEM)

    def run(self, warned: int) -> tuple[int, list[Refusal]]:
        """`warned` is the first period that a crew could make. Returns the count predicted, and refusals."""
        window = self._window
        unrouted = window.take(Need.ROUTES)
        predicted, refusals = len(unrouted), self._predict(unrouted)
        for flight in window.awaiting(Need.SUBPROBLEM):
            flight = window.update(flight.take_up_inherited())
            if (flight.frozen or flight.departed) and window.over_at(flight) <= window.now:
                window.end(flight.id)
        heading = window.take(Need.DIVERSION)
        if heading and self._policy.method != "none":
            predicted += self._divert([flight for flight in heading if flight.is_airborne(window.now)])
        for flight in window.awaiting(Need.SUBPROBLEM):
            self._aircraft.touch(flight.id)
        self._aircraft.follow()
        self._sequencing.prepare(warned)
        if waiting_longer := window.take(Need.ROUTES):
            predicted, refusals = predicted + len(waiting_longer), refusals + self._predict(waiting_longer)
        for flight in window.take(Need.SUBPROBLEM):
            self._pose(flight, warned)
        return predicted, refusals

    def penalty(self, flight: FlightState) -> float:
        """What it costs to move the flight. The first-come baseline moves flights up for any gain."""
        if flight.swap is not None:
            return self._policy.cancel_cost / 2
        is_promised = flight.id in self._published.holds and self._policy.method == "optimise"
        return self._policy.change_penalty if is_promised else 0.0

    def _predict(self, flights: Sequence[FlightState]) -> list[Refusal]:
        by_reach: dict[int, list[FlightState]] = defaultdict(list)
        for flight in flights:
            by_reach[self._reach_minutes(flight)].append(flight)
        refusals = []
        for minutes, group in by_reach.items():
            found = options_of(
                [each.flying for each in group], self._predictor, self._sky, self._policy, minutes
            )
            for flight, options in zip(group, found, strict=True):
                if isinstance(options, RouteError):
                    refusals.append(Refusal("flight", flight.id, str(options), flight.plan.version))
                    self._window.end(flight.id)
                else:
                    self._offer(flight, options, minutes)
        return refusals

    def _reach_minutes(self, flight: FlightState) -> int:
        """How long after its schedule the flight could leave."""
        orders = self._controls.orders(flight)
        hold = max(
            self._subproblems.max_hold(flight, orders), self._subproblems.set_hold(flight, orders) or 0
        )
        return (flight.base + hold - self._periods.of(flight.plan.departure)) * self._periods.minutes

    def _offer(self, flight: FlightState, options: tuple[Option, ...], reach_minutes: int) -> None:
        """Ways round sectors stay on offer, and so does a given reroute, though its storm may be gone."""
        had, kept = flight.assignment(), [option for option in flight.options if option.sectors]
        if had and had.reroute and self._published.binding(flight.id) is not None:
            kept.append(had.reroute)
        for option in kept:
            if all(option.way != other.way for other in options):
                options += (self._predictor.reassess(option, flight.flying, self._sky, reach_minutes),)
        offered = flight.offer(options)
        if self._window.update(offered).choice is None:
            self._window.request(flight.id, Need.SUBPROBLEM)

    def _pose(self, flight: FlightState, warned: int) -> None:
        now, orders = self._window.now, self._controls.orders(flight)
        is_told = self._published.binding(flight.id) is not None
        if flight.frozen and not flight.is_airborne(now):
            flight = _clear_of_weather(flight, is_told)
        if orders.exempt and not flight.frozen and not flight.departed and flight.base < now:
            flight = flight.rebase(now)
        earliest = 0
        if is_told and flight.choice is not None:
            earliest = warned if flight.cancelled else min(warned, flight.takeoff)
        subproblem = self._subproblems.of(
            flight, orders, self._resources.links(flight), earliest, self.errors
        )
        if not flight.frozen and not self._may_start_from_choice(flight, orders, warned):
            flight = flight.inherit(flight.assignment())
        self._window.update(flight.pose(subproblem, self.penalty(flight)))
        self._session.pose(flight.id)

        routes = [option.trajectory for option in flight.options]
        end = flight.base + subproblem.max_hold + max(sum(route.legs[:, MOST].tolist()) for route in routes)
        self._index.put(
            flight.id, flight.origin.icao, flight.destination.icao, routes, (flight.base, end + 1)
        )

    def _may_start_from_choice(self, flight: FlightState, orders: Orders, warned: int) -> bool:
        """A time that has been set for a flight is no subject for a promise or for notice."""
        hold = self._subproblems.set_hold(flight, orders)
        if hold is None or flight.choice is None:
            return True
        is_kept = not flight.cancelled and flight.choice.hold == hold
        return is_kept and flight.stage is not Stage.ROUTE_OPEN and flight.takeoff >= warned

    def _divert(self, flights: Sequence[FlightState]) -> int:
        """Reroutes airborne flights from where they are reckoned to be. Returns how many were looked at."""
        window, now = self._window, self._periods.start(self._window.now)
        may_close = any(cell.avoid for cell in self._sky.cells.cells)
        threatened = [flight for flight in flights if may_close and self._is_threatened(flight)]
        for flight in flights:
            window.note_weather(flight.id, inside=False)
        plans = [
            flight.onward_from(reckoned(flight, max(now, flight.start(self._periods)), self._periods))
            for flight in threatened
        ]
        found = self._predictor.options(plans, self._sky, 0) if plans else []
        for flight, plan, options in zip(threatened, plans, found, strict=True):
            assert plan.position is not None
            period = self._periods.of(plan.position.time)
            if isinstance(options, RouteError) or not any(is_open(option, period) for option in options):
                window.note_weather(flight.id, inside=True)
            elif not is_open(options[0], period):
                given_route = reroute_of(self._published.binding(flight.id))
                window.thaw(flight.start_from(plan.position, period, given_route).offer(options))
        return len(plans)

    def _is_threatened(self, flight: FlightState) -> bool:
        if flight.choice is None:
            return False
        plan = replace(flight.flying, departure=flight.start(self._periods))
        return not is_open(self._predictor.reassess(flight.option, plan, self._sky, 0), flight.takeoff)


def _clear_of_weather(flight: FlightState, is_told: bool) -> FlightState:
    """If a storm closes a frozen flight's route, its published time stands while any route is open then.

    Otherwise it is planned again: no promise sends a flight from the ground into an `avoid` storm.
    """
    if flight.cancelled or is_open(flight.option, flight.takeoff):
        return flight
    return flight.thaw(route_only=is_told and any(is_open(each, flight.takeoff) for each in flight.options))
