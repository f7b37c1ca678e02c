"""One unbroken run of the clock: puts the parts together, takes events, and has flights planned."""

from collections import Counter
from datetime import datetime, timedelta
from math import isfinite

from planner.airspace.path import RouteError
from planner.events import (
    Event,
    FlightPlan,
    Kind,
    Program,
    Restriction,
    Storm,
    Swap,
    Withdrawal,
    kind_of,
    start_of,
)
from planner.model.closures import Closures
from planner.model.controls import Controls
from planner.model.errors import Refused
from planner.model.limits import Limits
from planner.model.openings import Openings
from planner.model.resources import Resources
from planner.model.telling.reasons import Reasons
from planner.model.timing import ErrorLearner, hedge_for
from planner.model.ways import Ways
from planner.periods import Periods
from planner.policy import Policy
from planner.programs.situation import Parts
from planner.revisions import Alerts, Measure, PlanSummary, Refusal, Statistics
from planner.rolling import summaries
from planner.rolling.adjusting.aircraft import Aircraft
from planner.rolling.adjusting.sequencing import Sequencing
from planner.rolling.adjusting.trades import Trades
from planner.rolling.adjusting.ways_round import WaysRound
from planner.rolling.admission import Admission
from planner.rolling.impacts import Impacts
from planner.rolling.index import FlightIndex
from planner.rolling.oversight.advice import Advice
from planner.rolling.oversight.alerts import Watch
from planner.rolling.oversight.ground import Ground, without_field_position
from planner.rolling.oversight.measures import Measures
from planner.rolling.oversight.withholding import Withholding
from planner.rolling.posting import Posting
from planner.rolling.preparation import Preparation
from planner.rolling.published import PublishedHolds
from planner.rolling.solver_session import Effort, SolverSession
from planner.rolling.solving import Solving
from planner.rolling.versions import Versions
from planner.rolling.window import Need, Window
from planner.views import Flown, Loads, Snapshot
from planner.weather.caution import WarySky
from planner.weather.sky import Sky
from planner.world import World
from solver.result import Result

_RESUMED_IN_ORDER: tuple[Kind, ...] = ("weather", "capacity", "control", "flight")


