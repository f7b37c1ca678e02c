"""How a flight truly flies its instructions, which is not quite as the planner reckons."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from planner.airspace.path import RouteError
from planner.events import FlightPlan, Position, start_of
from planner.revisions import Hold
from planner.trajectory.trajectory import Trajectory
from planner.world import World
from replay.journey import Journey, Segment
from solver.problem import LEAST, MOST, NOMINAL


class UnflyableError(Exception):
    """An instruction does not fit this airspace, so it was planned in another."""


def as_told(segment: Segment) -> FlightPlan:
    """The segment's own plan, unless its instruction changes the way."""
    hold, plan = segment.hold, segment.plan
    if hold and hold.rerouted and hold.route:
        return replace(plan, route=hold.route, cruise_level=hold.level or plan.cruise_level)
    return plan


def predict(world: World, plans: Sequence[FlightPlan]) -> list[Trajectory]:
    trajectories = []
    for plan, found in zip(plans, world.predictor.nominal(plans), strict=True):
        if isinstance(found, RouteError):
            raise UnflyableError(f"flight {plan.id} cannot fly the route that it was given: {found}")
        trajectories.append(found)
    return trajectories


def pace_of(segment: Segment, flown: Trajectory) -> NDArray[np.int64]:
    """Periods over nominal in each leg, as far as the aircraft can fly them."""
    pace = np.zeros(len(flown.legs), np.int64)
    for leg in segment.hold.pace if segment.hold else ():
        if not 0 <= leg.leg < len(pace):
            raise UnflyableError(f"flight {segment.plan.id} was given a time for a leg that it does not fly")
        least, nominal, most = flown.legs[leg.leg, [LEAST, NOMINAL, MOST]]
        pace[leg.leg] = np.clip(60 * leg.minutes // flown.period_seconds, least - nominal, most - nominal)
    return pace


def borders_of(flown: Trajectory, pace: NDArray[np.int64], stretch: float) -> NDArray[np.int64]:
    """Periods from the start until each leg truly begins, and then until the last one ends."""
    planned = accumulate((flown.legs[:, NOMINAL] + pace).tolist(), initial=0)
    return np.array([round(periods * stretch) for periods in planned], np.int64)


class Course:
    """The last segment of a flight that has left, as it is truly flown. It changes nothing."""

    def __init__(self, journey: Journey, world: World) -> None:
        self._segment, self._stretch = journey.segments[-1], journey.disturbance.stretch
        self._plan = as_told(self._segment)
        (self._flown,) = predict(world, [self._plan])
        self._pace = pace_of(self._segment, self._flown)
        self._borders = borders_of(self._flown, self._pace, self._stretch)

    @property
    def predicted(self) -> timedelta:
        return timedelta(minutes=self._flown.air_minutes)

    @property
    def landing(self) -> datetime:
        return self._segment.start + timedelta(seconds=self._borders.item(-1) * self._flown.period_seconds)

    def legs_begun(self, time: datetime) -> int:
        return int(self._borders[:-1].searchsorted(self._seconds(time) / self._flown.period_seconds))

    def position(self, time: datetime) -> Position:
        legs = self._flown.legs[:, NOMINAL] + self._pace
        lat, lon, alt_ft = map(float, self._flown.at(self._seconds(time) / self._stretch, legs))
        return Position(lat=round(lat, 4), lon=round(lon, 4), level=float(round(alt_ft / 100)), time=time)

    def report(self, time: datetime) -> FlightPlan:
        return replace(
            self._plan, status="departed", position=self.position(time), route=self._flown.path.text
        )

    def _seconds(self, time: datetime) -> float:
        return (time - self._segment.start).total_seconds()


def landing_of(journey: Journey, world: World) -> datetime:
    """Its course's landing, which its aircraft's next leg asks for each minute that it waits."""
    if journey.landing is None or journey.landing[0] is not journey.segments[-1]:
        journey.landing = journey.segments[-1], Course(journey, world).landing
    return journey.landing[1]


def obey_in_the_air(journey: Journey, hold: Hold, world: World) -> None:
    """Only an instruction that begins at a position can be followed: the past cannot be flown again."""
    segment, report, position = journey.segments[-1], journey.report, hold.position
    if report and segment.start < start_of(report) and not (position and position.time >= start_of(report)):
        _keep_reported_route(journey, report, hold, world)
        return
    position = position or segment.plan.position
    if position is None:
        return
    # The legs of a pace are counted from the planner's position, so a flight with one must start there.
    is_off_plan = journey.disturbance.stretch != 1 and not hold.pace
    if segment.plan.position and position.time <= segment.start:
        plan = segment.plan if is_off_plan else replace(segment.plan, position=position)
        journey.segments[-1] = segment._replace(plan=plan, hold=hold)
        return
    if is_off_plan:
        course = Course(journey, world)
        if position.time >= course.landing:
            return
        position = course.position(position.time)
    plan = replace(report or segment.plan, position=position)
    journey.segments.append(Segment(position.time, plan, hold, turn=True))


def _keep_reported_route(journey: Journey, report: FlightPlan, hold: Hold, world: World) -> None:
    """The planner's answer to a report takes its route as the filed one, so only the pace can be new."""
    segment, time = journey.segments[-1], start_of(report)
    if hold.pace:
        journey.segments.append(Segment(time, report, replace(hold, rerouted=False), turn=True))
    elif segment.hold and segment.hold.pace:
        begun = Course(journey, world).legs_begun(time)
        flown = tuple(pace for pace in segment.hold.pace if pace.leg < begun)
        journey.segments[-1] = segment._replace(hold=replace(segment.hold, pace=flown))
