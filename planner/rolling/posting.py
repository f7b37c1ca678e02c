"""Turns the choices of flights into instructions, and so into promises."""

from collections.abc import Sequence

from msgspec.structs import replace

from planner.model.controls import NO_ORDERS, Controls, Orders
from planner.model.flight_state import FlightState, is_open
from planner.model.resources import Resources
from planner.model.telling.instructions import instruct
from planner.model.telling.reasons import Reasons
from planner.periods import Periods
from planner.revisions import Hold
from planner.rolling.adjusting.aircraft import Aircraft
from planner.rolling.oversight.advice import Advice
from planner.rolling.oversight.withholding import Withholding
from planner.rolling.preparation import Preparation
from planner.rolling.published import PublishedHolds
from planner.rolling.solver_session import SolverSession
from planner.rolling.versions import Versions
from planner.rolling.window import Need, Window


class Posting:
    def __init__(
        self,
        window: Window,
        published: PublishedHolds,
        versions: Versions,
        session: SolverSession,
        resources: Resources,
        controls: Controls,
        aircraft: Aircraft,
        preparation: Preparation,
        withholding: Withholding,
        advice: Advice,
        reasons: Reasons,
        sector_ids: Sequence[str],
        periods: Periods,
    ) -> None:
        self._window, self._published, self._versions = window, published, versions
        self._session, self._resources, self._controls = session, resources, controls
        self._aircraft, self._preparation, self._withholding = aircraft, preparation, withholding
        self._advice, self._reasons, self._sector_ids, self._periods = advice, reasons, sector_ids, periods

    def post_all(self, touched: list[str], warned: int, *, is_final: bool) -> None:
        """Answers these flights and any that are due to hear, but for those that are withheld."""
        window = self._window
        while True:
            touched += [flight.id for flight in window.take(Need.ANNOUNCEMENT)]
            for id in self._withholding.sift(touched, warned, self._has_news, is_final=is_final):
                self.post(window.flights[id], warned)
                window.review(id)
            if not window.awaiting(Need.ANNOUNCEMENT):
                return
            touched = []

    def post(self, flight: FlightState, warned: int, *, ordered: bool = False) -> None:
        """Posts the flight's instruction if that has changed, which makes it a promise."""
        window = self._window
        is_asked = window.take_question(flight.id) or ordered
        if flight.announced and (is_asked or not flight.frozen):
            prior, orders = self._published.holds.get(flight.id), self._controls.orders(flight)
            when_ready = self._when_ready(flight, orders, prior)
            if hold := instruct(flight, orders, prior, self._sector_ids, self._periods, when_ready):
                hold = replace(hold, first_scheduled=self._versions.first_departures.get(flight.id))
                full = self._session.blocker(flight.id)
                self._published.post(
                    self._reasons.explained(
                        hold, flight, orders, prior, full, self._aircraft.wait_of(flight.id)
                    )
                )
                window.update(flight.pose(flight.subproblem, self._preparation.penalty(flight)))
                self._session.bind(flight.id)
            if not flight.frozen:
                self._advice.note_answer(window.flights[flight.id], warned, is_new=hold is not None)
        if not (flight.frozen and flight.is_airborne(window.now)):
            is_clear = flight.cancelled or is_open(flight.option, flight.takeoff)
            window.note_weather(flight.id, inside=not is_clear)

    def _has_news(self, flight: FlightState) -> bool:
        prior, orders = self._published.holds.get(flight.id), self._controls.orders(flight)
        return instruct(flight, orders, prior, self._sector_ids, self._periods) is not None

    def _when_ready(self, flight: FlightState, orders: Orders, prior: Hold | None) -> bool:
        """Whether its time is an estimate. One that stays as it was is made firm only by a limit."""
        was = prior is not None and prior.when_ready
        if flight.departed or not (was or self._aircraft.only_waits(flight)):
            return was
        is_ordered = orders != NO_ORDERS or flight.swap is not None or flight.metering.slot is not None
        was_closed = any(flight.base < end <= flight.takeoff for _, end in flight.option.closed)
        if is_ordered or was_closed or self._resources.meets_restriction(flight):
            return False
        is_same = prior is not None and self._periods.of(prior.edct) == flight.takeoff
        return was if is_same else self._aircraft.only_waits(flight)
