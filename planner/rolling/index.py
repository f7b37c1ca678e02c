"""Whom an event touches: flights by the airports that they use, and by area or sector and time."""

from collections.abc import Sequence
from itertools import chain
from typing import cast

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from planner.trajectory.trajectory import LAT, LON, Trajectory
from solver.problem import SECTOR

_VACANT = "", "", ""


class FlightIndex:
    """Owns where and when each flight could be. The order of answers depends only on the edits made."""

    def __init__(self) -> None:
        self._row: dict[str, int] = {}
        self._free: list[int] = []
        self._entries: list[tuple[str, str, str]] = []
        self._routes: list[Sequence[Trajectory]] = []
        self._sectors: list[frozenset[int]] = []
        self._by_airport: dict[str, dict[str, None]] = {}
        self._spans = np.zeros((0, 2), dtype=np.int64)
        self._tracks: NDArray[np.object_] = np.empty(0, dtype=object)

    def __deepcopy__(self, copies: object) -> "FlightIndex":
        other = FlightIndex()
        vars(other).update({name: part.copy() for name, part in vars(self).items()})
        other._by_airport = {airport: ids.copy() for airport, ids in self._by_airport.items()}
        return other

    def put(
        self, id: str, origin: str, destination: str, routes: Sequence[Trajectory], span: tuple[int, int]
    ) -> None:
        """`span` runs from the first period in which the flight could be flying to the last."""
        old = self._row.get(id)
        if old is not None and self._routes[old] == routes:
            track, sectors = self._tracks[old], self._sectors[old]
        else:
            track = _one_line(routes)
            sectors = frozenset(chain.from_iterable(route.legs[:, SECTOR].tolist() for route in routes))
        self.remove(id)
        if not self._free:
            self._grow()
        row = self._row[id] = self._free.pop()
        self._entries[row] = id, origin, destination
        self._spans[row] = span
        self._routes[row], self._tracks[row], self._sectors[row] = routes, track, sectors
        for airport in (origin, destination):
            self._by_airport.setdefault(airport, {})[id] = None

    def remove(self, id: str) -> None:
        row = self._row.pop(id, None)
        if row is None:
            return
        for airport in self._entries[row][1:]:
            self._by_airport[airport].pop(id, None)
        self._entries[row], self._spans[row], self._routes[row], self._tracks[row] = _VACANT, 0, (), None
        self._free.append(row)

    def using(self, airport: str) -> list[str]:
        """Flights from or to the airport."""
        return list(self._by_airport.get(airport, ()))

    def starting(self, by: int) -> list[str]:
        """Flights that are due to leave by this period, or have left."""
        rows = np.flatnonzero((self._spans[:, 0] <= by) & (self._spans[:, 1] > 0))
        return [self._entries[row][0] for row in rows.tolist()]

    def crossing(self, area: BaseGeometry, start: int, end: int) -> list[str]:
        """Flights with a route through the area that could be flying between the two periods."""
        rows = self._flying(start, end)
        shapely.prepare(area)
        return [self._entries[row][0] for row in rows[shapely.intersects(area, self._tracks[rows])].tolist()]

    def entering(self, sector: int, start: int, end: int) -> list[str]:
        """The same, for a sector at its own levels."""
        return [
            self._entries[row][0] for row in self._flying(start, end).tolist() if sector in self._sectors[row]
        ]

    def _flying(self, start: int, end: int) -> NDArray[np.intp]:
        return np.flatnonzero((self._spans[:, 0] < end) & (start < self._spans[:, 1]))

    def _grow(self) -> None:
        size = len(self._entries)
        more = max(64, size)
        self._free.extend(reversed(range(size, size + more)))
        self._entries.extend([_VACANT] * more)
        self._routes.extend([()] * more)
        self._sectors.extend([frozenset()] * more)
        self._spans = np.concatenate([self._spans, np.zeros((more, 2), dtype=np.int64)])
        self._tracks = np.concatenate([self._tracks, np.full(more, None)])


def _one_line(routes: Sequence[Trajectory]) -> BaseGeometry:
    """The routes share their ends, so out by one and back by the next joins them with no stray segment."""
    points = np.concatenate([route.points[:: -1 if i % 2 else 1] for i, route in enumerate(routes)])
    return cast(BaseGeometry, shapely.linestrings(points.take((LON, LAT), axis=1)))
