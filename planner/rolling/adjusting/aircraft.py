"""Follows each aircraft from leg to leg, and keeps every leg waiting for it."""

import numpy as np

from planner.airspace.navdata import Fix
from planner.airspace.path import RouteError
from planner.airspace.sphere import distance_nm
from planner.events import FlightPlan, Withdrawal
from planner.model.controls import Controls
from planner.model.flight_state import STRANDED, FlightState, Stage, nominal
from planner.model.rotations import Wait, ready_after, turn_periods, usual_turn_minutes
from planner.model.subproblem import WAIT_BEYOND_MINUTES, Subproblems
from planner.model.timing import least_hold_minutes
from planner.periods import Periods
from planner.policy import Policy
from planner.revisions import TimingErrors
from planner.rolling.adjusting.legs import Leg, Legs
from planner.rolling.agenda import Queue, ShallowDict
from planner.rolling.published import PublishedHolds
from planner.rolling.solver_session import SolverSession
from planner.rolling.versions import Versions
from planner.rolling.window import Need, Window
from planner.world import World
from solver.problem import NO_SECTOR, Flight, Route, Turn

STEP_MINUTES = 5
"""A leg that has been told a time is not moved by less than this for its aircraft's sake."""
LOOK_AHEAD_MINUTES = 720
"""How long after an aircraft's last leg in the window its further legs are charged for."""
_ROUGH_KT, _ROUGH_EXTRA_MINUTES = 470, 12
"""The flying time of a leg that has no route yet."""


