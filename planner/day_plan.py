"""The result of planning a day at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from planner.events import FlightPlan
from planner.model.flight_state import FlightState
from planner.periods import Periods
from planner.revisions import Hold, Refusal, Tradeoff
from planner.views import Flown
from solver.problem import Problem
from solver.result import Solution


@dataclass(frozen=True)
class DayPlan:
    problem: Problem
    solution: Solution
    start: datetime
    """When the problem's period 0 begins: midnight UTC before the first flight."""
    flights: tuple[FlightPlan, ...]
    """In the problem's order."""
    holds: tuple[Hold, ...]
    """For each flight that is not left alone."""
    refusals: tuple[Refusal, ...]
    withdrawn: tuple[str, ...]
    """Flights whose own latest version cancels them."""
    _tracked: Sequence[FlightState]
    tradeoffs: Mapping[str, Tradeoff] = field(default_factory=dict)
    """By the id of each `least_cost` program."""

    def flown(self, flight: int | str) -> Flown:
        """By its id, or its index in the problem."""
        state = self._tracked[flight] if isinstance(flight, int) else self._by_id[flight]
        flown = state.flown(Periods(round(self.problem.period_minutes)))
        assert flown is not None
        return flown

    @cached_property
    def _by_id(self) -> Mapping[str, FlightState]:
        return {flight.id: flight for flight in self._tracked}
