"""The rolling planner: events and the time go in, revisions come out. It does no I/O and reads no clock."""

from collections.abc import Iterable
from copy import deepcopy
from datetime import datetime
from typing import Self

from msgspec.structs import replace

from planner.earth.wind import Wind
from planner.events import Event, FlightPlan, Restriction, Storm, Withdrawal
from planner.model.errors import Refused
from planner.model.timing import ErrorLearner
from planner.periods import Periods
from planner.policy import Policy
from planner.revisions import Alerts, Hold, Measure, PlanSummary, Refusal, Revision, TimingErrors
from planner.rolling.live_plan import LivePlan
from planner.rolling.oversight import slips
from planner.rolling.published import PublishedHolds
from planner.rolling.solver_session import Effort
from planner.rolling.versions import Versions
from planner.views import Flown, Loads, Snapshot
from planner.world import World

CLOCK_SLACK_MINUTES = 10
"""A clock that steps back by up to this is waited for. After a longer step the plan is rebuilt."""


class Planner:
    """Keeps a plan current. Use it from one thread at a time, views included, and close it when done.

    It owns the events' versions, the published holds and the plan, and `set_wind` changes its world.
    """

    def __init__(self, world: World, policy: Policy | None = None) -> None:
        self.world, self.policy = world, policy or Policy()
        if world.predictor.period_minutes != self.policy.period_minutes:
            raise ValueError("the world and the policy must have the same period_minutes")
        self._periods = Periods(self.policy.period_minutes)
        self._versions = Versions(self.policy.max_flights, self._periods.count(60 * self.policy.memory_hours))
        self._published = PublishedHolds()
        self._learner = ErrorLearner(self.policy)
        self._plan = LivePlan(world, self.policy, self._versions, self._published, self._learner)
        self._number = 0
        self._stale = 0
        self._summary: PlanSummary | None = None
        self._slips: list[Refusal] = []
        self._settled = True
        self._just_restored = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        self.close()

    def close(self) -> None:
        self._plan.close()

    def copy(self) -> Self:
        """A planner in the same state, with a world of its own. It is cheap, and may go to another thread."""
        old, new = self.world, self.world.copy()
        copies = {id(old): new} | {id(part): vars(new)[name] for name, part in vars(old).items()}
        return deepcopy(self, copies)

    def rest_optimiser(self, until: datetime | None) -> None:
        """Until that planning time flights are only placed first come, first served. None ends the rest."""
        self._plan.rest_optimiser(0 if until is None else self._periods.after(until))
        self._settled = False

    def end_turn(self) -> None:
        """The next revision gives any withheld instructions, though the search has not had all its time."""
        self._plan.end_turn()

    def apply(self, events: Iterable[Event], now: datetime) -> list[Refusal]:
        """Takes events, to be planned at the next revision. One that is refused changes nothing."""
        self._advance(now)
        refusals = []
        for event in events:
            if self._versions.is_stale(event):
                self._stale += 1
                self._slips += slips.lost(event, self._versions)
                continue
            try:
                doubts = slips.doubts(event, self._versions, self._plan.now, self._periods)
                self._plan.take(event)
                self._slips += doubts
                self._settled = self._just_restored = False
            except Refused as error:
                refusals.append(slips.notice(event, str(error)))
        return refusals

    def revise(self, now: datetime) -> Revision:
        """The first valid answer to what has happened, at once. This is also how the clock ticks.

        Mass changes and advice to cancel may be `withheld` until `improve` has had its turn. `replan`, or
        the start of the next period, gives the search the rest of that turn at once.
        """
        return self._revision(now, Effort.REPAIR if self._just_restored else Effort.REVISE)

    def improve(self, now: datetime) -> Revision:
        """One short slice of optimising. Call it while the feed is quiet and the plan is not `settled`.

        While instructions are withheld it takes a few slices, and gives them all once the plan is settled or
        `settle_seconds` have been spent.
        """
        return self._revision(now, Effort.IMPROVE)

    def replan(self, now: datetime) -> Revision:
        """Optimises for a few slices before it answers, so that a flight hears once what it might twice."""
        return self._revision(now, Effort.REPLAN)

    @property
    def settled(self) -> bool:
        return self._settled and not self._plan.has_work

    @property
    def summary(self) -> PlanSummary | None:
        """That of the last revision."""
        return self._summary

    def restore(
        self,
        events: Iterable[Event],
        holds: Iterable[Hold],
        revision: int,
        now: datetime,
        timing_errors: TimingErrors | None = None,
        earlier: Iterable[Event] = (),
        withheld: bool = False,
    ) -> list[Refusal]:
        """Starts a new planner where another stopped, with every one of its instructions as a promise.

        `events` are those that `revision` had taken in; give later ones to `apply`. An event is refused only
        if this world lacks its airport or sector. `timing_errors` and `withheld` are from its summary.
        `earlier` are outdated versions of its restrictions and controls, whose repeats are then not reported,
        and its flights as they were first filed, which keeps their places in programs.
        """
        if self._number or self._plan.now:
            raise RuntimeError("only a new planner can be restored")
        for event in events:
            if not self._versions.is_stale(event):
                self._versions.record(event)
        for event in earlier:
            self._versions.note_earlier(event)
        self._published.resume(holds)
        self._versions.resume_first_departures(self._published.holds.values())
        if timing_errors is not None:
            self._learner.resume(timing_errors)
        self._number, self._settled, self._just_restored = revision, False, True
        return self._plan.resume(now, replanning=withheld, was_withholding=withheld)

    def set_wind(self, wind: Wind) -> None:
        """Flights outside the freeze are predicted anew at the next revision, and keep their places."""
        self.world.router.set_wind(wind)
        self.world.predictor.set_wind(wind)
        self._plan.predict_anew()

    def flights(self) -> tuple[FlightPlan | Withdrawal, ...]:
        """The latest version of every flight remembered, including those that are over."""
        return tuple(self._versions.flights.values())

    def guesses(self) -> tuple[int, int]:
        """How many unknown aircraft types, and route tokens that could not be flown, it has met."""
        return self.world.predictor.unknown_types.total(), self.world.predictor.skipped_tokens.total()

    def holds(self) -> tuple[Hold, ...]:
        return tuple(self._published.holds.values())

    def hold(self, id: str) -> Hold | None:
        return self._published.holds.get(id)

    def storms(self) -> tuple[Storm, ...]:
        """Those in force or to come, less any that a later issue has replaced by now."""
        return self._plan.storms()

    def restrictions(self) -> tuple[Restriction, ...]:
        return self._plan.restrictions()

    def measures(self) -> tuple[Measure, ...]:
        """The restrictions and controls in force or to come. Take it after a revision."""
        return self._plan.measures()

    def alerts(self) -> Alerts:
        """The flights that are in weather, overdue or not complying. Take it after a revision."""
        return self._plan.alerts()

    def flown(self, id: str) -> Flown | None:
        """None unless the flight is in the window and has been planned."""
        return self._plan.flown(id)

    def on_ground(self, id: str) -> bool:
        """Whether the flight is believed not to have left yet."""
        return self._plan.on_ground(id)

    def loads(self, minutes: int | None = None) -> Loads:
        """From this quarter hour to so many minutes ahead; by default, the horizon."""
        return self._plan.loads(self.policy.horizon_minutes if minutes is None else minutes)

    def snapshot(self) -> Snapshot:
        """The state as of the last revision. Take it before any further event."""
        return self._plan.snapshot()

    def _advance(self, now: datetime) -> None:
        behind = self._plan.now - self._periods.of(now)
        if behind and self._plan.is_withholding:
            # The clock must not freeze a flight on a choice that it has not been told.
            self._slips += self._plan.plan(Effort.REPLAN)[0]
        if behind > self._periods.count(CLOCK_SLACK_MINUTES):
            self._versions.rewind(behind)
            self._plan = self._plan.rewound(now)
        self._plan.advance(now)

    def _revision(self, now: datetime, effort: Effort) -> Revision:
        self._advance(now)
        refusals, statistics = self._plan.plan(effort)
        refusals, self._slips = self._slips + refusals, []
        forgotten = self._versions.take_forgotten(self._plan.now)
        for kind, id in forgotten:
            self._plan.forget(kind, id)
        self._number += 1
        holds, cleared = self._published.take_changes(self._number)
        summary, stale = self._plan.summary(self._number, now), self._stale
        self._settled, self._just_restored, self._stale = summary.settled, False, 0
        self._summary = summary
        return Revision(
            number=self._number,
            summary=summary,
            holds=holds,
            cleared=cleared,
            refusals=tuple(refusals),
            forgotten=forgotten,
            statistics=replace(statistics, stale=stale),
        )