class LivePlan:
    """Owns all that follows from the versions and the published holds, and so can be made again from them."""

    def __init__(
        self,
        world: World,
        policy: Policy,
        versions: Versions,
        published: PublishedHolds,
        learner: ErrorLearner,
    ) -> None:
        self._world, self._policy, self._versions, self._published = world, policy, versions, published
        self._learner = learner
        self._periods = periods = Periods(policy.period_minutes)
        self._warned = 0
        """The first period for which a crew can still be given notice."""
        self._result = Result(cost=0.0, bound=0.0, overload=0)
        self._sky = sky = _sky(world, policy)
        self._limits = limits = Limits(world, sky, periods, policy.capacity_margin)
        self._controls = controls = Controls(world, periods)
        self._resources = resources = Resources(world.sectors.ids, limits)
        self._session = session = SolverSession(resources, limits, policy)
        index = FlightIndex()
        self._window = window = Window(world, policy, versions, published, index, session)
        parts = window, published, index, session, resources
        impacts = Impacts(*parts, limits, policy, world.centers)
        self._admission = Admission(world, policy, versions, window, sky, limits, controls, impacts)
        self._aircraft = aircraft = Aircraft(world, policy, window, published, session, controls)
        shared = Parts(world, periods, controls, limits, resources)
        self._sequencing = sequencing = Sequencing(
            shared, policy, versions, window, published, session, aircraft
        )
        self._preparation = Preparation(*parts, controls, aircraft, sequencing, world.predictor, sky, policy)
        ways = Ways(world, policy, sky, limits)
        self._ways_round = WaysRound(window, published, index, session, ways, world, sky, policy)
        self._trades = Trades(window, controls, aircraft, session, resources)
        self._measures = Measures(versions, window, published, limits, controls, periods)
        self._ground = Ground(
            window, published, controls, Closures(limits, world.sectors.ids), learner, policy
        )
        self._watch = Watch(window, published, controls, self._ground, policy)
        self._withholding = Withholding(window, published, controls, periods)
        openings = Openings(resources, limits, world.predictor, sky, periods)
        self._advice = Advice(window, published, session, controls, limits, sky, openings, policy)
        reasons = Reasons(resources.names, limits, sky, periods)
        posting = Posting(
            window,
            published,
            versions,
            session,
            resources,
            controls,
            aircraft,
            self._preparation,
            self._withholding,
            self._advice,
            reasons,
            world.sectors.ids,
            periods,
        )
        self._solving = Solving(
            window,
            session,
            self._preparation,
            aircraft,
            sequencing,
            self._ways_round,
            self._withholding,
            posting,
        )

    @property
    def now(self) -> int:
        return self._window.now

    @property
    def has_work(self) -> bool:
        return self._window.has_work or self._sequencing.has_work or self.is_withholding

    @property
    def is_withholding(self) -> bool:
        return bool(self._withholding)

    def close(self) -> None:
        self._session.close()

    def take(self, event: Event) -> None:
        if not isinstance(event, FlightPlan):
            self._admit(event)
            if kind_of(event) != "flight":
                self._withholding.note_event()
                self._advice.note_event()
                self._session.begin_turn()
            return self._ground.note(event, self._warned)
        plan, old = without_field_position(event, self._world.navdata), self._window.flights.get(event.id)
        self._admit(plan)
        self._ground.hear(event, plan, old, self._warned)
        return self._watch.hear(plan, old.plan if old else None)

    def _admit(self, event: Event) -> None:
        if not isinstance(event, FlightPlan | Withdrawal) or kind_of(event) != "flight":
            former = self._versions.latest(kind_of(event), event.id)
            self._admission.take(event)
            return self._sequencing.note(event, former)
        earlier, hold = self._versions.flights.get(event.id), self._published.binding(event.id)
        flight = self._window.flights.get(event.id)
        self._admission.take(event)
        self._aircraft.take(event, flight)
        self._sequencing.note(event, earlier)
        if isinstance(earlier, FlightPlan) and isinstance(event, FlightPlan):
            is_tracked = event.position is not None and flight is not None and flight.departed
            self._learner.observe(
                event, earlier, hold, flight.flown(self._periods) if flight and is_tracked else None
            )
        return None

    def forget(self, kind: Kind, id: str) -> None:
        if kind == "control":
            if isinstance(self._controls.remove(id), Program):
                self._sequencing.note(Withdrawal(kind=kind, id=id, version=0), None)
        elif kind == "flight":
            self._aircraft.forget(id)

    def rest_optimiser(self, until: int) -> None:
        self._session.rest(until)

    def end_turn(self) -> None:
        self._session.end_turn()

    def predict_anew(self) -> None:
        self._aircraft.forget_turns()
        for flight in self._window.flights.values():
            if not flight.frozen:
                self._window.request(flight.id, Need.ROUTES)

    def advance(self, time: datetime) -> None:
        now, notice = self._periods.of(time), timedelta(minutes=self._policy.notice_minutes)
        self._warned = max(self._warned, self._periods.after(time + notice))
        if now > self.now:
            self._admission.expire(now)
            self._window.advance(now)

    def rewound(self, time: datetime) -> "LivePlan":
        """Its successor, after the clock has gone back to this time."""
        self.close()
        successor = LivePlan(self._world, self._policy, self._versions, self._published, self._learner)
        successor.rest_optimiser(self._session.rests_until - (self.now - self._periods.of(time)))
        successor.resume(time, replanning=True)
        successor._admission.queue_swaps(self._admission.take_swaps())
        return successor

    def resume(self, time: datetime, replanning: bool, was_withholding: bool = False) -> list[Refusal]:
        """Takes up the versions and the published holds.

        With `replanning`, a flight yet to leave that has no instruction is new. Otherwise it was left alone.
        """
        self.advance(time)
        self._preparation.plan_for(self._learner.in_use)
        self._sequencing.resume()
        self._aircraft.allow_for(self._learner.seen)
        window, now, refusals = self._window, self.now, []
        for kind in _RESUMED_IN_ORDER:
            for sent in self._versions.events(kind):
                event = (
                    without_field_position(sent, self._world.navdata)
                    if isinstance(sent, FlightPlan)
                    else sent
                )
                self._versions.record(event)
                try:
                    if isinstance(event, Withdrawal):
                        self._versions.retire(kind, event.id, now)
                    elif not isinstance(event, FlightPlan):
                        self._admission.enact(event)
                    elif replanning and start_of(event) >= time and event.id not in self._published.holds:
                        window.file(event)
                    else:
                        window.resume(event)
                    if isinstance(sent, FlightPlan) and isinstance(event, FlightPlan):
                        self._ground.hear(sent, event, None, self._warned)
                        self._watch.hear(event, None)
                        self._aircraft.resume(event, self._versions)
                except (Refused, RouteError) as error:  # The airspace is not that of the earlier run.
                    refusals.append(Refusal(kind, event.id, str(error), event.version))
                    self._versions.retire(kind, event.id, now)
                    if kind == "flight":
                        window.end(event.id)
        self._admission.expire(now, long_ago=not replanning)
        for id, hold in list(self._published.holds.items()):
            if not isinstance(self._versions.flights.get(id), FlightPlan):
                self._published.clear(id)
            elif id in window.flights and isinstance(self._controls.get(hold.cause), Swap):
                window.update(window.flights[id].swapped_by(hold.cause))
        self._advice.resume(self._warned, in_doubt=was_withholding)
        if was_withholding:
            self._withholding.note_event()
        # Later events find their flights through the index, so it is filled now.
        refusals += self._preparation.run(self._warned)[1]
        if was_withholding:
            self._ground.catch(self._warned)
        return refusals

    def plan(self, effort: Effort) -> tuple[list[Refusal], Statistics]:
        """Brings the published holds up to date."""
        warned = self._warned
        self._learner.reconsider()
        self._aircraft.allow_for(self._learner.seen)
        self._ground.check(warned)
        self._advice.reconsider(warned)
        if self._learner.in_use != self._preparation.errors:
            self._preparation.plan_for(self._learner.in_use)
        self._ways_round.offer_ahead(effort)
        predicted, refusals = self._preparation.run(warned)
        if results := self._solving.answer(effort, warned, refusals, has_swaps=self._admission.has_swaps):
            for id in (
                [] if self.is_withholding else [flight.id for flight in self._window.take(Need.RELEASE)]
            ):
                flight = self._window.flights.get(id)
                if flight and flight.frozen and self._published.binding(id):
                    results += self._solving.commit(self._trades.release(flight, warned), warned, refusals)
            for swap in self._admission.take_swaps():
                try:
                    results += self._solving.commit(self._trades.swap(swap, warned), warned, refusals)
                except Refused as error:
                    refusals.append(Refusal("control", swap.id, str(error), swap.version))
            self._result = results[-1]
        phases: Counter[str] = Counter()
        for result in results:
            phases.update(result.phase_seconds)
        return refusals, Statistics(
            phase_seconds=dict(phases),
            solve_seconds=sum(result.seconds for result in results),
            predicted=predicted,
            repriced=sum(result.repriced for result in results),
            columns=self._result.columns,
            rows=self._result.rows,
            fallback=self._session.is_resting(self.now),
            failure=self._session.take_failure(),
        )

    def summary(self, revision: int, time: datetime) -> PlanSummary:
        result, counts = self._result, self._published.counts
        errors = self._preparation.errors
        overloads = self._session.overloads() if result.overload or errors else []
        overdue, non_complying = self._watch.counts()
        return PlanSummary(
            revision=revision,
            time=time,
            cost=round(result.cost, 6),
            bound=round(result.bound, 6),
            gap=round(result.gap, 6) if isfinite(result.gap) else None,
            settled=(result.settled or not self._session.is_optimising(self.now)) and not self.has_work,
            withheld=self.is_withholding,
            delay_cost=round(result.delay_cost, 6),
            flights=len(self._window.flights),
            known_flights=len(self._versions.flights),
            held=counts["held"],
            hold_minutes=counts["hold_minutes"],
            rerouted=counts["rerouted"],
            paced=counts["paced"],
            cancelled=counts["cancelled"],
            in_weather=len(self._window.in_weather),
            overdue=overdue,
            non_complying=non_complying,
            storms=len(self.storms()),
            restrictions=len(self._limits.restrictions),
            overload=sum(each.load - each.capacity for each in overloads) if errors else result.overload,
            expected_overload=round(result.expected_overload, 3),
            timing_errors=errors,
            overloads=summaries.hotspots(overloads, self._resources.names, self._limits, self._periods),
        )

    def storms(self) -> tuple[Storm, ...]:
        return self._sky.in_force(self._periods.start(self.now))

    def restrictions(self) -> tuple[Restriction, ...]:
        return tuple(self._limits.restrictions.values())

    def measures(self) -> tuple[Measure, ...]:
        return self._measures.listed(self._sequencing.tradeoffs)

    def alerts(self) -> Alerts:
        return self._watch.alerts()

    def flown(self, id: str) -> Flown | None:
        flight = self._window.flights.get(id)
        return None if flight is None else flight.flown(self._periods)

    def loads(self, minutes: int) -> Loads:
        names, programs = self._resources.names, self._controls.programs.values()
        return summaries.loads(
            self._window, names, self._limits, programs, self._session, self._periods, minutes
        )

    def on_ground(self, id: str) -> bool:
        flight = self._window.flights.get(id)
        return self._window.is_to_come(id) if flight is None else not flight.is_airborne(self.now)

    def snapshot(self) -> Snapshot:
        profiles = [self._limits.last_profile(name) for name in self._resources.names]
        hedge = hedge_for(self._preparation.errors, self._policy)
        return summaries.snapshot(
            self._window, profiles, self._session, self._policy, self._warned, self._result, hedge
        )


def _sky(world: World, policy: Policy) -> Sky:
    if policy.method == "optimise" and policy.storm_caution:
        return WarySky(world.sectors, world.navdata, policy.period_minutes, policy.storm_caution)
    return Sky(world.sectors, world.navdata, policy.period_minutes)
