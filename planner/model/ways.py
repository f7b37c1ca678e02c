"""Which flights a way round or under a sector could repay, and the ways that they are offered."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from planner.events import FlightPlan
from planner.model.flight_state import FlightState, Trial, nominal
from planner.model.limits import Limits
from planner.model.subproblem import Subproblems
from planner.periods import Periods
from planner.policy import Policy
from planner.prediction.bypasses import Bypasses, enters
from planner.trajectory.trajectory import Option, Trajectory
from planner.weather.sky import Sky
from planner.world import World
from solver.problem import NO_SECTOR, SECTOR
from solver.result import Overload

LEAST_BURDEN_MINUTES = 2.0
"""No way is sought for a flight that pays less than the cost of so many minutes in the air."""

_MOST_TRIALS = 3
"""Sectors for one flight, not counting closed ones."""
_MOST_OPTIONS = 16
_CLOSING_MINUTES = 15
"""A sector that closes this soon after a flight has left it is gone round too, as the flight may be late."""


class Want(NamedTuple):
    """A flight would save up to `worth` by keeping out of a sector."""

    flight: FlightState
    trial: Trial
    worth: float


class Ways:
    def __init__(self, world: World, policy: Policy, sky: Sky, limits: Limits) -> None:
        self._predictor, self._sectors, self._policy = world.predictor, world.sectors, policy
        self._sky, self._limits, self._bypasses = sky, limits, Bypasses(world.sectors)
        self._periods = Periods(policy.period_minutes)
        self._route_cost = Subproblems(policy, self._periods).route_cost
        self.enabled = policy.ways_round and policy.method != "none"
        self.least_burden = LEAST_BURDEN_MINUTES * policy.air_cost

    def may_want(self, flight: FlightState) -> bool:
        """False if `want` is None whatever the flight pays."""
        return len(flight.tried) < _MOST_TRIALS or self._limits.closes_sectors

    def want(
        self,
        flight: FlightState,
        cost: float,
        full: tuple[int, int] | None,
        risks: Iterable[tuple[int, int, float]],
    ) -> Want | None:
        """The dearest sector not yet tried, from its own cost, the full slot in its way and its tolls."""
        worth: dict[int, float] = defaultdict(float)
        for resource, _, toll in risks:
            worth[resource] += toll
        if full is not None:
            worth[full[0]] += cost
        wants = [
            Want(flight, Trial(sector, is_vital=True), cost)
            for sector in self._shut(flight.base, flight.options[0].trajectory)
        ]
        if len(flight.tried) < _MOST_TRIALS:
            dearest = sorted(worth, key=lambda resource: -worth[resource])
            closed = [want.trial.sector for want in wants]
            wants += [
                Want(flight, Trial(each), worth[each])
                for each in dearest
                if each < len(self._sectors) and each not in closed
            ]
        return next(
            (
                want
                for want in wants
                if want.worth > max(self.least_burden, flight.tried.get(want.trial, 0.0))
            ),
            None,
        )

    def crowded(self, overloads: Iterable[Overload], origin: int = 0) -> dict[int, set[int]]:
        """The overloaded periods of each sector. `origin` is the period that the solver counts from."""
        periods = defaultdict(set)
        for resource, slot, *_ in overloads:
            if resource < len(self._sectors):
                periods[resource].add(origin + slot)
        return periods

    def want_out(
        self, flight: FlightState, crowded: Mapping[int, set[int]], after: int, in_air: bool
    ) -> Want | None:
        """For a flight that cannot wait: the first overloaded sector that it enters after that period."""
        assert flight.choice is not None
        for sector, start, end in _visits(flight.option.trajectory, flight.takeoff, flight.choice.legs):
            if start > after and sector in crowded and not crowded[sector].isdisjoint(range(start, end)):
                trial = Trial(sector, self._limits.is_closed(sector, start, end), in_air)
                if trial not in flight.tried:
                    return Want(flight, trial, inf)
        return None

    def widen(self, wants: Sequence[Want]) -> list[FlightState]:
        """Each flight with the ways that could repay it, and with a note of the trial."""
        plans, inquiries = [_plan(want) for want in wants], {}
        for index, (flight, trial, _) in enumerate(wants):
            through = (
                each for each in (flight.option, *flight.options) if enters(each.trajectory, trial.sector)
            )
            if (usual := next(through, None)) and len(flight.options) < _MOST_OPTIONS:
                shut = partial(self._shut, flight.takeoff if flight.frozen else flight.base)
                inquiries[index] = self._bypasses.ways(usual, trial.sector, shut, trial.is_vital)
        found = self._predictor.answer(plans, inquiries)
        return [self._offered(want, found.get(index, [])) for index, want in enumerate(wants)]

    def _offered(self, want: Want, ways: list[Option]) -> FlightState:
        flight, predictor, periods = want.flight, self._predictor, self._periods
        plan, options, too_dear = _plan(want), list(flight.options), inf
        hold = (
            flight.subproblem.max_hold if flight.subproblem else periods.count(self._policy.max_hold_minutes)
        )
        reach_minutes = (flight.base + hold - periods.of(plan.departure)) * periods.minutes
        for way in ways:
            costed = predictor.costed(way, flight.options[0].trajectory, plan)
            cost = plan.weight * self._route_cost(costed)
            if cost >= want.worth:
                too_dear = min(too_dear, cost)
            elif (same := flight.route_like(way)) is None:
                options.append(predictor.reassess(costed, plan, self._sky, reach_minutes))
            elif same:
                options[same] = options[same]._replace(sectors=(*options[same].sectors, want.trial.sector))
        return flight.offer(tuple(options)).note_trial(want.trial, too_dear)

    def _shut(self, takeoff: int, trajectory: Trajectory) -> list[int]:
        if not self._limits.closes_sectors:
            return []
        late = self._periods.count(_CLOSING_MINUTES)
        visits = _visits(trajectory, takeoff, nominal(trajectory))
        return [sector for sector, start, end in visits if self._limits.is_closed(sector, start, end + late)]


def _plan(want: Want) -> FlightPlan:
    """In the air, a flight goes on by the route that it is on, whatever it filed."""
    plan = want.flight.flying
    return replace(plan, route=want.flight.options[0].trajectory.path.text) if want.trial.in_air else plan


def _visits(trajectory: Trajectory, period: int, legs: Sequence[int]) -> Iterator[tuple[int, int, int]]:
    """Each sector, with the periods at which it is entered and left."""
    for sector, periods in zip(trajectory.legs[:, SECTOR].tolist(), legs, strict=False):
        if sector != NO_SECTOR:
            yield sector, period, period + periods
        period += periods
