"""What operators have ordered, looked up by the flight that it binds."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from planner.events import Control, Exemption, GroundStop, Pin, Program
from planner.model.errors import Refused
from planner.model.flight_state import FlightState
from planner.model.scopes import in_scope, proper_scope
from planner.periods import Periods
from planner.world import World

LONGEST_HOLD_MINUTES = 720
"""How far a pin or a ground stop may hold a flight, whatever `max_hold_minutes` says."""


class Stopped(NamedTuple):
    """A ground stop's take-off periods, `start <= period < end`."""

    start: int
    end: int
    control: GroundStop


class Orders(NamedTuple):
    """What binds one flight on the ground. At most one of the three applies."""

    exempt: bool = False
    pin: Pin | None = None
    stops: tuple[Stopped, ...] = ()


NO_ORDERS = Orders()


class Controls:
    """Owns the controls in force."""

    def __init__(self, world: World, periods: Periods) -> None:
        self._world, self._periods = world, periods
        self._programs: dict[str, Program] = {}
        self.programs: Mapping[str, Program] = self._programs
        self._by_id: dict[str, Control] = {}
        self._by_flight: dict[str, dict[str, Pin | Exemption]] = {}
        self._by_airport: dict[str, dict[str, Stopped]] = {}

    def get(self, id: str) -> Control | None:
        return self._by_id.get(id)

    def all(self) -> list[Control]:
        return list(self._by_id.values())

    def proper(self, control: Control) -> Control:
        """With ICAO codes for its airports. Raises Refused or RouteError if it cannot be put in force."""
        navdata = self._world.navdata
        if isinstance(control, GroundStop):
            scope = proper_scope(control.scope, self._world)
            return replace(control, airport=navdata.airport(control.airport).icao, scope=scope)
        if not isinstance(control, Program):
            return control
        code, _, use = control.resource.strip().partition(".")
        if use.lower() != "arrivals":
            raise Refused("resource: a program is for an airport's arrivals, such as KEWR.arrivals")
        if not control.rates or min(control.rates) < 0:
            raise Refused("rates: give at least one, and none that is negative")
        resource = f"{navdata.airport(code).icao}.arrivals"
        for other in self._programs.values():
            overlaps = other.valid_from < control.valid_to and control.valid_from < other.valid_to
            if overlaps and other.resource == resource and other.id != control.id:
                raise Refused(f"it overlaps program {other.id} at {resource}: revise or cancel that one")
        return replace(control, resource=resource, scope=proper_scope(control.scope, self._world))

    def put(self, control: Control) -> None:
        """It must have its proper names."""
        self.remove(control.id)
        self._by_id[control.id] = control
        if isinstance(control, GroundStop):
            span = self._periods.of(control.valid_from), self._periods.after(control.valid_to)
            self._by_airport.setdefault(control.airport, {})[control.id] = Stopped(*span, control)
        elif isinstance(control, Program):
            self._programs[control.id] = control
        elif isinstance(control, Pin | Exemption):
            self._by_flight.setdefault(control.flight, {})[control.id] = control

    def remove(self, id: str) -> Control | None:
        control = self._by_id.pop(id, None)
        self._programs.pop(id, None)
        if isinstance(control, GroundStop):
            del self._by_airport[control.airport][id]
        elif isinstance(control, Pin | Exemption):
            del self._by_flight[control.flight][id]
            if not self._by_flight[control.flight]:
                del self._by_flight[control.flight]
        return control

    def orders(self, flight: FlightState) -> Orders:
        """The latest pin or exemption wins, then the flight's own exemption, then ground stops."""
        for control in reversed(self._by_flight.get(flight.id, {}).values()):
            if isinstance(control, Exemption):
                return Orders(exempt=True)
            # A pin lapses if the flight has since moved its schedule out of the pin's reach.
            hold = self._periods.of(control.edct) - flight.base
            if 0 <= hold <= self._periods.count(LONGEST_HOLD_MINUTES):
                return Orders(pin=control)
        if flight.plan.exempt or not flight.origin.domestic:
            return Orders(exempt=True)
        if not (stops := self._by_airport.get(flight.destination.icao)):
            return NO_ORDERS
        in_force = (stop for stop in stops.values() if stop.end > flight.base)
        return Orders(stops=tuple(stop for stop in in_force if self._holds(stop, flight)))

    def _holds(self, stop: Stopped, flight: FlightState) -> bool:
        return in_scope(stop.control.scope, flight.origin, flight.destination, self._world.centers)
