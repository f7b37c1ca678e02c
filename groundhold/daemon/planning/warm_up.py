"""A rehearsal with made-up flights, so that no real event waits for a kernel to be compiled or loaded."""

from datetime import UTC, datetime, timedelta

import structlog
from msgspec.structs import replace

from planner.events import Event, FlightPlan, Restriction, Storm
from planner.policy import Policy
from planner.rolling.planner import Planner
from planner.world import World
from solver.runtime.compiling import load_kernels

_SLICES = 8

log = structlog.get_logger()


def warm_up(world: World, policy: Policy) -> None:
    """Congests an airport and closes a route, so that the planner must route, reroute and solve."""
    load_kernels(progress=lambda share: log.info("compiling, for the first start only", done=f"{share:.0%}"))
    now = datetime(2000, 1, 1, 12, tzinfo=UTC)
    later = now + timedelta(hours=3)
    events: list[Event] = [
        FlightPlan(
            id=f"{destination}{minute}",
            version=1,
            callsign="WARM",
            aircraft="B738",
            origin="KATL",
            destination=destination,
            departure=now + timedelta(minutes=40 + minute),
            weight=1 + minute,
        )
        for minute in range(4)
        for destination in ("KORD", "KDEN")
    ]
    events.append(
        Restriction(
            id="cut", version=1, resource="KATL.departures", valid_from=now, valid_to=later, capacity=2
        )
    )
    cell = ((-87.0, 37.0), (-85.0, 37.0), (-85.0, 38.5), (-87.0, 38.5), (-87.0, 37.0))
    storm = Storm(id="cell", version=1, valid_from=now, valid_to=later, effect="avoid", polygons=((cell,),))
    with Planner(world, replace(policy, gap=0.0, work=5000)) as planner:
        for batch in (events, [storm, replace(storm, id="rain", effect="reduce")]):
            planner.apply(batch, now)
            planner.revise(now)
            for _ in range(_SLICES):
                if not planner.settled:
                    planner.improve(now)
