"""Flies one day under each policy, and scores them all by the same count."""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from adapters.parsing.text import Progress
from planner.batch import plan_day
from planner.events import observed
from planner.periods import Periods
from planner.policy import Method, Policy
from planner.world import World
from replay.day import Day, flyable
from replay.disturbances import Disturbances
from replay.feeders.in_process import feed_planner, follow
from replay.journey import Journey
from replay.measures import standing
from replay.results import TITLES, Evaluation, Outcome, PolicyName, Setup
from replay.scoring.hot_spots import Tally, hot_spots
from replay.scoring.loads import TrueCapacity, count_loads
from replay.scoring.scores import outcome
from replay.scoring.stability import Logbook
from replay.scoring.tracks import fly
from replay.traffic import Traffic
from solver.problem import ProblemError
from solver.result import Stop

Feeder = Callable[[Traffic, Logbook], None]
"""Runs the traffic to its end against a rolling planner."""

Watch = Callable[[str], Progress]
"""Told the title of each piece of work as it begins."""

_OBJECTS_PER_COLLECTION = 50_000


def unwatched(title: str) -> Progress:
    return lambda share: None


def budget(policy: Policy, seconds: float) -> Stop:
    """For a whole day. Under a work budget, seconds buy work at the rate of a slice of improvement."""
    if policy.work is None:
        return Stop(gap=policy.gap, seconds=seconds)
    return Stop(gap=policy.gap, work=round(policy.work * seconds / policy.improve_seconds))


def evaluate(
    day: Day, world: World, setup: Setup, *, feeder: Feeder | None = None, watch: Watch = unwatched
) -> Evaluation:
    """`feeder` takes the groundhold policy elsewhere than to a planner in this process, at full speed."""
    trial = Trial(day, world, setup, watch)
    trial.fly_rolling("groundhold", feeder or trial.in_process("optimise"))
    trial.fly_rolling("first_come", trial.in_process("first_come"))
    trial.fly_uncontrolled()
    if setup.hindsight_seconds:
        trial.fly_with_hindsight()
    return trial.evaluation()


class Trial:
    """Owns the outcomes of the policies that have been tried on one day so far."""

    def __init__(self, day: Day, world: World, setup: Setup, watch: Watch = unwatched) -> None:
        self._day, self._world, self._setup, self._watch = flyable(day, world), world, setup, watch
        self._standing, minutes = standing(day.measures, world), setup.policy.period_minutes
        self._capacity = TrueCapacity(
            world, day.storms, minutes, self._standing.limits(world, Periods(minutes))
        )
        if setup.path == "daemon":
            self._note("The planners took a wall-clock daemon's path: revise, and then improve.")
        self._tallies: dict[PolicyName, Tally] = {}
        self._left_alone: dict[Disturbances, dict[str, Journey]] = {}
        self.outcomes: dict[PolicyName, Outcome] = {}

    def in_process(self, method: Method) -> Feeder:
        setup = replace(self._setup, policy=replace(self._setup.policy, method=method))
        return lambda traffic, log: feed_planner(traffic, log, self._world, setup)

    def fly_rolling(self, name: PolicyName, feeder: Feeder) -> None:
        with self._flying(name, self._setup) as (traffic, progress):
            feeder(traffic, log := Logbook(traffic, progress))
        self._note(*log.notes)
        stability = log.stability(self._setup.policy.freeze_minutes, set(self._world.sectors.ids))
        self.outcomes[name] = replace(self.outcomes[name], stability=stability, timeline=tuple(log.timeline))

    def fly_uncontrolled(self) -> None:
        with self._flying("no_control", self._setup) as (traffic, _):
            follow(traffic)

    def fly_with_hindsight(self) -> None:
        """Hindsight knows who will cancel, and is flown exactly as planned, so it needs no hedge."""
        given = self._setup.disturbances
        disturbances = Disturbances(seed=given.seed, cancellations=given.cancellations)
        policy = replace(self._setup.policy, method="optimise", capacity_margin=0.0, timing_error="off")
        stop = budget(policy, self._setup.hindsight_seconds)
        try:
            with self._flying("hindsight", replace(self._setup, disturbances=disturbances)) as (traffic, _):
                flights = [journey.plan for journey in traffic.journeys.values() if not journey.withdrawn]
                plan = plan_day(
                    self._world, policy, flights, observed(self._day.storms), *self._standing, stop=stop
                )
                follow(traffic, plan.holds)
        except ProblemError as error:
            self._note(f"Hindsight is left out: {error}.")
        else:
            self.outcomes["hindsight"] = replace(self.outcomes["hindsight"], bound=plan.solution.result.bound)
            if given.miss_edct or given.flight_time_error or given.as_flown:
                self._note(
                    "Hindsight keeps perfect time: its flights meet none of the others' timing errors."
                )

    def evaluation(self) -> Evaluation:
        tallies = {name: self._tallies[name] for name in TITLES if name in self._tallies}
        times = [minute.time for each in self.outcomes.values() for minute in each.timeline]
        return Evaluation(
            name=self._day.name,
            start=min(times),
            end=max(times),
            setup=self._setup,
            account=self._day.account(self._world),
            outcomes={name: self.outcomes[name] for name in tallies},
            hot_spots=hot_spots(tallies, self._capacity, self._world, self._setup.policy.period_minutes),
            storms=tuple(observed(self._day.storms)),
            skipped=self._day.skipped + self._day.storms_skipped,
        )

    def _uncontrolled(self, flown: Traffic, setup: Setup) -> dict[str, Journey]:
        """The same day with no instructions, if it has rotations and so any wait to compare with."""
        journeys = flown.journeys.values()
        if not any(each.inbound for each in journeys) or not any(each.heard for each in journeys):
            return flown.journeys
        if setup.disturbances not in self._left_alone:
            follow(traffic := Traffic(self._day, setup, self._world))
            self._left_alone[setup.disturbances] = traffic.journeys
        return self._left_alone[setup.disturbances]

    def _note(self, *notes: str) -> None:
        self._day = replace(self._day, notes=self._day.notes + notes)

    @contextmanager
    def _flying(self, name: PolicyName, setup: Setup) -> Iterator[tuple[Traffic, Progress]]:
        """Fresh traffic for the block to run to its end. It is then scored."""
        progress = self._watch(TITLES[name])
        with _seldom_collecting():
            began, cpu_began = time.perf_counter(), time.process_time()
            yield (traffic := Traffic(self._day, setup, self._world)), progress
            seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
            scored = self._scored(name, traffic, setup)
        self.outcomes[name] = replace(scored, seconds=seconds, cpu_seconds=cpu_seconds)
        progress(1.0)

    def _scored(self, name: PolicyName, traffic: Traffic, setup: Setup) -> Outcome:
        tracks = fly(traffic.journeys.values(), self._world, setup.policy, self._uncontrolled(traffic, setup))
        loads = count_loads(tracks, self._world, setup.policy.period_minutes)
        tally = self._tallies[name] = Tally(loads, self._capacity.overloads(loads))
        return outcome(tracks, tally.overloads, self._world, setup.policy)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """A replay makes few cycles, and a full garbage collection walks every flight of the day to find them."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
