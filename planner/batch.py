"""Plans a day at once, knowing all of it beforehand: no window, no freeze and no promises."""

import gc
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace

from planner.airspace.path import RouteError
from planner.day_flights import routed
from planner.day_plan import DayPlan as DayPlan
from planner.events import (
    Control,
    Exemption,
    FlightPlan,
    Pin,
    Restriction,
    Storm,
    Swap,
    latest,
)
from planner.model.controls import Controls
from planner.model.errors import Refused
from planner.model.flight_state import FlightState
from planner.model.limits import Limits
from planner.model.origin import SharedRoutes, flight_from, resource_from
from planner.model.resources import Resources
from planner.model.rotations import Wait, ready_after, turns_of
from planner.model.subproblem import Subproblems
from planner.model.telling.instructions import instruct
from planner.model.telling.reasons import Reasons, blocker_of
from planner.model.timing import ErrorLearner, hedge_for
from planner.model.ways import Ways
from planner.periods import Periods
from planner.policy import Policy
from planner.programs.sequencer import Sequencer, Step
from planner.programs.situation import Parts, Situation
from planner.programs.whole_day import day_situation
from planner.revisions import Hold, Refusal
from planner.weather.sky import Sky
from planner.world import World
from solver.batch import solved
from solver.problem import Flight, Problem, Resource
from solver.result import Solution, Stop
from solver.solver import Solver

_FIRST_COME_ROUNDS = 2
_ROUGH_GAP = 0.05
"""A plan this near its bound shows well enough which flights need a way round."""
_AFTER_PUSHING = Stop(work=20_000)


def plan_day(
    world: World,
    policy: Policy,
    flights: Iterable[FlightPlan],
    storms: Iterable[Storm] = (),
    restrictions: Iterable[Restriction] = (),
    controls: Iterable[Control] = (),
    *,
    stop: Stop | None = None,
) -> DayPlan:
    """Of each id the highest version counts. Without `stop`, it solves to the policy's gap."""
    day = DayProblem(world, policy, flights, storms, restrictions, controls)
    return day.solve(stop or Stop(gap=policy.gap))


