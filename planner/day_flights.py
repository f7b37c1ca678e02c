"""Gives each flight of a day that is planned at once the routes that it may choose from."""

from collections.abc import Collection, Sequence

from planner.airspace.path import RouteError
from planner.events import Control, FlightPlan, GroundStop, Pin, Program
from planner.model.controls import LONGEST_HOLD_MINUTES
from planner.model.filing import Filing
from planner.model.flight_state import FlightState
from planner.model.subproblem import options_of
from planner.periods import Periods
from planner.policy import Policy
from planner.revisions import Refusal
from planner.weather.sky import Sky
from planner.world import World


def routed(
    plans: Sequence[FlightPlan], world: World, policy: Policy, sky: Sky, controls: Collection[Control]
) -> tuple[list[FlightState], list[Refusal]]:
    filing, flights, refusals = Filing(world, policy, Periods(policy.period_minutes)), [], []
    found = options_of(plans, world.predictor, sky, policy, policy.max_hold_minutes)
    if longer := [index for index, plan in enumerate(plans) if _may_wait_longer(plan, world, controls)]:
        some = [plans[index] for index in longer]
        again = options_of(some, world.predictor, sky, policy, LONGEST_HOLD_MINUTES)
        for index, options in zip(longer, again, strict=True):
            found[index] = options
    for plan, options in zip(plans, found, strict=True):
        try:
            if isinstance(options, RouteError):
                raise options
            flight = filing.as_filed(plan)
        except RouteError as error:
            refusals.append(Refusal("flight", plan.id, str(error), plan.version))
            continue
        # A flight that has left or landed can still be sent round a storm, but not held.
        flight = flight.thaw().announce().offer(options)
        flights.append(flight.depart() if plan.status == "landed" else flight)
    return flights, refusals


def _may_wait_longer(plan: FlightPlan, world: World, controls: Collection[Control]) -> bool:
    """Than `max_hold_minutes`, so that its routes must be checked against later weather too."""
    for control in controls:
        if isinstance(control, Pin) and control.flight == plan.id:
            return True
        if isinstance(control, GroundStop | Program):
            airport = world.navdata.find_airport(plan.destination)
            name = control.airport if isinstance(control, GroundStop) else control.resource
            if airport is not None and name.partition(".")[0] == airport.icao:
                return True
    return False
