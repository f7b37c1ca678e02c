"""One aircraft flies leg after leg, so each waits for the one before, whatever the planner knows."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from enum import Enum, auto
from itertools import pairwise

from planner.model.rotations import least_turn_minutes, tail_of
from planner.policy import Policy
from planner.trajectory.trajectory import Trajectory
from planner.world import World
from replay.day import is_under_way
from replay.flying import landing_of
from replay.journey import ALWAYS, Journey
from solver.problem import NOMINAL


class Absent(Enum):
    """Why there is no saying when a leg's aircraft is ready."""

    YET_TO_LEAVE = auto()
    STRANDED = auto()


def link(journeys: Iterable[Journey], world: World, policy: Policy) -> None:
    """Gives each leg that starts on the ground its inbound leg and its turn, from the schedule."""
    by_tail: defaultdict[str, list[Journey]] = defaultdict(list)
    for journey in sorted(journeys, key=lambda journey: journey.plan.departure):
        if tail := tail_of(journey.plan):
            by_tail[tail].append(journey)
    pairs = [pair for legs in by_tail.values() for pair in pairwise(legs) if not is_under_way(pair[1].plan)]
    filed = world.predictor.nominal([inbound.plan for inbound, _ in pairs])
    for (inbound, leg), trajectory in zip(pairs, filed, strict=True):
        if isinstance(trajectory, Trajectory):
            air_minutes = int(trajectory.legs[:, NOMINAL].sum()) * policy.period_minutes
            if inbound.plan.position:
                air_minutes += (inbound.plan.position.time - inbound.plan.departure) // timedelta(minutes=1)
            turn = least_turn_minutes(inbound.plan, leg.plan, air_minutes, world.navdata, policy)
            if turn is not None:
                leg.inbound, leg.turn = inbound, timedelta(minutes=turn)


def aircraft_ready(journey: Journey, world: World) -> datetime | Absent:
    """When the leg's aircraft will have landed and turned, as it is flying now.

    An airline that cancels a leg finds the next one another aircraft. A leg that the plan cancels leaves the
    aircraft where it is, so it flies again with the first leg that starts there.
    """
    unflown = journey
    while (inbound := unflown.inbound) and not inbound.segments and not inbound.withdrawn:
        if inbound.waiting or not inbound.messages:
            return Absent.YET_TO_LEAVE
        unflown = inbound
    if unflown is not journey:
        stands_at, needed_at = (world.navdata.airport(each.plan.origin) for each in (unflown, journey))
        if stands_at != needed_at:
            return Absent.STRANDED
    if inbound is None or inbound.withdrawn:
        return ALWAYS
    return landing_of(inbound, world) + unflown.turn
