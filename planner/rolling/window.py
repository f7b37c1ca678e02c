"""The flights being planned, and their passage as the clock runs."""

from collections.abc import Collection, Mapping
from enum import Enum, auto

from planner.events import FlightPlan, start_of
from planner.model.filing import Filing
from planner.model.flight_state import FlightState
from planner.periods import Periods
from planner.policy import Policy
from planner.rolling.agenda import Agenda, Queue, ShallowDict
from planner.rolling.index import FlightIndex
from planner.rolling.published import PublishedHolds
from planner.rolling.solver_session import SolverSession
from planner.rolling.versions import Versions
from planner.world import World

_SURELY_OVER_MINUTES = 36 * 60
"""Longer than the longest hold and the longest flight together."""


class Need(Enum):
    """Work on a flight that an event or the clock leaves for the next revision."""

    ROUTES = auto()
    SUBPROBLEM = auto()
    DIVERSION = auto()
    """It is in the air, and may be heading into an `avoid` storm."""
    ANNOUNCEMENT = auto()
    RELEASE = auto()
    """It is frozen, and the restriction that held it has been lifted or eased."""


class Window:
    """Owns the present state of each flight being planned, and the work that each one waits for.

    A flight beyond the window has only its version and an entry in the agenda, and no route yet.
    """

    def __init__(
        self,
        world: World,
        policy: Policy,
        versions: Versions,
        published: PublishedHolds,
        index: FlightIndex,
        session: SolverSession,
    ) -> None:
        self._periods = periods = Periods(policy.period_minutes)
        self._versions, self._published, self._index, self._session = versions, published, index, session
        self._filing = Filing(world, policy, periods)
        self._horizon, self._freeze = map(periods.count, (policy.horizon_minutes, policy.freeze_minutes))
        self._max_hold = periods.count(policy.max_hold_minutes)
        self._reach = self._horizon + periods.count(policy.expected_minutes)
        self._agenda: Agenda[str] = Agenda()
        self._flights: ShallowDict[str, FlightState] = ShallowDict()
        self._needs = {need: Queue() for need in Need}
        self._in_weather, self._asking = Queue(), Queue()
        self._ended: dict[str, FlightState] = ShallowDict()
        self.flights: Mapping[str, FlightState] = self._flights
        self.now = 0

    @property
    def has_work(self) -> bool:
        return any(self._needs.values())

    @property
    def in_weather(self) -> Collection[str]:
        """The flights that can no longer be kept out of an `avoid` storm."""
        return self._in_weather.keys()

    def is_to_come(self, id: str) -> bool:
        """For a flight that is not here: whether it waits beyond the window, and is not over."""
        return id in self._agenda

    def update(self, flight: FlightState) -> FlightState:
        """Takes the next state of a flight that is here."""
        self._flights[flight.id] = flight
        return flight

    def request(self, id: str, *needs: Need) -> None:
        for need in needs:
            self._needs[need].add(id)

    def awaits(self, id: str, need: Need) -> bool:
        return id in self._needs[need]

    def needing(self, need: Need) -> Collection[str]:
        return self._needs[need].keys()

    def awaiting(self, need: Need) -> list[FlightState]:
        """In the order in which the need arose."""
        return [self._flights[id] for id in self._needs[need]]

    def take(self, need: Need) -> list[FlightState]:
        return [self._flights[id] for id in self._needs[need].take()]

    def take_ended(self) -> list[FlightState]:
        """The last state of each flight that has been ended since the last call."""
        ended, self._ended = self._ended, ShallowDict()
        return list(ended.values())

    def note_weather(self, id: str, *, inside: bool) -> None:
        (self._in_weather.add if inside else self._in_weather.discard)(id)

    def take_question(self, id: str) -> bool:
        """Whether the flight has spoken since it was last answered, which lets a frozen one hear anew."""
        is_asking = id in self._asking
        self._asking.discard(id)
        return is_asking

    def advance(self, now: int) -> None:
        self.now = now
        for id in self._agenda.take_due(now):
            if id in self._flights:
                self.review(id)
            elif isinstance(plan := self._versions.flights[id], FlightPlan):
                self.file(plan)

    def file(self, plan: FlightPlan) -> None:
        """Takes the latest version of a flight."""
        old, hold = self._flights.get(plan.id), self._published.binding(plan.id)
        if not self._is_due(plan):
            self._published.release_if_moved(plan)
        elif old is None and hold is not None:
            self._track(self._filing.resumed(plan, hold, self.now))
        elif old is None:
            self._track(self._filing.new(plan, self.now))
        elif flight := self._filing.amended(old, plan, hold, self.now):
            kept = [Need.RELEASE] * self.awaits(plan.id, Need.RELEASE)
            self._track(flight)
            self.request(plan.id, *kept)
            self._asking.add(plan.id)
        elif self.update(old.report(plan)).departed and not old.departed:
            self._session.bind(plan.id)
            self.review(plan.id)

    def resume(self, plan: FlightPlan) -> None:
        """Takes a flight that an earlier run had planned."""
        if self._is_due(plan, over_since=min(self.now, self._periods.of(start_of(plan)))):
            self._track(self._filing.resumed(plan, self._published.holds.get(plan.id), self.now))
            self._needs[Need.DIVERSION].discard(plan.id)

    def end(self, id: str, since: int | None = None) -> None:
        """The flight is over. Its version is remembered for a while yet."""
        if id in self._flights:
            self._ended[id] = self._flights[id]
        self._drop(id)
        self._published.clear(id)
        self._versions.retire("flight", id, self.now if since is None else since)

    def thaw(self, flight: FlightState, *, route_only: bool = False) -> None:
        """Lets a flight be planned once more, even inside the freeze."""
        self.update(flight.thaw(route_only=route_only))
        self._agenda.discard(flight.id)
        self.request(flight.id, Need.SUBPROBLEM)

    def review(self, id: str) -> None:
        """Takes a planned flight as far along as the clock has come, and notes when to look again."""
        flight = self._flights[id]
        if flight.choice is None:
            return
        if not flight.announced:
            due = flight.base - self._horizon
        elif not flight.frozen and not flight.departed and flight.takeoff - self._freeze > self.now:
            due = flight.takeoff - self._freeze
        else:
            if not flight.frozen:
                self.update(flight.freeze())
                self._session.bind(id)
            due = self.over_at(flight)

        if due > self.now:
            self._agenda.set(id, due)
        elif flight.announced:
            self.end(id)
        elif flight.base < self.now:
            # The clock has jumped past it, so whatever was in mind for it was never said.
            self._track(self._filing.new(flight.plan, self.now))
        else:
            self.update(flight.announce())
            self.request(id, Need.ANNOUNCEMENT)

    def over_at(self, flight: FlightState) -> int:
        """Its landing counts against its airport until that quarter hour ends. Advice ends with its cause."""
        if flight.cancelled and flight.advised_until:
            return flight.advised_until
        quarter = self._periods.per_quarter
        landed = (flight.landing // quarter + 1) * quarter
        if flight.cancelled:
            # Advice to cancel may replace a long hold, and must outlast the time that the crew was given.
            return landed + max(self._max_hold, flight.subproblem.max_hold if flight.subproblem else 0)
        return landed if flight.departed else max(landed, flight.on_ground_until + 1)

    def _is_due(self, plan: FlightPlan, over_since: int | None = None) -> bool:
        """Whether it belongs in the window. If not, it is ended or made to wait."""
        start, longest = self._periods.of(start_of(plan)), self._periods.count(_SURELY_OVER_MINUTES)
        if plan.status in ("landed", "cancelled") or start < self.now - longest:
            # A cancelled flight is remembered from when it would have flown.
            self.end(plan.id, max(start, self.now if over_since is None else over_since))
            return False
        if start > self.now + self._reach:
            self._drop(plan.id)
            self._agenda.set(plan.id, start - self._reach)
            return False
        return True

    def _track(self, flight: FlightState) -> None:
        self._drop(flight.id)
        is_near = flight.base <= self.now + self._horizon or flight.id in self._published.holds
        self.update(flight.announce() if is_near else flight)
        self.request(flight.id, Need.SUBPROBLEM)
        if not flight.options:
            self.request(flight.id, Need.ROUTES)
        if flight.frozen:
            self.request(flight.id, Need.DIVERSION)

    def _drop(self, id: str) -> None:
        self._agenda.discard(id)
        if self._flights.pop(id, None) is not None:
            self._index.remove(id)
            self._session.remove(id)
            for queue in (*self._needs.values(), self._in_weather, self._asking):
                queue.discard(id)