class Aircraft:
    """Owns the legs, the length of each turn, and what each leg waits for.

    The solver keeps the turns between flights that it can move. This tells it of them, and does what the
    solver cannot: it reopens frozen legs, moves set times, and remembers flights that have landed.
    """

    def __init__(
        self,
        world: World,
        policy: Policy,
        window: Window,
        published: PublishedHolds,
        session: SolverSession,
        controls: Controls,
    ) -> None:
        self._world, self._policy, self._window = world, policy, window
        self._published, self._session, self._controls = published, session, controls
        self._periods = Periods(policy.period_minutes)
        self._subproblems = Subproblems(policy, self._periods)
        self._legs = Legs(self._periods)
        self._turns: dict[str, tuple[tuple[object, ...], int | None]] = ShallowDict()
        """By next leg: what its turn was worked out from, and the answer."""
        self._waits: dict[str, Wait] = ShallowDict()
        self._inherited: dict[str, Wait] = ShallowDict()
        """What instructions of an earlier run say of inbound flights that are over."""
        self._eased = Queue()
        self._noise = 0
        """The periods by which flights miss their times anyway."""

    def allow_for(self, errors: TimingErrors | None) -> None:
        self._noise = 0 if errors is None else max(1, self._periods.count(least_hold_minutes(errors)))

    def only_waits(self, flight: FlightState) -> bool:
        """Whether its time is merely a guess at when its aircraft will be ready, which must not keep it."""
        wait = self._waits.get(flight.id)
        if not self._noise or wait is None:
            return False
        return flight.base < wait.ready > flight.takeoff - max(self._noise, self._periods.count(STEP_MINUTES))

    def take(self, event: FlightPlan | Withdrawal, before: FlightState | None) -> None:
        """Takes a flight's message once the window has. `before` is the state that the window had."""
        if not self._policy.rotations or self._policy.method == "none":
            return
        self._note_ended()
        if isinstance(event, FlightPlan) and event.status != "cancelled":
            self._legs.file(event, is_ahead=self._is_ahead(event))
        leg = self._legs.get(event.id)
        if event.status == "landed" and leg is not None and (before is not None or not leg.is_over):
            self._legs.end(event.id, self._window.now)
        elif event.status == "cancelled" and not self._legs.is_stranded(event.id):
            # Its airline has cancelled it unasked, and will have other plans for the legs that follow.
            self._legs.remove(event.id)
        if self._legs.get(event.id) is None:
            self._let_go(event.id)

    def resume(self, plan: FlightPlan, versions: Versions) -> None:
        """Takes a flight of an earlier run."""
        if not self._policy.rotations or self._policy.method == "none" or plan.status == "cancelled":
            return
        hold = self._published.binding(plan.id)
        self._legs.resume(plan, hold, versions.first_departures.get(plan.id), is_ahead=self._is_ahead(plan))
        if hold is not None and hold.cause in versions.flights and self._legs.get(plan.id):
            # If its inbound is over, this is all that is left to say when the aircraft is ready.
            latest = self._window.now + self._usual_turn(plan)
            ready = STRANDED if hold.status == "cancelled" else min(self._periods.of(hold.edct), latest)
            self._waits[plan.id] = self._inherited[plan.id] = Wait(hold.cause, ready)

    def forget(self, id: str) -> None:
        self._legs.remove(id)
        self._let_go(id)

    def forget_turns(self) -> None:
        """Flying times have changed, and with them the turns that the schedule leaves."""
        self._turns.clear()

    def touch(self, id: str) -> None:
        """The flight's times or stage may have changed."""
        self._legs.touch(id)

    def end_revision(self) -> None:
        """A leg's wait is shortened only once in a revision, so that following and solving come to an end."""
        for id in self._eased.take():
            self._legs.touch(id)

    def wait_of(self, id: str) -> Wait | None:
        return self._waits.get(id)

    def follow(self) -> None:
        """Brings every aircraft that has been touched up to date, and asks for legs to be posed anew."""
        self._note_ended()
        for legs in self._legs.take_touched():
            inbound, last_movable = None, None
            for leg in legs:
                flight = self._window.flights.get(id := leg.id)
                if flight is not None:
                    last_movable = None if flight.frozen else leg.place
                    self._session.set_stand_in(id, None)
                    self._follow(inbound, leg, flight)
                elif not self._stand_in(inbound, leg, last_movable):
                    last_movable = None
                    self._session.set_stand_in(id, None)
                    self._session.set_turn(id, None)
                inbound = leg

    def _follow(self, inbound: Leg | None, leg: Leg, flight: FlightState) -> None:
        """For a leg in the window."""
        if flight.departed:
            self._session.set_turn(leg.id, None)
            return
        orders, former = self._controls.orders(flight), self._waits.pop(leg.id, None)
        periods = None if inbound is None else self._turn(inbound, leg, former)
        before = None if inbound is None or periods is None else self._window.flights.get(inbound.id)
        wait, turn = None if inbound is None or periods is None else self._wait(inbound, periods), None
        if before is not None or not leg.is_resumed:
            self._inherited.pop(leg.id, None)
        elif (inherited := self._inherited.get(leg.id)) and (wait is None or wait.ready < inherited.ready):
            wait = inherited
        if wait is not None:
            self._waits[leg.id] = wait
        if before is not None and periods is not None and not flight.frozen and not orders.exempt:
            turn = Turn(before.id, leg.id, periods)
        self._session.set_turn(leg.id, turn)
        is_set = not flight.frozen and self._subproblems.set_hold(flight, orders) is not None
        self._keep_waiting(
            flight, wait, former, is_firm=is_set or before is None or before.frozen or before.departed
        )

    def _wait(self, inbound: Leg, periods: int) -> Wait | None:
        if flight := self._window.flights.get(inbound.id):
            return Wait(inbound.id, ready_after(flight, periods))
        if not inbound.is_over:
            return Wait(inbound.id, self._periods.of(inbound.departure) + self._rough_air(inbound) + periods)
        return None if inbound.landed is None else Wait(inbound.id, min(inbound.landed + periods, STRANDED))

    def _keep_waiting(
        self, flight: FlightState, wait: Wait | None, former: Wait | None, *, is_firm: bool
    ) -> None:
        """`is_firm` unless the solver can weigh the inbound's time against this leg's."""
        window, hold = self._window, self._published.binding(flight.id)
        ready = wait.ready if wait is not None and wait.ready > flight.base else 0
        is_late = not flight.cancelled and ready > max(flight.takeoff, window.now - 1)
        if flight.frozen and not is_late:
            is_held_for_it = hold is not None and former is not None and hold.cause == former.inbound
            if not (is_held_for_it and _is_another(former, wait)) or flight.is_airborne(window.now):
                return
        not_before, step = ready if is_firm else 0, self._periods.count(STEP_MINUTES)
        if not_before and hold is not None and not flight.cancelled:
            told = self._periods.of(hold.edct)
            if abs(not_before - told) < step:
                not_before = told + step if not_before > told else told
        if not_before < flight.not_before:
            not_before = flight.not_before if flight.id in self._eased else not_before
            self._eased.add(flight.id)
        waiting = self._subproblems.waiting(flight, ready, not_before)
        if flight.frozen or (is_late and flight.stage is Stage.ROUTE_OPEN):
            window.thaw(waiting)
            self._legs.touch(flight.id)
        elif waiting is not flight:
            window.request(window.update(waiting).id, Need.SUBPROBLEM)
        if waiting.waits_until > flight.waits_until:
            window.request(flight.id, Need.ROUTES)

    def _stand_in(self, inbound: Leg | None, leg: Leg, last_movable: int | None) -> bool:
        """Give the solver a leg beyond the window, as its schedule alone, if the plan could make it late."""
        if inbound is None or last_movable is None or leg.is_over:
            return False
        periods = self._turn(inbound, leg, None)
        if periods is None or leg.place > last_movable + self._periods.count(LOOK_AHEAD_MINUTES):
            return False
        departure, known = self._periods.of(leg.departure), self._session.stand_ins.get(leg.id)
        if known is None or (known.departure, known.weight) != (departure, leg.plan.weight):
            air, policy = self._rough_air(leg), self._policy
            route = Route(np.array([[NO_SECTOR, air, air, air]], np.int32))
            most = self._periods.count(policy.max_hold_minutes + WAIT_BEYOND_MINUTES)
            flight = Flight(leg.id, departure, [route], most, leg.plan.weight, policy.cancel_cost)
            self._session.set_stand_in(leg.id, flight)
        self._session.set_turn(leg.id, Turn(inbound.id, leg.id, periods))
        return True

    def _turn(self, inbound: Leg, leg: Leg, former: Wait | None) -> int | None:
        before = self._window.flights.get(inbound.id)
        is_beyond = before is None and not inbound.is_over
        facts, known = (inbound.plan, leg.plan, is_beyond), self._turns.get(leg.id)
        if known is not None and known[0] == facts:
            return known[1]
        air = self._rough_air(inbound) if is_beyond else self._air(inbound, before)
        navdata, flight = self._world.navdata, self._window.flights.get(leg.id)
        periods = None if air is None else turn_periods(inbound.plan, leg.plan, air, navdata, self._policy)
        landing = inbound.landed if before is None else before.landing
        # After a restart the inbound's schedule may be lost, but the published times left room for the turn.
        was_late = (former and former.inbound == inbound.id) or (periods is not None and inbound.has_left)
        if was_late and leg.is_resumed and inbound.is_resumed and flight is not None and landing is not None:
            periods = max(periods or 0, min(flight.takeoff - landing, self._usual_turn(inbound.plan)))
        self._turns[leg.id] = facts, periods
        return periods

    def _air(self, leg: Leg, flight: FlightState | None) -> int | None:
        """Periods in the air as filed."""
        if flight is not None and flight.options and flight.position is None:
            return sum(nominal(flight.options[0].trajectory))
        (trajectory,) = self._world.predictor.nominal([leg.plan])
        return None if isinstance(trajectory, RouteError) else sum(nominal(trajectory))

    def _rough_air(self, leg: Leg) -> int:
        airports = map(self._world.navdata.airport, (leg.plan.origin, leg.plan.destination))
        miles = distance_nm(*(Fix("", airport.lat, airport.lon) for airport in airports))
        return self._periods.count(_ROUGH_EXTRA_MINUTES + 60 * miles / _ROUGH_KT)

    def _usual_turn(self, plan: FlightPlan) -> int:
        return self._periods.count(usual_turn_minutes(plan.aircraft, self._policy))

    def _is_ahead(self, plan: FlightPlan) -> bool:
        """It is in the window, or has yet to come into it."""
        is_later = plan.status != "landed" and self._periods.of(plan.departure) > self._window.now
        return is_later or plan.id in self._window.flights

    def _note_ended(self) -> None:
        for flight in self._window.take_ended():
            landing = flight.landing if flight.options else None
            self._legs.end(flight.id, STRANDED if flight.cancelled else landing)

    def _let_go(self, id: str) -> None:
        """The flight is no leg of any aircraft."""
        former = self._waits.pop(id, None)
        self._turns.pop(id, None)
        self._inherited.pop(id, None)
        self._session.set_turn(id, None)
        self._session.set_stand_in(id, None)
        if former is not None and (flight := self._window.flights.get(id)) and not flight.departed:
            self._keep_waiting(flight, None, former, is_firm=True)


def _is_another(former: Wait | None, wait: Wait | None) -> bool:
    """The leg no longer waits for the flight that it did, or that flight is to fly after all."""
    if former is None or wait is None:
        return former is not wait
    return wait.inbound != former.inbound or former.ready == STRANDED != wait.ready
