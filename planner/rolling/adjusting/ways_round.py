"""Finds the flights that the plan shows to need a way round a sector, and has them planned again."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from planner.airspace.path import RouteError
from planner.model.filing import reckoned, reroute_of
from planner.model.flight_state import FlightState, Stage
from planner.model.ways import Want, Ways
from planner.periods import Periods
from planner.policy import Policy
from planner.rolling.index import FlightIndex
from planner.rolling.published import PublishedHolds
from planner.rolling.solver_session import Effort, SolverSession
from planner.rolling.window import Need, Window
from planner.weather.sky import Sky
from planner.world import World
from solver.problem import Choice

_MOST_AHEAD, _MOST_AT_ONCE = 20, 500
"""Flights in one search: of those that can wait for a later revision, and of those that cannot."""
_MOST_ROUNDS = 2
_FREE_STAGES = Stage.EXPECTED, Stage.OPEN
_DISRUPTION = 20
"""With new ways for so many flights, the next search may take as long as after a storm."""
_URGENT_BURDENS = 2
"""A flight that is to be told of a cost of so many least burdens gets its ways first."""
_LOOK_AGAIN_MINUTES, _RECOUNT_MINUTES = 30, 10
_TURNING_MINUTES = 3
"""A flight is not turned from a sector that it is about to enter."""
_SURELY_LEFT_MINUTES = 15
"""A flight that has not reported leaving is not given a route from a position sooner than this."""


class WaysRound:
    """Owns what has been looked at lately, and how each flight stood that is being offered a late turn."""

    def __init__(
        self,
        window: Window,
        published: PublishedHolds,
        index: FlightIndex,
        session: SolverSession,
        ways: Ways,
        world: World,
        sky: Sky,
        policy: Policy,
    ) -> None:
        self._window, self._published, self._index, self._session = window, published, index, session
        self._ways, self._world, self._sky = ways, world, sky
        self._periods = Periods(policy.period_minutes)
        self._looked: dict[str, tuple[Choice | None, int]] = {}
        """The choice that each burdened flight had then, and the period at which to look again."""
        self._looked_at: int | None = None
        self._counted: set[tuple[int, int, int]] = set()
        """The resource, slot and capacity of each overload that has been looked into."""
        self._recount = 0
        self._turning: dict[str, FlightState] = {}

    def offer_ahead(self, effort: Effort) -> None:
        """Before a solve, to the flights that the last one left burdened. It costs no solve of its own.

        These can wait, so of a period's first answers only the earliest is held up for them.
        """
        has_looked = effort is Effort.REVISE and self._looked_at == self._window.now
        if not self._ways.enabled or effort is Effort.REPAIR or has_looked:
            return
        self._looked_at = self._window.now
        window, looked, due = self._window, {}, []
        for id, flight in self._movable(self._session.burdened(self._ways.least_burden)):
            last = self._looked.get(id)
            if last and last[0] == flight.choice and last[1] > window.now:
                looked[id] = last
            else:
                due.append(flight)
        wants = []
        for flight in sorted(due, key=lambda flight: flight.base):
            if want := self._want(flight):
                wants.append(want)
                if len(wants) == _MOST_AHEAD:
                    break
            else:
                looked[flight.id] = flight.choice, window.now + self._periods.count(_LOOK_AGAIN_MINUTES)
        self._looked = looked
        for want, flight in zip(wants, self._ways.widen(wants), strict=True):
            self._take(want, flight)

    def follow(self, moved: Mapping[str, FlightState], solves: int, effort: Effort) -> Effort | None:
        """After each of a revision's solves: the effort of the next, if flights must be planned again.

        `moved` has the flights that the solves have touched, as they stood before.
        """
        turned_back = self._turn_back()
        count = 0
        if self._ways.enabled and effort is not Effort.REPAIR and solves <= _MOST_ROUNDS:
            count = self._offer_now(moved) + (self._turn(self._bound_for_overload()) if solves == 1 else 0)
        if count >= _DISRUPTION:
            self._session.note_disruption()
        return effort if count else Effort.REPAIR if turned_back else None

    def _offer_now(self, moved: Mapping[str, FlightState]) -> int:
        """To those about to hear of a long delay. Returns how many have new ways."""
        window, least = self._window, _URGENT_BURDENS * self._ways.least_burden
        told = [flight.id for flight in window.awaiting(Need.ANNOUNCEMENT)]
        for id, before in moved.items():
            if (flight := window.flights.get(id)) and flight.announced and flight.choice != before.choice:
                told.append(id)
        dear = [flight for _, flight in self._movable(dict.fromkeys(told)) if self._cost(flight) > least]
        wants = sorted(filter(None, map(self._want, dear)), key=lambda want: -want.worth)[:_MOST_AT_ONCE]
        count = 0
        for want, flight in zip(wants, self._ways.widen(wants), strict=True):
            # What the solver has just chosen has not been said, so it must not count as a promise.
            is_undone = flight.choice is None and flight.id in moved
            count += self._take(want, flight.inherit(moved[flight.id].assignment()) if is_undone else flight)
        return count

    def _turn_back(self) -> bool:
        """Flights that were offered a late turn and did not take it go on as they were, and hear nothing."""
        turning, self._turning, count = self._turning, {}, 0
        for id, before in turning.items():
            flight = self._window.flights.get(id)
            if flight is not None and not (flight.option.sectors and flight.option.way != before.option.way):
                self._window.update(before)
                self._window.request(id, Need.SUBPROBLEM)
                count += 1
        return count > 0

    def _cost(self, flight: FlightState) -> float:
        assert flight.choice is not None
        is_free = not (flight.choice.hold or flight.choice.route) and flight.choice == flight.unimpeded
        return 0.0 if is_free else self._session.cost(flight.id, flight.choice)

    def _movable(self, ids: Iterable[str]) -> Iterator[tuple[str, FlightState]]:
        """Those that are still to be planned freely, and that the solver has as they now stand."""
        flights, unposed = self._window.flights, self._window.needing(Need.SUBPROBLEM)
        for id in ids:
            if (flight := flights.get(id)) is None or id in unposed:
                continue
            if flight.stage in _FREE_STAGES and flight.swap is None and flight.choice is not None:
                yield id, flight

    def _want(self, flight: FlightState) -> Want | None:
        if not self._ways.may_want(flight):
            return None
        full, risks = self._session.cause(flight.id), self._session.risks(flight.id)
        return self._ways.want(flight, self._cost(flight), full, risks)

    def _take(self, want: Want, flight: FlightState) -> bool:
        """Returns whether it has new ways."""
        self._window.update(flight)
        if is_wider := len(flight.options) > len(want.flight.options):
            self._window.request(flight.id, Need.SUBPROBLEM)
        return is_wider

    def _bound_for_overload(self) -> list[Want]:
        window, count = self._window, self._periods.count
        if window.now >= self._recount:
            self._counted, self._recount = set(), window.now + count(_RECOUNT_MINUTES)
        after = window.now + count(_TURNING_MINUTES)
        ahead = {(*each[:2], each.capacity): each for each in self._session.crowded() if each.slot > after}
        new = [each for key, each in ahead.items() if key not in self._counted]
        self._counted.update(ahead)
        crowded = self._ways.crowded(new)
        ids: dict[str, None] = {}
        for sector, periods in crowded.items():
            ids |= dict.fromkeys(self._index.entering(sector, min(periods), max(periods) + 1))
        wants = []
        for flight in (window.flights[id] for id in ids if not window.awaits(id, Need.SUBPROBLEM)):
            in_air = flight.is_airborne(window.now)
            is_unsure = (
                in_air and not flight.departed and window.now < flight.takeoff + count(_SURELY_LEFT_MINUTES)
            )
            if flight.choice is not None and not is_unsure and _cannot_wait(flight):
                wants.append(self._ways.want_out(flight, crowded, after, in_air))
        return [want for want in wants if want][:_MOST_AT_ONCE]

    def _turn(self, wants: Sequence[Want]) -> int:
        window = self._window
        starts = self._from_here([want.flight for want in wants if want.trial.in_air and want.flight.frozen])
        asked = [
            (want.flight, want._replace(flight=start))
            for want in wants
            if (start := starts.get(want.flight.id, want.flight)) is not None
        ]
        count = 0
        for (before, want), flight in zip(asked, self._ways.widen([want for _, want in asked]), strict=True):
            if not before.frozen:
                count += self._take(want, flight)
                continue
            window.update(before := before.note_trial(want.trial, want.worth))
            if any(want.trial.sector in option.sectors for option in flight.options):
                self._turning[flight.id] = before
                window.thaw(flight, route_only=True)
                count += 1
        return count

    def _from_here(self, flights: Sequence[FlightState]) -> dict[str, FlightState | None]:
        """Each flight as it goes on from where it is reckoned to be, or None if it cannot be routed so."""
        periods, now = self._periods, self._periods.start(self._window.now)
        positions = [reckoned(flight, max(now, flight.start(periods)), periods) for flight in flights]
        plans = list(map(FlightState.onward_from, flights, positions))
        found = self._world.predictor.options(plans, self._sky, 0) if plans else []
        starts: dict[str, FlightState | None] = {}
        for flight, position, options in zip(flights, positions, found, strict=True):
            given = reroute_of(self._published.binding(flight.id))
            start = flight.start_from(position, periods.of(position.time), given)
            starts[flight.id] = None if isinstance(options, RouteError) else start.offer(options)
        return starts


def _cannot_wait(flight: FlightState) -> bool:
    if flight.frozen or flight.departed:
        return flight.frozen or flight.position is not None
    return flight.subproblem is not None and flight.subproblem.min_hold == flight.subproblem.max_hold