@contextmanager
def _without_collections() -> Iterator[None]:
    """Most objects made for a day stay, so the cycle collector would keep walking them for nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class DayProblem:
    """A day made into a problem, not yet solved."""

    @_without_collections()
    def __init__(
        self,
        world: World,
        policy: Policy,
        flights: Iterable[FlightPlan],
        storms: Iterable[Storm] = (),
        restrictions: Iterable[Restriction] = (),
        controls: Iterable[Control] = (),
    ) -> None:
        if world.predictor.period_minutes != policy.period_minutes:
            raise ValueError("the world and the policy must have the same period_minutes")
        self._world, self._policy = world, policy
        self._periods = periods = Periods(policy.period_minutes)
        self._refusals: list[Refusal] = []
        self._sky = Sky(world.sectors, world.navdata, policy.period_minutes)
        self._limits = Limits(world, self._sky, periods, policy.capacity_margin)
        self._ways = Ways(world, policy, self._sky, self._limits)
        self._resources = Resources(world.sectors.ids, self._limits)
        self._parts = Parts(world, periods, Controls(world, periods), self._limits, self._resources)
        self._orders = self._parts.controls.orders
        # Latest first, so that no storm is worked out twice: whole, and then cut short by its next issue.
        for storm in sorted(latest(storms), key=lambda storm: storm.valid_from, reverse=True):
            self._sky.put(storm)
        for restriction in latest(restrictions):
            try:
                self._limits.put(restriction)
            except Refused as error:
                self._refusals.append(Refusal("capacity", restriction.id, str(error), restriction.version))

        plans = latest(flights)
        self._enact(controls, {plan.id for plan in plans})
        self._has_measures = bool(self._limits.restrictions or self._parts.controls.all())
        self._withdrawn = tuple(plan.id for plan in plans if plan.status == "cancelled")
        flying = [plan for plan in plans if plan.status != "cancelled"]
        self._flights, unrouted = routed(flying, world, policy, self._sky, self._parts.controls.all())
        self._refusals += unrouted
        per_day = periods.count(24 * 60)
        self._origin = min((flight.base for flight in self._flights), default=0) // per_day * per_day
        self._turns = list(turns_of(self._flights, world.navdata, policy))
        self._subproblems = Subproblems(policy, periods)
        # With no feed to learn from, only errors that the user has set count.
        self._errors = ErrorLearner(policy).in_use
        self._sequencers = self._ration()
        self.problem = self._problem()

    def solve(self, stop: Stop) -> DayPlan:
        """The problem gains the ways round sectors that its plans call for."""
        optimise = self._policy.method == "optimise"
        with self._solved_with_ways(stop, optimise) as (solution, solver):
            problem, flights, solution = self._settled(solution, solver, stop, optimise)
            holds = tuple(self._holds(flights, solver))
        if optimise and self._has_measures:
            # First come must keep to the same slots and spacing, or the two would not compare.
            with self._solved(stop, optimise=False) as (baseline, solver):
                first_come = self._settled(baseline, solver, stop, optimise=False)[2].result
            solution = replace(solution, first_come=first_come)
        elif not optimise:
            solution = replace(solution, first_come=solution.result)
        return DayPlan(
            problem=problem,
            solution=solution,
            start=self._periods.start(self._origin),
            flights=tuple(flight.plan for flight in self._flights),
            holds=holds,
            refusals=tuple(self._refusals),
            withdrawn=self._withdrawn,
            _tracked=flights,
            tradeoffs=dict(self._sequencers[optimise].tradeoffs),
        )

    def _settled(
        self, solution: Solution, solver: Solver, stop: Stop, optimise: bool
    ) -> tuple[Problem, list[FlightState], Solution]:
        """Solves again until no set time is too soon for its aircraft, and the sequencer is content."""
        problem, sequencer, result = self.problem, self._sequencers[optimise], solution.result
        flights, unseen = list(map(FlightState.choose, self._flights, solution.choices)), self._flights
        while True:
            if late := self._late_set_times(flights):
                step, search = Step(list(late.values()), needs_search=True), _AFTER_PUSHING
            elif found := sequencer.follow(
                [each.id for each in unseen], self._situation(flights, solver), result.cost
            ):
                step, search, unseen = found, _share_of(stop, result.seconds), []
            else:
                choices = [solver.choice(each.id) for each in flights]
                return problem, flights, replace(solution, result=result, choices=choices)
            problem = self._restate(problem, step, solver, keeps_choices=not late)
            spent, restated = result.seconds, {flight.id: flight for flight in step.flights}
            result = solver.revise(search) if optimise and step.needs_search else solver.repair()
            if optimise and step.reshaped:
                spent, result = spent + result.seconds, solver.solve(search)
            result, moved = (
                replace(result, seconds=spent + result.seconds),
                {*restated, *solver.take_changed()},
            )
            flights = [
                restated.get(each.id, each).choose(solver.choice(each.id)) if each.id in moved else each
                for each in flights
            ]
            unseen = [*unseen, *(each for each in flights if each.id in moved)]

    def _restate(self, problem: Problem, step: Step, solver: Solver, *, keeps_choices: bool) -> Problem:
        posed, resources = {each.id: self._posed(each, {}) for each in step.flights}, list(problem.resources)
        for name in self._resources.names[len(resources) :]:
            resources.append(self._profile_from_origin(name))
            solver.add_resource(resources[-1])
        if step.reshaped in self._resources.index:
            index = self._resources.index[step.reshaped]
            resources[index] = self._profile_from_origin(step.reshaped)
            solver.set_capacity(index, resources[index].capacity, resources[index].changes)
        solver.put(list(posed.values()), [flight.timing for flight in step.flights])
        for flight in step.flights if keeps_choices else ():
            if flight.choice is not None and not flight.cancelled:
                solver.promise(flight.id, flight.choice, 0.0)
        flights = [posed.get(each.id, each) for each in problem.flights]
        return replace(problem, resources=resources, flights=flights)

    def _situation(self, flights: Sequence[FlightState], solver: Solver | None = None) -> Situation:
        return day_situation(flights, self._waits(flights), self._parts, self._origin, solver)

    def _enact(self, controls: Iterable[Control], ids: Container[str]) -> None:
        for control in latest(controls):
            try:
                if isinstance(control, Swap):
                    raise Refused("a swap trades published slots, and a day planned at once has none")
                if isinstance(control, Pin | Exemption) and control.flight not in ids:
                    raise Refused(f'unknown flight "{control.flight}": name it by its id')
                self._parts.controls.put(self._parts.controls.proper(control))
            except (Refused, RouteError) as error:
                self._refusals.append(Refusal("control", control.id, str(error), control.version))

    def _ration(self) -> dict[bool, Sequencer]:
        """Gives the flights their first slots. Returns a sequencer for first come, and one for optimising."""
        sequencers = {optimise: Sequencer(self._parts, optimises=optimise) for optimise in (False, True)}
        if self._parts.controls.programs:
            situation = self._situation(self._flights)
            for sequencer in sequencers.values():
                sequencer.note_measure()
                slotted = {each.id: each.inherit(None) for each in sequencer.prepare((), situation)}
            self._flights = [slotted.get(flight.id, flight) for flight in self._flights]
        return sequencers

    def _solved(self, stop: Stop, optimise: bool) -> AbstractContextManager[tuple[Solution, Solver]]:
        policy = self._policy
        return solved(
            self.problem,
            stop,
            threads=policy.threads,
            backend=policy.backend,
            seed=policy.seed,
            optimise=optimise,
        )

    @contextmanager
    def _solved_with_ways(self, stop: Stop, optimise: bool) -> Iterator[tuple[Solution, Solver]]:
        """Ways are offered to the flights that first come burdens, then to those that the optimiser does."""
        for _ in range(_FIRST_COME_ROUNDS if self._ways.enabled else 0):
            with self._solved(stop, optimise=False) as (solution, solver):
                if not self._widen(solution, solver):
                    break
        if not (optimise and self._ways.enabled):
            with self._solved(stop, optimise) as found:
                yield found
            return
        half = Stop(
            gap=max(stop.gap, _ROUGH_GAP),
            seconds=stop.seconds and stop.seconds / 2,
            work=stop.work and stop.work // 2,
        )
        with self._solved(half, optimise) as (rough, solver):
            first_come, spent = rough.first_come, rough.result.seconds
            if wider := self._widen(rough, solver):
                solver.put(
                    [self.problem.flights[index] for index in wider],
                    [self._flights[index].timing for index in wider],
                )
                for index in wider:
                    solver.promise(self._flights[index].id, rough.choices[index], 0.0)
                with self._solved(stop, optimise=False) as (baseline, _):
                    first_come = baseline.first_come
            result = solver.solve(
                replace(stop, seconds=stop.seconds and max(0.0, stop.seconds - spent), work=half.work)
            )
            choices = [solver.choice(flight.id) for flight in self._flights]
            yield (
                Solution(
                    result=replace(result, seconds=spent + result.seconds),
                    choices=choices,
                    first_come=first_come,
                ),
                solver,
            )

    def _widen(self, solution: Solution, solver: Solver) -> list[int]:
        """Offers ways to the flights that this plan burdens. Returns the indices of those with new ones."""
        ways, wants = self._ways, {}
        burdened, crowded = (
            set(solver.burdened(ways.least_burden)),
            ways.crowded(solver.overloads(), self._origin),
        )
        for index, (posed, choice) in enumerate(zip(self.problem.flights, solution.choices, strict=True)):
            want, flight = None, self._flights[index]
            if crowded and posed.min_hold == posed.max_hold and (flight.position or not flight.departed):
                want = ways.want_out(flight.choose(choice), crowded, flight.base, in_air=False)
            elif posed.id in burdened and not flight.departed:
                want = ways.want(
                    flight.choose(choice),
                    solver.cost(posed.id, choice),
                    solver.cause(posed.id),
                    solver.risks(posed.id),
                )
            if want:
                wants[index] = want
        wider = []
        for index, flight in zip(wants, ways.widen(list(wants.values())), strict=True):
            wider += [index] * (len(flight.options) > len(self._flights[index].options))
            self._flights[index] = flight.inherit(None)
        if wider:
            self.problem = self._problem()
        return wider

    def _problem(self) -> Problem:
        shared: SharedRoutes = {}
        flights = [self._posed(flight, shared) for flight in self._flights]
        exempt = {flight.id for flight in self._flights if self._orders(flight).exempt}
        resources = [self._profile_from_origin(name) for name in self._resources.names]
        return Problem(
            self._policy.period_minutes,
            self._policy.costs,
            resources,
            flights,
            hedge_for(self._errors, self._policy),
            [each.timing for each in self._flights],
            [turn for turn in self._turns if turn.onward not in exempt],
        )

    def _posed(self, flight: FlightState, shared: SharedRoutes) -> Flight:
        links = self._resources.links(flight)
        subproblem = self._subproblems.of(flight, self._orders(flight), links, 0, self._errors)
        return flight_from(self._origin, subproblem, shared)

    def _waits(self, flights: Sequence[FlightState]) -> dict[str, Wait]:
        by_id = {flight.id: flight for flight in flights}
        return {
            leg: Wait(inbound, ready_after(by_id[inbound], periods)) for inbound, leg, periods in self._turns
        }

    def _late_set_times(self, flights: Sequence[FlightState]) -> dict[str, FlightState]:
        """The solver may not hold an exempt leg. One whose aircraft is late is set a later time here."""
        waits = self._waits(flights)
        return {
            flight.id: self._subproblems.waiting(flight, 0, wait.ready)
            for flight in flights
            if (wait := waits.get(flight.id)) and not flight.cancelled and wait.ready > flight.takeoff
        }

    def _profile_from_origin(self, name: str) -> Resource:
        return resource_from(self._origin, self._limits.profile(name))

    def _holds(self, flights: Sequence[FlightState], solver: Solver) -> Iterable[Hold]:
        reasons = Reasons(self._resources.names, self._limits, self._sky, self._periods, self._origin)
        waits = self._waits(flights)
        for flight in flights:
            orders = self._orders(flight)
            if hold := instruct(flight, orders, None, self._world.sectors.ids, self._periods):
                yield reasons.explained(
                    hold, flight, orders, None, blocker_of(solver, flight.id), waits.get(flight.id)
                )


def _share_of(stop: Stop, spent: float) -> Stop:
    """For one of the several searches that follow the first."""
    return replace(
        stop, seconds=stop.seconds and max(0.0, stop.seconds - spent) / 4, work=stop.work and stop.work // 4
    )
