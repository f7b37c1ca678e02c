"""The numbers by which the solver knows sectors and airports."""

from collections.abc import Sequence
from typing import NamedTuple

from planner.model.flight_state import FlightState
from planner.model.limits import Limits
from planner.periods import LAST_PERIOD
from solver.problem import NO_SECTOR, SECTOR


class Links(NamedTuple):
    """The solver's resources that a flight uses at each end."""

    takeoff: tuple[int, ...]
    landing: tuple[int, ...]
    restricted: bool = False
    """An operator has restricted one of them at about the flight's time."""
    closed_takeoffs: tuple[tuple[int, int], ...] = ()
    closed_landings: tuple[tuple[int, int], ...] = ()
    """The parts of closures that cover less than a quarter hour, and so cannot be told as a capacity."""


class Resources:
    """Owns the numbering: every sector, then each airport's as it comes into use."""

    def __init__(self, sector_ids: Sequence[str], limits: Limits) -> None:
        self.names = list(sector_ids)
        self.index = {name: index for index, name in enumerate(self.names)}
        self._limits = limits
        self._links: dict[str, Links] = {}

    def links(self, flight: FlightState) -> Links:
        takeoff, landing = self._at(flight.origin.icao).takeoff, self._at(flight.destination.icao).landing
        if not any(self._limits.is_restricted(self.names[i]) for i in takeoff + landing):
            return Links(takeoff, landing)
        restricted = self._restricts(takeoff + landing, flight)
        return Links(takeoff, landing, restricted, self._closed(takeoff), self._closed(landing))

    def meets_restriction(self, flight: FlightState) -> bool:
        """At either end, or in a sector of the route that it is on."""
        sectors = [each for each in flight.option.trajectory.legs[:, SECTOR].tolist() if each != NO_SECTOR]
        return self.links(flight).restricted or self._restricts(sectors, flight)

    def include(self, name: str) -> bool:
        """Returns whether the resource is new, so that the flights at its airport must be linked to it."""
        airport = self._limits.airport_of(name)
        if airport is None or name in self.index:
            return False
        self._links.pop(airport, None)
        self._at(airport)
        return name in self.index

    def _restricts(self, resources: Sequence[int], flight: FlightState) -> bool:
        """From its schedule until a slot or two after it lands."""
        for name in (self.names[each] for each in resources):
            landing = flight.landing if flight.options else LAST_PERIOD
            if self._limits.restricts(name, flight.base, landing + 2 * self._limits.slot_periods(name)):
                return True
        return False

    def _closed(self, resources: tuple[int, ...]) -> tuple[tuple[int, int], ...]:
        parts = []
        for name in (self.names[each] for each in resources):
            size = self._limits.slot_periods(name)
            for start, end in self._limits.closed_periods(name):
                first, last = -(-start // size) * size, end // size * size
                parts += [(start, end)] if first > last else [(start, first), (last, end)]
        return tuple((start, end) for start, end in parts if start < end)

    def _at(self, icao: str) -> Links:
        if icao not in self._links:
            runways = self._number(f"{icao}.runways")
            takeoff, landing = self._number(f"{icao}.departures"), self._number(f"{icao}.arrivals")
            self._links[icao] = Links(takeoff + runways, landing + runways)
        return self._links[icao]

    def _number(self, name: str) -> tuple[int, ...]:
        if name not in self.index and self._limits.is_limited(name):
            self.index[name] = len(self.names)
            self.names.append(name)
        return (self.index[name],) if name in self.index else ()
