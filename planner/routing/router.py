"""Gives each flight its path: the filed route if it has one, or else the best over the airways."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np
from shapely.geometry.base import BaseGeometry

from planner.events import FlightPlan
from planner.navdata import Fix, Navdata
from planner.path import Path, RouteError
from planner.routing.air_miles import air_miles
from planner.routing.coordinates import fix_at
from planner.routing.filed import Expander, ahead_of, without_repeats
from planner.routing.finder import Finder, Way
from planner.routing.network import airway_network
from planner.routing.obstacles import Obstacle
from planner.routing.tokens import LEFT_OUT, place_of
from planner.sphere import arcs_nm, distance_nm, to_vectors
from planner.wind import Wind

MAX_PATH_NM = 15_000.0
WIND_STEP_SECONDS = 3 * 3600
"""Flights that leave within one such step of the clock are routed in the same wind."""

_PATHS_KEPT = 16_384
_DETOURS_KEPT = 8192
_OBSTACLES_KEPT = 1024
_WIND_STEPS_KEPT = 12
_QUERIES_PER_TASK = 48
_SENSIBLE_STRETCH, _SENSIBLE_EXTRA_NM = 1.5, 100.0


class _Trip(NamedTuple):
    """All that a path depends on."""

    origin: str
    destination: str
    route: str
    position: Fix | None
    wind_time: float | None


class _Detour(NamedTuple):
    trip: _Trip
    obstacles: tuple[Obstacle, ...]


_Query = TypeVar("_Query", _Trip, _Detour)
_Answer = TypeVar("_Answer")


class Router:
    """Minimises distance, or time if it has a wind. Equal trips share one Path while it is cached."""

    def __init__(self, navdata: Navdata, wind: Wind | None = None, *, threads: int | None = None) -> None:
        self.navdata = navdata
        self._threads = threads or os.cpu_count() or 1
        self._expander = Expander(navdata, self._bridge)
        self._obstacle = lru_cache(_OBSTACLES_KEPT)(Obstacle)
        self.set_wind(wind)

    def set_wind(self, wind: Wind | None) -> None:
        self._wind = wind
        self._finder = lru_cache(_WIND_STEPS_KEPT)(self._make_finder)
        self._path = lru_cache(_PATHS_KEPT)(self._find_path)
        self._detour = lru_cache(_DETOURS_KEPT)(self._find_detour)

    def paths(self, plans: Sequence[FlightPlan]) -> list[Path | RouteError]:
        """For each plan, its path from its origin or its reported position, or why it has none."""
        return self._each(
            self._path_or_error, [self._trip(plan, (plan.route or "").strip()) for plan in plans]
        )

    def around(self, plan: FlightPlan, obstacles: Sequence[BaseGeometry]) -> Path | None:
        """The best path that stays out of every obstacle, whatever was filed.

        None if either end is in one, or if the way round is longer than 1.5 great circles and 100 miles.
        """
        return self.around_all([(plan, obstacles)])[0]

    def around_all(self, requests: Sequence[tuple[FlightPlan, Sequence[BaseGeometry]]]) -> list[Path | None]:
        """As `around`, for many flights at once."""
        # Hashing a shape means writing it out, so do that once for each.
        shapes = {id(shape): shape for _, obstacles in requests for shape in obstacles}
        ready = {key: self._obstacle(shape) for key, shape in shapes.items()}
        detours = [
            _Detour(self._trip(plan, ""), tuple(ready[id(shape)] for shape in obstacles))
            for plan, obstacles in requests
        ]
        return self._each(self._detour, detours)

    def _each(self, find: Callable[[_Query], _Answer], queries: list[_Query]) -> list[_Answer]:
        """Answers each distinct query once, in threads if there are many."""
        distinct = list(dict.fromkeys(queries))

        def answers(start: int) -> dict[_Query, _Answer]:
            return {query: find(query) for query in distinct[start : start + _QUERIES_PER_TASK]}

        # The first task runs alone, so that the threads do not each build the network.
        found = answers(0)
        if starts := range(_QUERIES_PER_TASK, len(distinct), _QUERIES_PER_TASK):
            with ThreadPoolExecutor(self._threads, "routing") as pool:
                for more in pool.map(answers, starts):
                    found |= more
        return [found[query] for query in queries]

    def _trip(self, plan: FlightPlan, route: str) -> _Trip:
        position = Fix("", plan.position.lat, plan.position.lon) if plan.position else None
        if self._wind is None or route:
            return _Trip(plan.origin, plan.destination, route, position, None)
        start = (plan.position.time if plan.position else plan.departure).timestamp()
        # By the end of its step, the average flight is an hour and a half out.
        wind_time = (start // WIND_STEP_SECONDS + 1) * WIND_STEP_SECONDS
        # Outside the forecast's times the wind does not change, so those flights can share their routes.
        times = self._wind.times
        wind_time = float(min(max(wind_time, times[0]), times[-1])) if len(times) else 0.0
        return _Trip(plan.origin, plan.destination, route, position, wind_time)

    def _path_or_error(self, trip: _Trip) -> Path | RouteError:
        try:
            return self._path(trip)
        except RouteError as error:
            return error.with_traceback(None)

    def _find_path(self, trip: _Trip) -> Path:
        origin, destination = self._ends(trip)
        if trip.route:
            fixes, skipped = self._expander.expand(trip.route, origin, destination, trip.position)
            path = _path(fixes, trip.route, skipped)
        else:
            way = self._finder(trip.wind_time).way(trip.position or origin, destination)
            assert way is not None, "with no walls there is always the direct way"
            path = _path_along(way, origin, destination, trip.position)
        if path.distance_nm > MAX_PATH_NM:
            raise RouteError(f"the route is {path.distance_nm:,.0f} nm long; the limit is {MAX_PATH_NM:,.0f}")
        if path.distance_nm == 0 and not trip.position:
            raise RouteError(f"the flight returns to {origin.name}, so it needs a route to fly")
        return path

    def _find_detour(self, detour: _Detour) -> Path | None:
        trip, obstacles = detour
        origin, destination = self._ends(trip)
        start = trip.position or origin
        longest_nm = _SENSIBLE_STRETCH * distance_nm(start, destination) + _SENSIBLE_EXTRA_NM
        way = self._finder(trip.wind_time).way_round(start, destination, obstacles, longest_nm)
        return _path_along(way, origin, destination, trip.position) if way else None

    def _ends(self, trip: _Trip) -> tuple[Fix, Fix]:
        destination = place_of(self.navdata.airport(trip.destination))
        if trip.position and not (abs(trip.position.lat) <= 90 and abs(trip.position.lon) <= 360):
            raise RouteError(f"position {trip.position.lat}, {trip.position.lon} is not on the earth")
        # Where an aircraft in flight came from need not be known.
        if trip.position and not self.navdata.find_airport(trip.origin):
            return trip.position._replace(name=trip.origin.strip().upper()), destination
        return place_of(self.navdata.airport(trip.origin)), destination

    def _bridge(self, start: Fix, end: Fix) -> list[Fix]:
        way = self._still_air.way(start, end)
        return way.fixes if way else []

    @cached_property
    def _still_air(self) -> Finder:
        return Finder(airway_network(self.navdata))

    def _make_finder(self, wind_time: float | None) -> Finder:
        if self._wind is None or wind_time is None:
            return self._still_air
        return Finder(self._still_air.network, partial(air_miles, wind=self._wind, unix_seconds=wind_time))


def _path_along(way: Way, origin: Fix, destination: Fix, position: Fix | None) -> Path:
    """Filed again, the path's text gives the same path."""
    if position is None:
        fixes, start = without_repeats([origin, *way.fixes, destination]), [origin.name]
    else:
        here = fix_at(position.lat, position.lon)
        fixes = ahead_of(position, without_repeats([here, *way.fixes, destination]))
        start = [origin.name, f".{LEFT_OUT}.", here.name]
    return _path(fixes, " ".join([*start, *way.words, destination.name]).strip(), ())


def _path(fixes: Sequence[Fix], text: str, skipped: Sequence[str]) -> Path:
    lat, lon = np.array([fix.lat for fix in fixes], float), np.array([fix.lon for fix in fixes], float)
    places = to_vectors(lat, lon)
    return Path(lat, lon, text, tuple(skipped), float(arcs_nm(places[:-1], places[1:]).sum()))
