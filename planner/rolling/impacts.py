"""Which flights a storm, a restriction or a control touches, and how far into the freeze it reaches."""

from planner.airspace.centers import Centers
from planner.events import Control, GroundStop, Program, Restriction, Swap
from planner.model.flight_state import FlightState
from planner.model.limits import Limits
from planner.model.resources import Resources
from planner.model.scopes import in_scope
from planner.periods import Periods
from planner.policy import Policy
from planner.prediction.reroutes import LIKELY_HOLD_SECONDS
from planner.rolling.index import FlightIndex
from planner.rolling.published import PublishedHolds
from planner.rolling.solver_session import SolverSession
from planner.rolling.window import Need, Window
from planner.weather.sky import SkyChange


class Impacts:
    def __init__(
        self,
        window: Window,
        published: PublishedHolds,
        index: FlightIndex,
        session: SolverSession,
        resources: Resources,
        limits: Limits,
        policy: Policy,
        centers: Centers,
    ) -> None:
        self._centers = centers
        self._window, self._published, self._index = window, published, index
        self._session, self._resources, self._limits = session, resources, limits
        self._periods = Periods(policy.period_minutes)
        self._freeze = self._periods.count(policy.freeze_minutes)
        self._controls_flights = policy.method != "none"

    def weather(self, change: SkyChange) -> None:
        window = self._window
        for name in self._limits.changed_by(change):
            self._session.reshape(name)
        if not change or not self._controls_flights or change.to_period <= window.now:
            return
        self._session.note_disruption()
        for cell, area in change.areas.items():
            start, end = (int(time // (60 * self._periods.minutes)) for time in (cell.start, cell.end))
            for id in self._index.crossing(area, max(start, window.now), end + 1):
                flight = window.flights[id]
                if cell.avoid and flight.is_airborne(window.now):
                    window.request(id, Need.DIVERSION)
                elif not window.awaits(id, Need.ROUTES) and self._could_meet(flight, change, cell.avoid):
                    window.request(id, Need.ROUTES)

    def restriction(self, before: Restriction | None, after: Restriction | None) -> None:
        """The solver itself finds the movable flights in slots that have changed."""
        self._session.note_disruption()
        if before is not None:
            self._session.reshape(before.resource)
            for id in self._index.starting(self._window.now + self._freeze):
                hold = self._published.binding(id)
                if hold is not None and hold.cause == before.resource:
                    self._window.request(id, Need.RELEASE)
        if after is not None:
            self._session.reshape(after.resource)
            if airport := self._limits.airport_of(after.resource):
                self._restrict_airport(airport, after)
            else:
                sector = self._resources.index[after.resource]
                for id in self._index.entering(sector, *self._limits.slots(after)):
                    self._make_firm(self._window.flights[id])

    def control(self, control: Control) -> None:
        """The control has come or gone."""
        window = self._window
        if isinstance(control, GroundStop):
            self._ground_stop(control)
        elif isinstance(control, Program):
            self._session.note_disruption()
        elif isinstance(control, Swap):
            for flight in map(window.flights.get, control.flights):
                if flight is not None and flight.swap == control.id:
                    window.update(flight.swapped_by(None))
                    window.request(flight.id, Need.SUBPROBLEM)
        elif (flight := window.flights.get(control.flight)) and not flight.is_airborne(window.now):
            self._replan(flight.swapped_by(None))

    def _could_meet(self, flight: FlightState, change: SkyChange, avoid: bool) -> bool:
        """The index knows where and roughly when. This knows the heights and times, and spares a search."""
        if flight.subproblem is None or (flight.frozen and not avoid):
            return False
        seconds = 60.0 * self._periods.minutes
        reach = seconds * (flight.subproblem.max_hold + 2) if avoid else LIKELY_HOLD_SECONDS
        first = seconds * flight.base
        return any(change.concerns(option.trajectory, first, first + reach) for option in flight.options)

    def _restrict_airport(self, airport: str, restriction: Restriction) -> None:
        window = self._window
        is_new = self._resources.include(restriction.resource)
        catches = self._controls_flights and not restriction.resource.endswith(".arrivals")
        first, end = self._limits.slots(restriction)
        for id in self._index.using(airport):
            flight = window.flights[id]
            if is_new or not (flight.frozen or flight.departed):
                window.request(id, Need.SUBPROBLEM)
            quarter = flight.takeoff // self._periods.per_quarter
            is_caught = flight.origin.icao == airport and first <= quarter < end
            is_untold = flight.frozen and self._published.binding(id) is None
            if catches and is_caught and is_untold and not flight.is_airborne(window.now):
                window.thaw(flight)
            else:
                self._make_firm(flight)

    def _make_firm(self, flight: FlightState) -> None:
        """A flight that may leave when it is ready could leave into a restriction, so it is planned again."""
        is_estimate = self._published.is_estimate(flight.id) and not flight.is_airborne(self._window.now)
        if is_estimate and (not flight.options or self._resources.meets_restriction(flight)):
            self._window.thaw(flight)

    def _ground_stop(self, stop: GroundStop) -> None:
        window = self._window
        self._session.note_disruption()
        start, end = self._periods.of(stop.valid_from), self._periods.after(stop.valid_to)
        for id in self._index.using(stop.airport):
            flight, hold = window.flights[id], self._published.binding(id)
            is_bound_there = flight.destination.icao == stop.airport and flight.base < end
            if not is_bound_there or flight.is_airborne(window.now):
                continue
            is_covered = in_scope(stop.scope, flight.origin, flight.destination, self._centers)
            if not is_covered:
                continue
            is_caught = start <= flight.takeoff < end or self._published.is_estimate(id)
            if not flight.frozen or is_caught or (hold and hold.cause == stop.id):
                self._replan(flight)

    def _replan(self, flight: FlightState) -> None:
        """It may now leave later than its routes have been checked against the weather for."""
        self._window.thaw(flight)
        self._window.request(flight.id, Need.ROUTES)
